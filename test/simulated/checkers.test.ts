// Each script runs twice: on the shipped code, where it must pass, and with one part broken from outside.
import { simulate } from '@shoal/sim'
import { afterEach, expect, test, vi } from 'vitest'
import { Calls } from '../../packages/node/src/core/calls.ts'
import { Reporter } from '../../packages/node/src/core/reporter.ts'
import * as settings from '../../packages/node/src/core/settings.ts'
import { Lease } from '../../packages/node/src/queue/lease.ts'
import { Reader } from '../../packages/node/src/subscribe/reader.ts'
import { Flight } from '../../packages/protocol/src/delivery/flight.ts'
import { Members } from '../../packages/protocol/src/membership/members.ts'
import { Search } from '../../packages/protocol/src/recovery/search.ts'
import { seqAt } from '../../packages/protocol/src/wire/record.ts'
import { Disk } from '../../packages/sim/src/virtual/disk.ts'
import { VirtualNetwork } from '../../packages/sim/src/virtual/network.ts'
import { Intake } from '../../packages/store/src/intake.ts'
import { OpenJobs } from '../../packages/store/src/queues/open-jobs.ts'
import { Replication } from '../../packages/store/src/replication.ts'
import { pair, sabotage, send, seqOf, skipping } from './sabotage.ts'

vi.mock('../../packages/node/src/core/settings.ts', { spy: true })
const { settingsFor } = await vi.importActual<typeof settings>('../../packages/node/src/core/settings.ts')

afterEach(() => {
  vi.restoreAllMocks()
  vi.mocked(settings.settingsFor).mockReset()
})

const withSettings = changed => () =>
  vi.mocked(settings.settingsFor).mockImplementation((...args) => ({ ...settingsFor(...args), ...changed }))

const stream = async world => send(world, (await pair(world)).publisher, 20)

async function lossy(world) {
  const { publisher } = await pair(world, { lanes: ['datagram'] })
  await send(world, publisher, 5)
  const stop = world.drop(() => true)
  await send(world, publisher, 2)
  stop()
  await send(world, publisher, 5)
}

async function overrun(world) {
  const { publisher, subscriber } = await pair(world, { flow: 'drop', log: { maxBytes: 4096 } })
  await send(world, publisher, 3)
  world.partition([publisher], [subscriber])
  await send(world, publisher, 20)
  world.heal()
  await send(world, publisher, 3)
}

async function leaveForDurable(world) {
  await world.store()
  const [publisher, subscriber] = [await world.node(), await world.node()]
  await (await subscriber.subscribe('>', () => {}, { durable: 'd' })).close()
  await send(world, publisher, 1)
  await publisher.close()
  await subscriber.subscribe('>', () => {}, { durable: 'd' })
}

async function longLatency(world) {
  world.network({ latency: 100 })
  await world.sleep(30_000)
  const { publisher } = await pair(world)
  await send(world, publisher, 300)
}

async function flood(world) {
  const publisher = await world.node({ log: { maxBytes: 65_536 } })
  await send(world, publisher, 600)
}

async function storeAndCrash(world) {
  const store = await world.store({ disk: { latency: 50 } })
  const publisher = await world.node()
  await send(world, publisher, 3, { stored: true })
  world.crash(store)
  world.crash(publisher)
}

async function lateReplica(world) {
  await world.store()
  const publisher = await world.node()
  await send(world, publisher, 3, { stored: true })
  await publisher.close()
  await world.store()
}

async function oneDies(world) {
  world.crash((await pair(world)).publisher)
}

async function transact(world) {
  const { publisher } = await pair(world)
  await publisher.transaction(tx => ['a', 'b', 'c'].forEach(subject => tx.publish(subject, 1)))
}

async function watch(world) {
  const [publisher, watcher] = [await world.node(), await world.node()]
  const changes = await watcher.watch('>')
  void (async () => {
    for await (const _ of changes);
  })()
  await send(world, publisher, 1, { retain: true })
  // A watch reads all values again when a new publisher of them appears.
  await world.sleep(2000)
  await send(world, publisher, 2, { retain: true })
}

async function share(world) {
  const { publisher, subscriber } = await pair(world, {}, { group: 'workers' })
  await subscriber.subscribe('>', () => {}, { group: 'workers' })
  await send(world, publisher, 4)
}

async function work(world) {
  await world.store()
  const node = await world.node()
  const queue = await node.queue('jobs', { subjects: ['a'], backoff: 10 })
  await queue.consume(() => {})
  await send(world, node, 3, { stored: true, key: 'k' })
  await world.sleep(500)
}

const CASES = [
  [
    'order',
    'two events swapped',
    stream,
    () => {
      let held
      sabotage(Reader, 'accept', (accept, arrival) => {
        if (seqOf(arrival) === 5) return void (held = arrival)
        accept(arrival)
        if (seqOf(arrival) === 6) accept(held)
      })
    },
  ],
  [
    'duplicate',
    'an event handed over twice',
    stream,
    () => sabotage(Reader, 'accept', (accept, arrival) => [accept(arrival), seqOf(arrival) === 5 && accept(arrival)]),
  ],
  [
    'integrity',
    'a network that changes payloads',
    stream,
    () =>
      sabotage(VirtualNetwork, 'handleFrame', (handle, lane, from, frame, shared) =>
        handle(
          lane,
          from,
          Buffer.from(Buffer.from(frame).toString('latin1').replace('payload', 'paylord'), 'latin1'),
          shared,
        ),
      ),
  ],
  ['silent-loss', 'an event skipped', stream, skipping(5)],
  ['silent-loss', 'a loss that is not reported', overrun, () => sabotage(Reporter, 'loss', () => {})],
  [
    'convergence',
    'a skipped repair',
    lossy,
    () => sabotage(Flight, 'handleAck', (handle, ...args) => ({ ...handle(...args), lost: [] })),
  ],
  ['convergence', 'a dead peer that is never given up', oneDies, () => sabotage(Members, 'handleSilence', () => {})],
  [
    'convergence',
    'replicas that do not copy each other',
    lateReplica,
    () => sabotage(Replication, 'start', async () => {}),
  ],
  ['needless-loss', 'a log that forgets early', longLatency, withSettings({ flow: 'drop', logMaxBytes: 4096 })],
  [
    'needless-loss',
    'a store that loses what a closed publisher left for an absent durable name',
    leaveForDurable,
    () => {
      sabotage(Search, 'poll', poll => {
        const step = poll()
        return step && { ...step, batch: new Uint8Array(), lost: 'expired' }
      })
      sabotage(Calls, 'ask', async (ask, peer, method, ...rest) => {
        const answer = await ask(peer, method, ...rest)
        return method === 'replay' ? { ...answer, rows: answer.rows.map(row => ({ ...row, hole: true })) } : answer
      })
    },
  ],
  ['memory', 'a log with no limit', flood, withSettings({ logMaxBytes: Infinity })],
  [
    'stored',
    'a confirmation before the sync',
    storeAndCrash,
    () => {
      vi.spyOn(Intake.prototype, 'done', 'get').mockImplementation(function () {
        return this.accepted
      })
    },
  ],
  [
    'stored',
    'a disk that forgets in a crash what it had synced',
    storeAndCrash,
    () => {
      const opened = vi.spyOn(Disk.prototype, 'open')
      sabotage(VirtualNetwork, 'crash', crash => [crash(), opened.mock.contexts[0].replace([])])
    },
  ],
  ['transaction', 'half a transaction', transact, skipping(3)],
  ['state', 'a missed update', watch, skipping(2)],
  ['state', 'a watcher left with an old value', watch, skipping(3)],
  ['group', 'an event that no member gets', share, skipping(2)],
  [
    'group',
    'an event that two members get',
    share,
    () => {
      vi.spyOn(Reader.prototype, 'offer').mockImplementation(Reader.prototype.accept)
    },
  ],
  ['queue', 'an ack taken for a retry', work, () => sabotage(Lease, 'settle', settle => settle('retry', 'broken'))],
  [
    'queue',
    'a job that is dropped',
    work,
    () =>
      sabotage(
        OpenJobs,
        'take',
        (add, publisher, batch, at, ...rest) => seqAt(batch, at) === 2 || add(publisher, batch, at, ...rest),
      ),
  ],
] as const

test.each(CASES)('the %s check finds %s', async (check, _, script, breakIt) => {
  expect((await simulate({}, script)).violations).toEqual([])
  breakIt()
  expect((await simulate({}, script)).violations.map(violation => violation.check)).toContain(check)
})
