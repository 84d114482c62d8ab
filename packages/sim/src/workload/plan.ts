import type { BehaviourOptions } from '@shoal/node/runtime'
import { PatternTable } from '../check/patterns.ts'
import type { NetworkConditions } from '../virtual/conditions.ts'

/** A payload begins with its feed, its number in the feed and the time at which it was to be sent. */
export const MIN_PAYLOAD_BYTES = 16
export const MAX_PAYLOAD_BYTES = 8 << 20
export const MAX_NODES = 2000
export const MAX_DURATION_MS = 3_600_000
/** Time for links and gossip meshes to form, between the last start and the warm-up. */
export const SETTLE_MS = 2000

/** Events on one subject at a steady rate. */
export interface Feed {
  subject: string
  /** Events a second. */
  rate: number
  sizeBytes: number
  /** Where in each interval its event falls, from 0 to 1. */
  phase: number
  stored?: boolean | number | 'majority'
}

export interface Interest {
  pattern: string
  durable?: boolean
}

export interface Role extends Pick<BehaviourOptions, 'lanes' | 'flow' | 'log'> {
  name: string
  zone?: string
  /** Set for a store: the patterns that it keeps. */
  keeps?: readonly string[]
  feeds: Feed[]
  interests: Interest[]
}

export interface Fault {
  kind: 'crash' | 'freeze' | 'slow' | 'partition'
  /** Indexes of roles. A partition cuts them off from the rest. */
  roles: number[]
  atMs: number
  /** Without it, the fault lasts as long as the feeds. A crash then lasts for good. */
  forMs?: number
  /** How long a slow handler takes. */
  delayMs?: number
}

/** A workload as data, so that it can run on virtual hosts and on real processes alike. */
export interface Plan {
  name: string
  network: NetworkConditions
  warmUpMs: number
  durationMs: number
  roles: Role[]
  faults: Fault[]
}

/** A feed with what every actor needs to know of it. Its index among all feeds is its id. */
export interface CastFeed extends Feed {
  role: number
  /** Events are numbered from `first`, which is negative with a warm-up, to just below `end`. */
  first: number
  end: number
  followers: number
}

export function castFeeds(plan: Plan): CastFeed[] {
  const interests = new PatternTable<Interest>()
  for (const role of plan.roles) for (const interest of role.interests) interests.add(interest.pattern, interest)
  return plan.roles.flatMap((role, index) =>
    role.feeds.map(feed => ({
      ...feed,
      role: index,
      first: Math.ceil((-plan.warmUpMs * feed.rate) / 1000 - feed.phase) + 0,
      end: Math.ceil((plan.durationMs * feed.rate) / 1000 - feed.phase),
      followers: interests.match(feed.subject).length,
    })),
  )
}
