import type { Core } from '@shoal/node/runtime'
import { REMEMBER_MS } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import type { Departure } from '@shoal/protocol/wire'
import type { Meta } from './schema.ts'

const ROUND_MS = 1000
const PEERS_A_ROUND = 8

/**
 * Tells the publishers whose last event came before the store first ran. Either clock may be wrong, so the publisher's
 * and the store's must both say so. Call it before this run's first write.
 */
export function testForEarlyCloses(core: Core, { aliveAt, bornAt = aliveAt }: Meta): (departure: Departure) => boolean {
  const wall = core.host.clock.wall()
  const firstRanAt = wall < aliveAt ? -Infinity : core.now() - (wall - bornAt)
  return ({ idleMs, wallMs }) => wallMs < bornAt && core.now() - idleMs < firstRanAt
}

/**
 * Asks each peer once who closed while this store was down, for as long as any can remember. The peers that the store
 * joined through may be too new to know.
 */
export async function askForMissedCloses(core: Core): Promise<void> {
  const { peers, sync } = core.engine.members
  const asked = new WeakSet<Peer>()
  for (const until = core.now() + REMEMBER_MS; core.now() < until; await core.waits.sleep(ROUND_MS)) {
    const unasked = [...peers.values()].filter(peer => peer.state === 'alive' && !asked.has(peer))
    for (const peer of unasked.slice(0, PEERS_A_ROUND)) {
      asked.add(peer)
      sync.start(peer, core.now(), true)
    }
  }
}
