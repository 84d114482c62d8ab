// Subscribers choose events by exact subject, or by content. The publisher sends each only what it chose.
import { createNode } from 'shoalmesh'

const mesh = 'example-routing'
const node = await createNode({ mesh })
await node.subscribe('logs.error', event => console.log(`pager: ${event.data.text}`))
await node.subscribe('logs.info', event => console.log(`slow: ${event.data.text}`), { where: { ms: { $gt: 500 } } })

const app = await createNode({ mesh })
await app.publish('logs.info', { text: 'GET /', ms: 4 })
await app.publish('logs.info', { text: 'GET /report', ms: 1200 })
await app.publish('logs.error', { text: 'disk full' })

await app.close()
await node.close()
