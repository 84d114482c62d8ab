import type { Core } from '@shoal/node/runtime'
import { REMEMBER_MS } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'

const ROUND_MS = 1000
const PEERS_A_ROUND = 8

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
