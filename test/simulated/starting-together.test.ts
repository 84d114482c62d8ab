import type { World } from '@shoal/sim'
import { expect, test } from 'vitest'
import { Machine } from '../../packages/sim/src/virtual/machine.ts'
import { range, reported, run } from './streams.ts'

/** SHOAL_JOIN_SEEDS=500 makes a long run. */
const SEEDS = range(Number(process.env.SHOAL_JOIN_SEEDS ?? 2)).map(index => index + 1)

/** Machines are numbered as they start, and the first is the settled peer. */
const addressOf = (machine: number): string => new Machine(machine, '').address

/** The seeds of each of `count` newcomers, as machine numbers. */
const SHAPES: Record<string, (machine: number, count: number) => number[]> = {
  'all know all': (_machine, count) => range(count + 1),
  'a chain': machine => [machine - 1],
  'a ring of which one knows it': (machine, count) => (machine === 1 ? [0, count] : [machine - 1]),
  'a star of which the hub knows it': machine => [machine === 1 ? 0 : 1],
}

/** Starts two to eight nodes at most 100 ms apart, and runs `work` on each. */
async function startTogether<T>(world: World, shape: string, work: (node) => Promise<T>): Promise<T[]> {
  const count = 2 + Math.floor(world.random() * 7)
  const runs: Promise<T>[] = []
  for (const index of range(count)) {
    runs.push(world.node({ peers: SHAPES[shape](index + 1, count).map(addressOf) }).then(work))
    await world.sleep(100 * world.random() ** 3)
  }
  return Promise.all(runs)
}

async function publishOnce(node): Promise<string[]> {
  const errors = reported(node, 'error')
  await node.publish('job', 1)
  await node.close()
  return [...new Set(errors.map(({ code }) => code))]
}

/** Freezes a subscriber beside one-shot publishers. Resolves to what each reported, and to the events that came. */
async function besideFrozen(world: World, shape: string, frozenMs: number): Promise<[string[][], number]> {
  const subscriber = await world.node()
  let events = 0
  await subscriber.subscribe('job', () => void events++)
  world.freeze(subscriber, frozenMs)
  const codes = await startTogether(world, shape, publishOnce)
  const delivered = events
  await world.sleep(frozenMs)
  return [codes, delivered]
}

for (const shape of Object.keys(SHAPES)) {
  test(`${shape}: newcomers wait for a busy subscriber`, async () => {
    for (const seed of SEEDS) {
      await run({ seed }, async world => {
        const [codes, events] = await besideFrozen(world, shape, 3000)
        expect([codes.flat(), events], `seed ${seed}`).toEqual([[], codes.length])
      })
    }
  })

  test(`${shape}: newcomers wait for a busy store`, async () => {
    for (const seed of SEEDS) {
      await run({ seed }, async world => {
        world.freeze(await world.store(), 3000)
        const publish = (node): Promise<string> => node.publish('job', 1, { stored: true }).then(() => 'stored', String)
        expect(new Set(await startTogether(world, shape, publish)), `seed ${seed}`).toEqual(new Set(['stored']))
      })
    }
  })

  test(`${shape}: a close serves a subscriber that the start gave up on`, async () => {
    for (const seed of SEEDS) {
      await run({ seed }, async world => {
        const [codes, events] = await besideFrozen(world, shape, 9000)
        expect([codes, events], `seed ${seed}`).toEqual([codes.map(() => ['UNREACHABLE']), codes.length])
      })
    }
  })

  test(`${shape}: each newcomer reports a subscriber that stays frozen`, async () => {
    for (const seed of SEEDS) {
      await run({ seed }, async world => {
        const [codes] = await besideFrozen(world, shape, 20_000)
        expect(codes, `seed ${seed}`).toEqual(codes.map(() => ['UNREACHABLE', 'UNFINISHED']))
      })
    }
  })
}

test('newcomers in a ring do not wait for each other, nor for a seed that refuses', async () => {
  await run({}, async world => {
    world.crash(await world.node())
    const startedAt = world.now
    await Promise.all(range(5).map(index => world.node({ peers: [0, 1 + ((index + 1) % 5)].map(addressOf) })))
    expect([world.now - startedAt < 300, world.warnings]).toEqual([true, []])
  })
})
