import { expect, test } from 'vitest'
import { collect, mesh, until } from '../mesh.ts'
import { code, range, simulated, sorted } from './mesh.ts'

const stuck = (world: any, node: any, taken: number[]) =>
  node.subscribe('task', ({ data }: any) => (taken.push(data), world.sleep(1000)), { group: 'g' })

simulated('a closing member passes nothing to a no-echo member on the node that published it', async world => {
  const [publisher, closing, other] = [await world.node(), await world.node(), await world.node()]
  const taken: number[] = []
  const own = await collect(publisher, 'task', { group: 'g', echo: false })
  const subscription = await stuck(world, closing, taken)
  const { data } = await collect(other, 'task', { group: 'g' })
  for (const n of range(20)) await publisher.publish('task', n)
  await publisher.flush()
  await subscription.close()
  await world.sleep(100)
  expect(own.data()).toEqual([])
  expect(sorted([...taken, ...data()])).toEqual(range(20))
})

simulated("a closing member passes another node's events to a no-echo member beside it", async world => {
  const [publisher, node] = [await world.node(), await world.node()]
  const taken: number[] = []
  const subscription = await stuck(world, node, taken)
  const { data } = await collect(node, 'task', { group: 'g', echo: false })
  for (const n of range(20)) await publisher.publish('task', n)
  await publisher.flush()
  await subscription.close()
  await world.sleep(100)
  expect(sorted([...taken, ...data()])).toEqual(range(20))
})

test('`handOver` gives a request to a member on another node, or says that there is none', async () => {
  const { node } = mesh()
  const [caller, first, second] = [await node(), await node(), await node()]
  const { events } = await collect(first, 'ask', { group: 'g' })
  const answer = caller.request('ask', 21, { timeout: 30_000 })
  await until(() => events.length > 0)
  expect(first.handOver(events[0], 'g')).toBe(false)
  expect(() => first.handOver({ subject: 'ask' }, 'g')).toThrow(code('INVALID_OPTION'))
  expect(() => first.handOver(events[0], '')).toThrow(code('INVALID_OPTION'))

  await second.subscribe('ask', (event: any) => event.respond([event.data * 2, event.publisher]), { group: 'g' })
  expect(first.handOver(events[0], 'g')).toBe(true)
  expect((await answer).data).toEqual([42, caller.id])
})
