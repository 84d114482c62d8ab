// Bills every order once, in order. A second copy stands by, and takes over when the first goes.
import { createNode } from 'shoalmesh'

const node = await createNode({ name: 'billing' })
process.once('SIGTERM', () => node.close())
console.log('started')

await node.subscribe('orders.created', ({ data }) => console.log(`billed ${data.id}`), {
  durable: 'billing',
  from: 'start',
  standby: true,
  maxAttempts: 10,
  timeout: 60_000,
})
console.log('ready')
