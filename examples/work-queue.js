// Two workers share a queue. A job that fails is tried again, and one that keeps failing becomes a dead letter.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode, createStore } from 'shoalmesh'

const mesh = 'example-work-queue'
const dir = await mkdtemp(join(tmpdir(), 'shoal-'))
const store = await createStore({ mesh, dir })

const app = await createNode({ mesh })
const queue = await app.queue('emails', { subjects: ['mail.>'], maxAttempts: 3, backoff: 20 })
for (const to of ['a@example.com', 'busy@example.com', 'nowhere'])
  await app.publish('mail.welcome', { to }, { stored: true })

const sent = []
function send(job) {
  const { to } = job.data
  if (!to.includes('@')) throw new Error('not an address')
  if (to.startsWith('busy') && job.attempt === 1) throw new Error('try later')
  sent.push(`sent to ${to} on try ${job.attempt}`)
}
const workers = [await createNode({ mesh }), await createNode({ mesh })]
for (const worker of workers) await (await worker.queue('emails')).consume(send)

for (let info; (info = await queue.info()).ready + info.inFlight > 0;) await sleep(20)
console.log(sent.join('\n'))
for (const { data, attempt, error } of await queue.deadLetters()) {
  console.log(`gave up on ${data.to} after ${attempt} tries: ${error}`)
}

for (const member of [...workers, app, store]) await member.close()
await rm(dir, { recursive: true })
