// Writes readings a hundred at a time, as one would to a database. One that does not parse is rejected alone.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createNode, createStore } from 'shoalmesh'

const mesh = 'example-batch-writer'
const dir = await mkdtemp(join(tmpdir(), 'shoal-'))
const store = await createStore({ mesh, dir })
const node = await createNode({ mesh })
const queue = await node.queue('readings', { subjects: ['sensors.>'] })

await node.publish('sensors.roof', '{"celsius":')
for (let i = 0; i < 250; i++)
  await node.publish('sensors.roof', JSON.stringify({ celsius: i / 10 }), { stored: i === 249 })

const table = []
await new Promise((resolve, reject) => {
  const insert = jobs => {
    table.push(...jobs.map(job => job.value))
    console.log(`inserted ${jobs.length} rows`)
    if (table.length === 250) resolve()
  }
  queue.consumeBatch(insert, { size: 100, maxWait: 500, prefetch: 500, decode: text => JSON.parse(text) }).catch(reject)
})
for (const letter of await queue.deadLetters()) console.log(`rejected ${letter.data}`)

await node.close()
await store.close()
await rm(dir, { recursive: true })
