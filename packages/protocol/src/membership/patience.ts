/** How far a dial has got. The kernel accepts a connection for a frozen process too; only a running one speaks. */
export type DialStage = 'unanswered' | 'accepted' | 'speaking'

/** A seed that is being dialled, and that has not turned this node down before. */
export interface PendingSeed {
  readonly address: string
  /** Known for a seed that was discovered, and not for one given by its address. */
  readonly id?: string
  readonly stage: DialStage
  /** How long ago the dial began. */
  readonly ageMs: number
  /** Whether this member of the mesh is the node being dialled. */
  is(member: { readonly id: string; readonly contact: string }): boolean
}

/**
 * How long a starting node waits for a dial, by how far the dial has got. A seed that has answered is probably just
 * busy, and worth waiting for: without it, what is published next might reach nobody.
 *
 * The network's first round waits as `alone` until a link is up, and then as `linked`. A link may lead only to other
 * newcomers, so the protocol waits on for each seed that no table has named: as `alone`, or as `settled` once a peer
 * that has finished joining has sent its table.
 */
export const PATIENCE_MS: Record<'alone' | 'linked' | 'settled', Record<DialStage, number>> = {
  alone: { unanswered: 2000, accepted: 6000, speaking: 30_000 },
  linked: { unanswered: 500, accepted: 2000, speaking: 2000 },
  settled: { unanswered: 500, accepted: 6000, speaking: 6000 },
}
