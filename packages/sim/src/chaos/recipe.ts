import type { BehaviourOptions } from '@shoal/node/api/options.ts'
import type { NetworkConditions } from '../virtual/conditions.ts'
import type { Random } from '../virtual/random.ts'
import type { SimulatedStoreOptions } from '../world.ts'

const WORK = ['filters', 'groups', 'transactions', 'state', 'requests', 'large', 'bursts', 'slow'] as const
const STORED_WORK = ['stored', 'durables', 'replays', 'queues'] as const
const FAULTS = ['partition', 'shape', 'network', 'crash', 'close', 'freeze', 'skew', 'one-shot'] as const
const STORE_FAULTS = ['store-crash', 'store-close', 'disk', 'wipe', 'damage'] as const

export type Work = (typeof WORK)[number] | (typeof STORED_WORK)[number]
export type FaultKind = (typeof FAULTS)[number] | (typeof STORE_FAULTS)[number]

/** What a seed has chosen. Each run leaves out about half of everything, since one fault can mask another. */
export interface Recipe {
  network: NetworkConditions
  nodes: BehaviourOptions[]
  stores: SimulatedStoreOptions[]
  work: ReadonlySet<Work>
  faults: readonly FaultKind[]
  durationMs: number
  /** The mean time between two faults, and between two publishes of a node. */
  faultGapMs: number
  publishGapMs: number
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

export function drawRecipe(random: Random, sizing: ChaosSizing): Recipe {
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
  const stores = Array.from({ length: random.pick([0, 0, 0, 1, 1, 1, 2, 2, 3]) }, () => ({
    lanes,
    disk: { latency: random.pick([1, 5, 40]) },
    maxAge: random.chance(0.05) ? 4000 : undefined,
  }))
  const storedWork = stores.length > 0 ? ['stored' as const, ...half(STORED_WORK)] : []
  return {
    network: drawNetwork(random),
    nodes: Array.from({ length: sizing.nodes ?? drawn }, drawNode),
    stores,
    work: new Set([...half(WORK), ...storedWork]),
    faults: random.chance(0.1) ? ['close', 'one-shot'] : half([...FAULTS, ...(stores.length > 0 ? STORE_FAULTS : [])]),
    durationMs: sizing.durationMs ?? random.pick([3000, 6000, 6000, 15_000]),
    faultGapMs: random.pick([500, 1200, 3000]),
    publishGapMs: random.pick([150, 400, 1000]) * Math.max(1, (sizing.nodes ?? drawn) / 4),
  }
}
