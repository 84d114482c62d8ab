// Made fixture/, and is kept to show what is in it. A later format gets a directory of its own: never write over one.
//   pnpm exec tsx test/store/make-fixture.ts NEW_DIRECTORY
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createNode } from '@shoal/node'
import { createStore } from '@shoal/store'
import { backupStore } from '../../packages/store/src/operations.ts'

const [target] = process.argv.slice(2)
if (!target) throw new Error('Name a new directory for the fixture.')
const scratch = mkdtempSync(join(tmpdir(), 'shoal-'))
const [home, dir] = [join(scratch, 'home'), join(scratch, 'data')]
const stored = { stored: true }

try {
  const store = await createStore({ home, dir })
  const node = await createNode({ home })

  // A queue with one job done, one dead and one waiting.
  const queue = await node.queue('emails', { subjects: ['mail.>'], maxAttempts: 1 })
  for (const job of ['done', 'dead', 'waiting']) await node.publish('mail.send', job, stored)
  await (await queue.get())!.ack()
  await (await queue.get())!.reject(new Error('no such address'))

  // A durable name that has handled two orders of four.
  for (const id of [1, 2]) await node.publish('orders.created', { id }, stored)
  const orders = await node.subscribe('orders.>', { durable: 'billing', from: 'start' })
  for await (const { data } of orders) if (data.id === 2) await orders.close()
  await node.transaction(tx => {
    tx.publish('orders.created', { id: 3 }, { headers: { trace: 'abc' }, key: 'customer' })
    tx.publish('orders.paid', { id: 3, at: new Date(0), cents: 10n ** 20n, tags: new Set(['é']) })
  }, stored)

  // Enough bytes to close a block of the index.
  await node.publish('files.blob', new Uint8Array(50_000).fill(7), stored)
  await node.close()

  // Current values, from a publisher that is still running when the store stops, and so has no seal.
  const feed = await createNode({ home })
  await feed.publishSnapshot('prices.>', Object.entries({ 'prices.A': 1, 'prices.B': 2, 'prices.C': 3 }), stored)
  await feed.publish('prices.A', 10, { retain: true, stored: true })
  await feed.retract('prices.C', stored)
  await store.close()
  await feed.close()
  await backupStore(dir, target)
} finally {
  rmSync(scratch, { recursive: true })
}
