import type { RigOptions } from './rig/rig.ts'
import { coldFlow, concurrentRequests, idleCpu, idleMemory, services, trickle } from './work/everyday.ts'
import { confirmedFlow } from './work/gateway.ts'
import { flow, requests, type Flow } from './work/live.ts'
import { idle, linear, soak, startup, storeScale, type Probe } from './work/probes.ts'
import { jobs, replays, storedPublishes } from './work/stored.ts'
import { straggler } from './work/straggler.ts'
import type { Workload } from './work/workload.ts'
import type { System } from './worker/client.ts'
import { loopDelay } from './work/loop-delay.ts'
import { crowdedQueue, jobsThrough, oneJobAtATime, publishBesideQueues } from './work/jobs.ts'

export interface Contender {
  name: string
  system: System
  workload: Workload
  worker?: RigOptions['worker']
}

interface Basics extends RigOptions {
  id: string
  title: string
  /** Too long for the default run. */
  extra?: boolean
}

export type Cost = 'cpu' | 'median' | 'p99' | 'memory'

/** The first contender, against the best of the others. */
export interface Race extends Basics {
  contenders: Contender[]
  /** The least ratio of rates, or the greatest ratios of costs. */
  target: number | Partial<Record<Cost, number>>
  /** Multiplies the length of a run. */
  stretch?: number
}

export interface Solo extends Basics {
  probe: Probe
}

export type Row = Race | Solo

const NAMES: Record<System, string> = {
  shoal: 'Shoal',
  nats: 'NATS',
  jetstream: 'JetStream',
  redis: 'Redis',
  zeromq: 'ZeroMQ',
  gossipsub: 'gossipsub',
  rabbitmq: 'RabbitMQ',
  'gateway-amqp': 'Shoal gateway',
  'gateway-nats': 'Shoal gateway',
  bullmq: 'BullMQ',
}

function race(id: string, title: string, workload: Workload, target: Race['target'], rivals: System[]): Race {
  const contenders = (['shoal', ...rivals] as const).map(system => ({ name: NAMES[system], system, workload }))
  return { id, title, contenders, target }
}

function throughGateway(id: string, title: string, workload: Workload, target: number, rival: System): Race {
  const systems: System[] = [rival === 'nats' ? 'gateway-nats' : 'gateway-amqp', rival]
  return { id, title, contenders: systems.map(system => ({ name: NAMES[system], system, workload })), target }
}

function againstItself(id: string, title: string, workload: Workload, target: number, name: string, base: Flow): Race {
  const baseline: Contender = { name, system: 'shoal', workload: flow(base) }
  return { id, title, contenders: [{ name: NAMES.shoal, system: 'shoal', workload }, baseline], target }
}

function subscriptions(id: string, title: string, subjects: number): Race {
  const many = flow({ subscriptions: 100_000, subjects })
  return againstItself(id, title, many, 0.5, 'Shoal with 10', { subscriptions: 10, subjects: 10 })
}

function oneOfEight(fault: 'frozen' | 'slow' | 'lossy', title: string): Race {
  const row = againstItself(fault, title, straggler(fault), 0.8, 'Shoal, all healthy', { subscribers: 8 })
  return { ...row, extra: true, stretch: 6, namespaces: fault === 'lossy' }
}

/** The same work, with an earlier commit of Shoal as the only rival. */
export function againstEarlier(row: Race, name: string, worker: string): Race {
  const [shoal] = row.contenders
  const target = typeof row.target === 'number' ? 1 : Object.fromEntries(Object.keys(row.target).map(cost => [cost, 1]))
  return { ...row, contenders: [shoal, { ...shoal, name, worker }], target }
}

/** A row on one host, and the same between namespaces. */
function nearAndFar(row: Race): Race[] {
  return [row, { ...row, id: `lan-${row.id}`, title: `${row.title}, between namespaces`, namespaces: true }]
}

const EVERYDAY: Race[] = [
  race('trickle', 'An event a millisecond, 1 → 1', trickle(1), { cpu: 0.7 }, ['nats']),
  race('trickle-fan-out', 'An event a millisecond, 1 → 8', trickle(8), { cpu: 1, median: 1, p99: 1.1 }, ['nats']),
  race('services', 'Ten services, 20 a second each to all', services, { cpu: 1.1 }, ['nats']),
  race('requests', 'Requests, 100 in flight', concurrentRequests, 2, ['nats']),
  race('cold', 'The first 1,000,000 events, 1 → 1', coldFlow(1, 1e6), 3, ['nats']),
  race('cold-fan-out', 'The first 250,000 events, 1 → 8', coldFlow(8, 250_000), 2.5, ['nats']),
]

const LIVE_RIVALS: System[] = ['nats', 'redis', 'zeromq']

export const ROWS: Row[] = [
  ...EVERYDAY.flatMap(nearAndFar),
  race('idle-memory', 'An idle service', idleMemory, { memory: 1.3 }, ['nats']),
  { id: 'idle-cpu', title: 'An idle mesh of ten', probe: idleCpu },
  race('one', '1 → 1', flow({}), 4, LIVE_RIVALS),
  race('fan-out', '1 → 8', flow({ subscribers: 8 }), 3, LIVE_RIVALS),
  race('objects', '1 → 1, objects over 1,000 subjects', flow({ payload: 'objects', subjects: 1000 }), 2.5, ['nats']),
  race('large', '1 → 1, 16 KiB', flow({ payload: 16 * 1024 }), 1, LIVE_RIVALS),
  { ...race('lan-one', '1 → 1 between namespaces', flow({}), 1.5, ['nats']), namespaces: true },
  { ...race('lan-fan-out', '1 → 8 between namespaces', flow({ subscribers: 8 }), 1.5, ['nats']), namespaces: true },
  race('fan-in', '16 → 1', flow({ publishers: 16 }), 2, ['nats']),
  race('request', 'Request and reply', requests, { median: 0.6, p99: 1 }, ['nats']),
  race('stored', 'Stored publishes, 1,000 in flight', storedPublishes, 10, ['jetstream']),
  race('replay', 'Replay', replays, 6, ['jetstream']),
  race('queue', 'Work queue, acked', jobs, 3, ['jetstream']),
  race('jobs', 'Jobs from publish to ack, 1,000 in flight', jobsThrough, 10, ['bullmq']),
  race('job', 'One job at a time', oneJobAtATime, { median: 1, p99: 1 }, ['bullmq']),
  {
    id: 'idle-queues',
    title: 'One stored publish at a time, beside 1,000 idle queues',
    contenders: [1000, 0].map(queues => ({
      name: queues ? NAMES.shoal : 'Shoal with none',
      system: 'shoal',
      workload: publishBesideQueues(queues),
    })),
    target: 0.84,
  },
  { ...race('gossip', 'Gossip lane only', flow({}), 50, ['gossipsub']), shoal: { lanes: ['gossip'] } },
  {
    ...race('socket.io', 'Socket.IO, 1 → 2 servers', flow({ payload: 'objects', subscribers: 2 }), 1, ['redis']),
    socketIo: true,
  },
  throughGateway('gateway-nats', 'NATS clients, 1 → 1', flow({}), 0.8, 'nats'),
  throughGateway('gateway-fan-out', 'NATS clients, 1 → 8', flow({ subscribers: 8 }), 0.8, 'nats'),
  throughGateway('gateway-amqp', 'AMQP, transient', flow({}), 1, 'rabbitmq'),
  throughGateway('gateway-confirms', 'AMQP, persistent with confirms and acks', confirmedFlow, 2, 'rabbitmq'),
  subscriptions('subscriptions', '100,000 subscriptions, 10 of them busy', 10),
  subscriptions('subscriptions-busy', '100,000 subscriptions, all busy', 100_000),
  oneOfEight('frozen', '1 → 8, one frozen'),
  oneOfEight('slow', '1 → 8, one slow'),
  oneOfEight('lossy', '1 → 8 between namespaces, one losing 30%'),
  { id: 'idle', title: 'An idle mesh of 30', probe: idle },
  { id: 'startup', title: 'Start to first event', probe: startup },
  { id: 'linear', title: 'Ten times the events', probe: linear },
  { id: 'loop-delay', title: 'Event-loop delay under backlogs', probe: loopDelay },
  { id: 'crowded-queue', title: 'A queue of a million jobs that cannot run', probe: crowdedQueue },
  { id: 'store-scale', title: 'A store of 1 and 10 million events', probe: storeScale, extra: true },
  { id: 'soak', title: 'Soak with a store', probe: soak, extra: true },
]
