// Each script has a fault, and runs twice: on the shipped code, where it must pass, and with one part broken in a way
// that the fault does not account for.
import { simulate } from '@shoal/sim'
import { afterEach, expect, test, vi } from 'vitest'
import { Calls } from '../../packages/node/src/core/calls.ts'
import { Publisher } from '../../packages/node/src/publish/publisher.ts'
import { Lease } from '../../packages/node/src/queue/lease.ts'
import { Reader } from '../../packages/node/src/subscribe/reader.ts'
import { seqAt } from '../../packages/protocol/src/wire/record.ts'
import { runChaos } from '../../packages/sim/src/chaos/chaos.ts'
import { Disk } from '../../packages/sim/src/virtual/disk.ts'
import { VirtualNetwork } from '../../packages/sim/src/virtual/network.ts'
import { OpenJobs } from '../../packages/store/src/queues/open-jobs.ts'
import { pair, sabotage, send, seqOf, skipping } from './sabotage.ts'

afterEach(() => void vi.restoreAllMocks())

/** Does `work` on a node while one of two replicas has a sick disk, for longer than work may wait. */
const besideSickReplica = (sickness, work) => async world => {
  const [sick] = [await world.store(), await world.store()]
  const node = await world.node()
  const queue = await node.queue('jobs', { subjects: ['a'] })
  await world.sleep(2000)
  world.disk(sick, sickness)
  await work({ world, node, queue })
  await world.sleep(12_000)
}

const publishLate = async ({ world, node }) => {
  await world.sleep(11_000)
  node.publish('a', 1, { stored: true }).catch(() => {})
}

function spreadSickness() {
  const opened = vi.spyOn(Disk.prototype, 'open')
  const { change } = Disk.prototype
  sabotage(Disk, 'change', (_, conditions) => opened.mock.contexts.forEach(disk => change.call(disk, conditions)))
}

/** Three jobs of a key and two workers, straight after `fault`. */
const jobsAfter = fault => async world => {
  const stores = [await world.store(), await world.store()]
  const [node, bystander] = [await world.node(), await world.node()]
  const queue = await node.queue('jobs', { subjects: ['a'], backoff: 10 })
  await queue.consume(() => world.sleep(100), { concurrency: 2 })
  await world.sleep(2000)
  await fault({ world, stores, node, bystander })
  await send(world, node, 3, { stored: true, key: 'k' })
  await world.sleep(3000)
}

async function restartCleanly({ world, stores }) {
  for (const store of stores) {
    await store.close()
    await world.restart(store)
  }
}

async function crashStore({ world, stores }) {
  world.crash(stores[1])
  await world.restart(stores[1])
}

/** Takes the first `times` acks for retries. */
const retrying = times => () => {
  let left = times
  sabotage(Lease, 'settle', (settle, ...args) => (left-- > 0 ? settle('retry', 'broken') : settle(...args)))
}

const droppingKeys = () =>
  sabotage(Publisher, 'submit', (submit, events, ...rest) =>
    submit(
      events.map(event => ({ ...event, extras: { ...event.extras, key: undefined } })),
      ...rest,
    ),
  )

const droppingJobs = wanted => () =>
  sabotage(
    OpenJobs,
    'take',
    (add, publisher, batch, at, ...rest) => wanted(seqAt(batch, at)) || add(publisher, batch, at, ...rest),
  )

async function durableCrashesLater(world) {
  await world.store()
  const { publisher, subscriber } = await pair(world, {}, { durable: 'd' })
  await send(world, publisher, 3, { stored: true })
  await world.sleep(5000)
  world.crash(subscriber)
  await (await world.restart(subscriber)).subscribe('>', () => {}, { durable: 'd' })
  await world.sleep(1000)
}

/** A durable name is rightly told of a loss, on a node whose other subscription was there for the events. */
async function neighbourLoses(world) {
  await world.store({ maxAge: 1000 })
  const { publisher, subscriber } = await pair(world)
  await (await subscriber.subscribe('>', () => {}, { durable: 'd' })).close()
  await send(world, publisher, 8)
  await publisher.close()
  await world.sleep(10_000)
  await subscriber.subscribe('>', () => {}, { durable: 'd' })
  await world.until(() => subscriber.stats().losses > 0)
}

async function publisherCrashesLater(world) {
  const { publisher } = await pair(world)
  await send(world, publisher, 3)
  await world.sleep(5000)
  world.crash(publisher)
}

const groupBesideFault = later => async world => {
  const { publisher, subscriber } = await pair(world, {}, { group: 'workers' })
  await subscriber.subscribe('>', () => {}, { group: 'workers' })
  const [one, other] = [await world.node(), await world.node()]
  if (!later) world.partition([publisher], [one, other])
  await send(world, publisher, 4)
  await world.sleep(5000)
  if (later) world.freeze(subscriber, 1000)
}

const CASES = [
  [
    'progress',
    'a stored publish that hangs beside a sick replica',
    besideSickReplica({ hung: true }, publishLate),
    spreadSickness,
  ],
  [
    'progress',
    'a stored publish that is refused beside a sick replica',
    besideSickReplica({ capacityBytes: 0 }, publishLate),
    spreadSickness,
  ],
  [
    'progress',
    'a durable that stands still beside a sick replica',
    besideSickReplica({ failure: 1 }, async ({ world, node }) => {
      await node.subscribe('a', () => {}, { durable: 'd' })
      await send(world, node, 1, { stored: true })
    }),
    () => sabotage(Reader, 'offer', () => true),
  ],
  [
    'progress',
    'a queue that stands still beside a sick replica',
    besideSickReplica({ failure: 1 }, async ({ world, node, queue }) => {
      await queue.consume(() => {})
      await send(world, node, 1, { stored: true })
    }),
    droppingJobs(() => true),
  ],
  [
    'queue',
    'a repeat beside the crash of a bystander',
    jobsAfter(({ world, bystander }) => world.crash(bystander)),
    retrying(1),
  ],
  [
    'queue',
    'a repeat beside a cut of another path',
    jobsAfter(({ world, node, bystander }) => world.partition([node], [bystander])),
    retrying(1),
  ],
  ['queue', 'a repeat after a clean restart of the stores', jobsAfter(restartCleanly), retrying(1)],
  ['queue', 'more repeats than one crash of a store allows', jobsAfter(crashStore), retrying(2)],
  ['queue', 'a key that overlaps after a clean restart of the stores', jobsAfter(restartCleanly), droppingKeys],
  ['queue', 'a key that overlaps after a crash of a store', jobsAfter(crashStore), droppingKeys],
  [
    'queue',
    'a job that is dropped after a disk with a replica was wiped',
    jobsAfter(async ({ world, stores }) => {
      await world.sleep(2000)
      await world.restart(stores[1], { wipe: true })
      await world.sleep(7000)
    }),
    droppingJobs(seq => seq === 3),
  ],
  [
    'duplicate',
    'a durable that repeats what it did long before its crash',
    durableCrashesLater,
    () => {
      let first
      sabotage(Calls, 'ask', (ask, peer, method, args, ...rest) =>
        ask(peer, method, method === 'checkpoint' ? (first ??= structuredClone(args)) : args, ...rest),
      )
    },
  ],
  ['silent-loss', "an event skipped within a neighbour's loss", neighbourLoses, skipping(5)],
  ['silent-loss', 'an event skipped long before its publisher crashed', publisherCrashesLater, skipping(3)],
  ['group', 'an event that no member gets, long before a freeze', groupBesideFault(true), skipping(2)],
  [
    'group',
    'an event that two members get, beside a cut of other paths',
    groupBesideFault(false),
    () => void vi.spyOn(Reader.prototype, 'offer').mockImplementation(Reader.prototype.accept),
  ],
  [
    'integrity',
    'an error that escapes from a timer',
    publisherCrashesLater,
    () =>
      sabotage(VirtualNetwork, 'handleFrame', (handle, ...args) => {
        handle(...args)
        const [network] = vi.mocked(VirtualNetwork.prototype.handleFrame).mock.contexts as VirtualNetwork[]
        network.process.clock.after(1, () => expect.unreachable())
      }),
  ],
] as const

test.each(CASES)('the %s check finds %s', async (check, _, script, breakIt) => {
  expect((await simulate({}, script)).violations).toEqual([])
  breakIt()
  expect((await simulate({}, script)).violations.map(violation => violation.check)).toContain(check)
})

test('a crash of a store accounts for one repeat of a job that was in flight', async () => {
  retrying(1)()
  expect(await simulate({}, jobsAfter(crashStore))).toMatchObject({ duplicates: 1, violations: [] })
})

test('chaos reports an error that escapes from an async task', async () => {
  // The test runner would take the rejection for a fault of this test.
  const listeners = process.listeners('unhandledRejection')
  process.removeAllListeners('unhandledRejection')
  try {
    sabotage(Reader, 'accept', (accept, arrival) => {
      if (seqOf(arrival) === 1) void Promise.reject(new Error('Nobody awaits this.'))
      return accept(arrival)
    })
    const { violations } = await runChaos(1, { nodes: 3, durationMs: 2000 })
    expect(violations[0]).toMatchObject({ check: 'integrity', message: expect.stringContaining('Nobody awaits this.') })
  } finally {
    for (const listener of listeners) process.on('unhandledRejection', listener)
  }
})
