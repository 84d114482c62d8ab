// A user's program: it is type-checked and run against the installed package.
import { createNode, createStore, prometheusMetrics, ShoalError } from 'shoalmesh'
import { simulate } from 'shoalmesh/sim'

const store = await createStore({ dir: 'data' })
const node = await createNode({ name: 'program' })
node.on('loss', loss => console.log(loss.from + 1))
await node.publish('orders.created', { id: 7 }, { stored: true })
for await (const event of await node.subscribe('orders.*', { from: 'start' })) {
  const subject: string = event.subject
  console.log(subject, JSON.stringify(event.data))
  break
}
console.log(/^shoal_published_total \d+/m.exec(prometheusMetrics(node))?.[0])
await node.close()
await store.close()

const report = await simulate({ seed: 1 }, async world => {
  const simulated = await world.node()
  await simulated.publish('a..b', 1).catch((error: unknown) => console.log(error instanceof ShoalError && error.code))
})
console.log('violations', report.violations.length)

export function mistakes(): void {
  // @ts-expect-error The declarations are real, so a wrong option does not compile.
  void createNode({ lanes: ['pigeon'] })
  // @ts-expect-error Nor does a wrong event name.
  node.on('lost', () => {})
}
