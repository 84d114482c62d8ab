import type { BehaviourOptions } from '@shoal/node/runtime'
import type { NetworkConditions } from '../virtual/conditions.ts'
import type { Random } from '../virtual/random.ts'
import type { SimulatedStoreOptions } from '../world.ts'
import type { QueueOptions } from '@shoal/node'

const WORK = ['filters', 'groups', 'transactions', 'state', 'requests', 'large', 'bursts', 'slow', 'busy'] as const
const STORED_WORK = ['stored', 'durables', 'replays', 'queues', 'waiting', 'standbys', 'terms'] as const
const FAULTS = ['partition', 'shape', 'network', 'crash', 'close', 'freeze', 'skew', 'one-shot', 'together'] as const
const STORE_FAULTS = ['store-crash', 'store-close', 'disk', 'wipe', 'damage', 'isolate', 'rolling'] as const

/** Two halves of the subjects, for stores that share the load. */
const SHARDS = [
  ['a.>', 'jobs.>'],
  ['b.>', 'state.>'],
]
/** Before a replica falls sick: time for the stores to copy each other, and to fill some pages. */
export const WARM_UP_MS = 6000

/** Every seed that this divides has a mesh large enough for a tree, unless it is given a size. */
const TREE_SEED_STEP = 25

export type Work = (typeof WORK)[number] | (typeof STORED_WORK)[number]
export type FaultKind = (typeof FAULTS)[number] | (typeof STORE_FAULTS)[number]

/** What a seed has chosen. Each run leaves out about half of everything, since one fault can mask another. */
export interface Recipe {
  /**
   * `mixed` throws short faults together. The others have one long fault and nothing that could excuse what it does:
   * a store that stays sick beside healthy replicas, or clean restarts of the stores in turn.
   */
  theme: 'mixed' | 'sick-replica' | 'rolling'
  network: NetworkConditions
  nodes: BehaviourOptions[]
  /** So many nodes at the end of the list only subscribe. The first node then also sends them a steady stream. */
  followers: number
  stores: SimulatedStoreOptions[]
  work: ReadonlySet<Work>
  faults: readonly FaultKind[]
  durationMs: number
  /** The mean time between two faults, and between two publishes of a node. */
  faultGapMs: number
  publishGapMs: number
  /** The share of publishes that are jobs, if there is a queue. */
  jobShare: number
  queue: QueueOptions
}

export interface ChaosSizing {
  nodes?: number
  durationMs?: number
}

function drawNetwork(random: Random): NetworkConditions {
  const latency = random.pick([0.1, 1, 1, 5, 25, 80])
  return {
    latency,
    jitter: random.pick([0, 0, latency / 2]),
    loss: random.pick([0, 0, 0.01, 0.05, 0.1]),
    burstLoss: random.pick([0, 0, 0, 0.01]),
    duplicate: random.pick([0, 0, 0.05]),
    reorder: random.pick([0, 0, 0.1]),
    bandwidth: random.pick([125_000_000, 125_000_000, 2_000_000]),
    mtu: random.pick([1500, 1500, 9000, 65_536]),
    multicast: random.chance(0.3),
  }
}

function drawWindow(random: Random): number | undefined {
  return random.pick([undefined, 6, 12])
}

/** What each store keeps. Undefined is everything. */
function drawSubjects(random: Random, count: number): (string[] | undefined)[] {
  if (count < 2 || random.chance(0.75)) return Array.from({ length: count })
  const [one, other] = random.sample(SHARDS, 2)
  return random.pick(
    count === 2
      ? [
          [one, other],
          [undefined, one],
        ]
      : [
          [one, one, other],
          [undefined, one, other],
          [undefined, undefined, one],
        ],
  )
}

function drawMixed(random: Random, sizing: ChaosSizing): Recipe {
  const half = <Item>(items: readonly Item[]): Item[] => items.filter(() => random.chance(0.5))
  const lanes = random.pick<BehaviourOptions['lanes']>([
    undefined,
    undefined,
    undefined,
    undefined,
    ['gossip'],
    ['stream'],
    ['gossip', 'datagram'],
  ])
  const smallLogs = random.chance(0.3)
  const drawNode = (): BehaviourOptions => ({
    lanes,
    flow: random.chance(0.15) ? 'drop' : 'wait',
    log: smallLogs
      ? { maxAge: random.pick([1000, 5000, 60_000]), maxBytes: random.pick([16_384, 262_144]) }
      : undefined,
  })
  const drawn = random.chance(0.03) ? random.integer(9, 14) : random.integer(2, 5)
  const queueWindow = drawWindow(random)
  const stores = drawSubjects(random, random.pick([0, 0, 0, 1, 1, 1, 2, 2, 3])).map(subjects => ({
    lanes,
    subjects,
    disk: { latency: random.pick([1, 5, 40]) },
    maxAge: random.chance(0.05) ? 4000 : undefined,
    queueWindow,
  }))
  const storedWork = stores.length > 0 ? ['stored' as const, ...half(STORED_WORK)] : []
  return {
    theme: 'mixed',
    network: drawNetwork(random),
    nodes: Array.from({ length: sizing.nodes ?? drawn }, drawNode),
    followers: 0,
    stores,
    work: new Set([...half(WORK), ...storedWork]),
    faults: random.chance(0.1) ? ['close', 'one-shot'] : half([...FAULTS, ...(stores.length > 0 ? STORE_FAULTS : [])]),
    durationMs: sizing.durationMs ?? random.pick([3000, 6000, 6000, 15_000]),
    faultGapMs: random.pick([500, 1200, 3000]),
    publishGapMs: random.pick([150, 400, 1000]) * Math.max(1, (sizing.nodes ?? drawn) / 4),
    jobShare: 0.3,
    queue: {
      byPriority: random.chance(0.3),
      from: random.pick(['now', 'start'] as const),
      rateLimit: random.chance(0.2) ? { max: 20, per: 1000 } : undefined,
    },
  }
}

/** A small mesh with replicas, all the work that needs a store, and little else, so that a long run stays cheap. */
function drawThemed(random: Random, sizing: ChaosSizing, theme: Exclude<Recipe['theme'], 'mixed'>): Recipe {
  const mixed = drawMixed(random, sizing)
  const { lanes } = mixed.nodes[0]
  const rolling = theme === 'rolling'
  const count = random.pick([2, 3, 3])
  const subjects = count === 3 && !rolling ? drawSubjects(random, count) : Array.from<undefined>({ length: count })
  const queueWindow = drawWindow(random)
  const light = [...mixed.work].filter(work => work !== 'large' && work !== 'bursts')
  return {
    ...mixed,
    theme,
    network: { ...mixed.network, latency: random.pick([0.1, 1, 10, 25]), jitter: 0, loss: random.pick([0, 0, 0.01]) },
    nodes: Array.from({ length: sizing.nodes ?? random.integer(2, 3) }, () => ({ lanes })),
    stores: subjects.map(kept => ({ lanes, subjects: kept, disk: { latency: random.pick([1, 5, 40]) }, queueWindow })),
    work: new Set<Work>([...light, ...STORED_WORK, ...(rolling ? (['slow'] as const) : [])]),
    faults: random.chance(0.3) ? ['close', 'one-shot', 'together'] : [],
    durationMs: sizing.durationMs ?? (rolling ? 6000 : WARM_UP_MS + random.pick([14_000, 18_000, 30_000])),
    faultGapMs: 6000,
    publishGapMs: rolling ? 200 : 800,
    jobShare: rolling ? 0.8 : 0.4,
  }
}

/** A mixed run with followers enough for a tree. Few of them are parents, so faults come more often. */
function drawWhale(random: Random, sizing: ChaosSizing): Recipe {
  const mixed = drawMixed(random, { ...sizing, nodes: 2 })
  const lanes = random.pick<BehaviourOptions['lanes']>([undefined, undefined, undefined, ['stream'], ['datagram']])
  const followers = random.integer(27, 34)
  return {
    ...mixed,
    network: { ...mixed.network, mtu: random.pick([1500, 1500, 9000]), multicast: random.chance(0.1) },
    nodes: [...mixed.nodes, ...Array.from({ length: followers }, () => ({}))].map(node => ({ ...node, lanes })),
    followers,
    stores: mixed.stores.map(store => ({ ...store, lanes })),
    durationMs: sizing.durationMs ?? random.pick([7000, 7000, 14_000]),
    faultGapMs: random.pick([300, 600, 1200]),
  }
}

export function drawRecipe(seed: number, random: Random, sizing: ChaosSizing): Recipe {
  if (seed % TREE_SEED_STEP === 0 && sizing.nodes === undefined) return drawWhale(random, sizing)
  const share = random.next()
  return share < 0.85
    ? drawMixed(random, sizing)
    : drawThemed(random, sizing, share < 0.95 ? 'sick-replica' : 'rolling')
}

export function describeRecipe({ theme, nodes, stores, network, work }: Recipe): string {
  const kept = stores.map(({ subjects = ['>'], maxAge }) => `${subjects.join(' ')}${maxAge ? ` for ${maxAge} ms` : ''}`)
  return [
    `${theme}: ${nodes.length} nodes${nodes[0].log ? ' with small logs' : ''}`,
    `stores [${kept.join(', ')}]`,
    `lanes ${nodes[0].lanes?.join(' ') ?? 'all'}`,
    `latency ${network.latency} ms, loss ${network.loss}`,
    [...work].join(' '),
  ].join('; ')
}
