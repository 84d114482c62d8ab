// In a pattern, * matches one token, and a final > matches one or more.
import { createNode } from 'shoalmesh'

const mesh = 'example-topics'
const node = await createNode({ mesh })
const matches = { 'orders.*.created': [], 'orders.eu.>': [], 'orders.>': [] }
for (const [pattern, subjects] of Object.entries(matches)) {
  await node.subscribe(pattern, event => subjects.push(event.subject))
}

const shop = await createNode({ mesh })
for (const subject of ['orders.eu.created', 'orders.us.created', 'orders.eu.refund.sent']) await shop.publish(subject)

await shop.close()
await node.close()
for (const [pattern, subjects] of Object.entries(matches)) console.log(`${pattern} got ${subjects.join(', ')}`)
