// A durable subscriber gets what was published while it was away, though the publisher has gone too.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createNode, createStore } from 'shoalmesh'

const mesh = 'example-durable'
const dir = await mkdtemp(join(tmpdir(), 'shoal-'))
const store = await createStore({ mesh, dir })

async function publish(...ids) {
  const shop = await createNode({ mesh })
  for (const id of ids) await shop.publish('orders.created', { id }, { stored: true })
  await shop.close()
}

async function billUpTo(lastId) {
  const billing = await createNode({ mesh })
  await new Promise((resolve, reject) => {
    const bill = event => {
      console.log(`billed order ${event.data.id}`)
      if (event.data.id === lastId) resolve()
    }
    billing.subscribe('orders.>', bill, { durable: 'billing', from: 'start' }).catch(reject)
  })
  await billing.close()
  console.log('billing stopped')
}

await publish(1, 2)
await billUpTo(2)
await publish(3, 4)
await billUpTo(4)

await store.close()
await rm(dir, { recursive: true })
