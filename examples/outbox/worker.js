// Ships each order. Start a store too: shoal store --dir data
import { createNode } from 'shoalmesh'

const node = await createNode({ name: 'worker' })
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => node.close())

const queue = await node.queue('shipping', {
  subjects: ['orders.created'],
  from: 'start',
  dedupeWindow: 24 * 3_600_000,
  timeout: 60_000,
})
await queue.consume(({ data }) => console.log(`shipped ${data.id}`))
