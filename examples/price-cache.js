// A cache that starts late gets the current prices, and then every change.
import { createNode } from 'shoalmesh'

const mesh = 'example-price-cache'
const feed = await createNode({ mesh })
await feed.publishSnapshot('prices.>', [
  ['prices.AAPL', 187],
  ['prices.MSFT', 410],
])

const node = await createNode({ mesh })
const cache = new Map()
for await (const change of await node.watch('prices.>')) {
  if (change.type === 'value') cache.set(change.event.subject, change.event.data)
  if (change.type === 'end') {
    console.log('snapshot', Object.fromEntries(cache))
    await feed.publish('prices.AAPL', 188, { retain: true })
    await feed.retract('prices.MSFT')
  }
  if (change.type === 'delete') {
    cache.delete(change.subject)
    break
  }
}
console.log('now', Object.fromEntries(cache))

await node.close()
await feed.close()
