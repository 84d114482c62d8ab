import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { Stage, type Puppet } from './puppets.ts'

/** Longer than a node waits for a seed once its table is complete, and shorter than it waits for an unknown one. */
const BUSY_MS = 3000

function subscribe(puppet: Puppet): Promise<string> {
  return puppet.run(async it => {
    it.got = []
    it.node = await it.createNode()
    await it.node.subscribe('job', ({ data }) => void it.got.push(data))
    return it.node.address
  })
}

/**
 * Processes that listen and have yet to join. `peersOf` is given the addresses of those before, and its result is the
 * `peers` of the next.
 */
async function listening(stage: Stage, count: number, peersOf: (before: string[]) => string[]): Promise<Puppet[]> {
  const puppets = await Promise.all(Array.from({ length: count }, () => stage.hostPuppet()))
  const addresses: string[] = []
  for (const puppet of puppets) {
    const open = async (it, peers): Promise<string> => (it.host = await it.createHost({ peers })).network.address
    addresses.push(await puppet.run(open, peersOf(addresses)))
  }
  return puppets
}

/** Joins, publishes and closes. Resolves to the codes of the errors that the node reported. */
function publishOnce(puppet: Puppet, value: number, closeOptions = {}): Promise<string[]> {
  return puppet.run(
    async (it, data, options) => {
      const codes = new Set()
      const node = await it.startNode(it.host)
      node.on('error', ({ code }) => codes.add(code))
      await node.publish('job', data)
      await node.close(options)
      return [...codes]
    },
    value,
    closeOptions,
  )
}

async function whileBusy<T>(busy: Puppet[], start: () => Promise<T>[]): Promise<T[]> {
  for (const { child } of busy) child.signal('SIGSTOP')
  const wake = sleep(BUSY_MS).then(() => busy.forEach(({ child }) => child.signal('SIGCONT')))
  return (await Promise.all([Promise.all(start()), wake]))[0]
}

const chain = (seed: string, before: string[]): string[] => [before.at(-1) ?? seed]

/** SHOAL_STARTERS=8 tries more at once. */
const STARTERS = Number(process.env.SHOAL_STARTERS ?? 2)

describe.concurrent('processes that start together', { timeout: 120_000 }, () => {
  test.for([
    ['in the home directory', () => []],
    ['among their peers', (seed: string, before: string[]) => [seed, ...before]],
    ['that only the first of a chain knows', chain],
  ] as const)('wait for a busy subscriber %s', async ([, peersOf], { onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const subscriber = stage.puppet('shoalmesh')
    const seed = await subscribe(subscriber)
    const publishers = await listening(stage, STARTERS, before => peersOf(seed, before))
    const codes = await whileBusy([subscriber], () => publishers.map((each, index) => publishOnce(each, index)))
    expect(await subscriber.run(it => it.got.toSorted())).toEqual([...publishers.keys()])
    expect(codes.flat()).toEqual([])
  })

  test('find a subscriber that is listed behind frozen ones', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [first, second, subscriber] = await Promise.all([1, 2, 3].map(() => stage.hostPuppet()))
    for (const puppet of [first, second]) await puppet.run(async it => void (await it.startNode(await it.createHost())))
    await subscriber.run(async it => {
      it.got = []
      await (await it.startNode(await it.createHost())).subscribe('job', ({ data }) => void it.got.push(data))
    })
    const publishers = await listening(stage, 2, () => [])
    // The one further seed that each picks at random is then the other newcomer.
    for (const puppet of publishers) await puppet.run(() => void (Math.random = () => 0.999))
    for (const { child } of [first, second]) child.signal('SIGSTOP')
    await Promise.all(publishers.map((each, index) => publishOnce(each, index)))
    expect(await subscriber.run(it => it.got.toSorted())).toEqual([0, 1])
  })

  test('wait for a busy store', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const store = stage.puppet('shoalmesh')
    await store.run(async (it, dir) => void (await it.createStore({ dir })), join(stage.box.dir, 'store'))
    const starters = await listening(stage, 3, () => [])
    const calls = [
      node => node.publish('job', 1, { stored: true }),
      node => node.subscribe('job', () => {}, { durable: 'reader' }),
      async node => (await node.queue('work', { subjects: ['work'] })).info(),
    ]
    const outcomes = await whileBusy([store], () =>
      starters.map((starter, index) =>
        starter.run(
          `async it => (${calls[index]})(await it.startNode(it.host)).then(() => 'done', error => error.message)`,
        ),
      ),
    )
    expect(outcomes).toEqual(['done', 'done', 'done'])
  })

  test('give up on a peer that stays frozen, and say so along the chain', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const subscriber = stage.puppet('shoalmesh')
    const seed = await subscribe(subscriber)
    const publishers = await listening(stage, 2, before => chain(seed, before))
    subscriber.child.signal('SIGSTOP')
    expect(await Promise.all(publishers.map(each => publishOnce(each, 0, { timeout: 1000 })))).toEqual([
      ['UNREACHABLE', 'UNFINISHED'],
      ['UNREACHABLE', 'UNFINISHED'],
    ])
  })
})
