import { expect } from 'vitest'
import { simulated } from './mesh.ts'

async function seats(world: any, weights: number[], active = 1) {
  const log: string[] = []
  const members = []
  for (const [i, weight] of weights.entries()) {
    const node = await world.node()
    const seat = await node.standby('pricer', { weight, active })
    seat.on('activate', () => log.push(`+${i}`)).on('deactivate', () => log.push(`-${i}`))
    members.push({ node, seat })
    await world.sleep(100)
  }
  return { log, members, states: () => members.map(({ seat }) => seat.active) }
}

simulated('a heavier member takes over after the lighter has stepped down, and an equal one does not', async world => {
  const { log } = await seats(world, [1, 5, 5, 2])
  expect(log).toEqual(['+0', '-0', '+1'])
})

simulated('the heaviest N are active, and the next takes over when one dies or closes', async world => {
  const { log, members, states } = await seats(world, [9, 3, 7, 1], 2)
  expect(states()).toEqual([true, false, true, false])
  log.length = 0
  world.crash(members[0].node)
  await world.until(() => members[1].seat.active, { timeout: 10_000 })
  await members[2].seat.close()
  await world.until(() => members[3].seat.active, { timeout: 100 })
  expect(log).toEqual(['+1', '-2', '+3'])
})

simulated('both sides of a partition are active, and one steps down when it heals', async world => {
  const { members, states } = await seats(world, [2, 1])
  world.partition([members[0].node], [members[1].node])
  await world.until(() => members[1].seat.active)
  expect(states()).toEqual([true, true])
  world.heal()
  await world.until(() => !members[1].seat.active)
  expect(states()).toEqual([true, false])
})

simulated('a closing node steps down, and can still publish that it has', async world => {
  const { members } = await seats(world, [2, 1])
  const [first, second] = members
  const said: string[] = []
  await second.node.subscribe('status', (event: any) => said.push(event.data))
  first.seat.on('deactivate', () => first.node.publish('status', 'stepping down'))
  await first.node.close()
  expect([said, second.seat.active]).toEqual([['stepping down'], true])
})
