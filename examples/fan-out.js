// Every subscriber gets every event.
import { createNode } from 'shoalmesh'

const mesh = 'example-fan-out'
const subscribers = []
for (const name of ['billing', 'shipping', 'audit']) {
  const node = await createNode({ mesh, name })
  const orders = []
  await node.subscribe('orders.created', event => orders.push(event.data.id))
  subscribers.push({ node, orders })
}

const shop = await createNode({ mesh })
for (const id of [1, 2, 3]) await shop.publish('orders.created', { id })
await shop.close()

for (const { node, orders } of subscribers) {
  await node.close()
  console.log(`${node.name} got ${orders.join(', ')}`)
}
