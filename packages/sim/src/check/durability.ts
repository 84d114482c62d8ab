import { startNode } from '@shoal/node/runtime'
import { startStore } from '@shoal/store/runtime'
import { Universe } from '../virtual/universe.ts'
import { identify } from './arrivals.ts'
import type { Ledger } from './ledger.ts'
import { describeEvent } from './records.ts'
import type { Incarnation, Publication } from './records.ts'

/** A replay that has brought nothing for this long is over. It is longer than a reader waits for a lost publisher. */
const QUIET_MS = 120_000
const POLL_MS = 50

/** Records that a `stored` publish has resolved, and checks that enough disks have synced anything since its call. */
export function handleConfirmed(ledger: Ledger, publication: Publication, copies: number): void {
  publication.copies = copies
  ledger.confirmed.push(publication)
  const synced = ledger.disksOf(publication.subject).filter(disk => disk.syncedFromMs >= publication.atMs)
  // A store that comes back with an empty disk is another store, and may confirm as well.
  if (synced.length + ledger.lostCopiesOf(publication).length < copies) {
    ledger.violations.add(
      'stored',
      `${describeEvent(publication)} was confirmed when ${synced.length} of ${copies} disks had synced it.`,
    )
  }
}

/**
 * Starts stores on copies of these stores' disks, as after a power cut, in a universe of their own, and replays from
 * the start. Returns the events that did not come.
 */
export async function findUnreplayed(
  ledger: Ledger,
  stores: readonly Incarnation[],
  events: readonly Publication[],
): Promise<Publication[]> {
  const missing = new Set(events)
  if (missing.size === 0) return []
  const universe = new Universe(ledger.tick())
  await universe.scheduler.run(async () => {
    const addresses: string[] = []
    for (const { disk, options } of stores.filter(store => !store.disk?.hasBadPage)) {
      const host = universe.boot(universe.fabric.addMachine(), addresses)
      const copy = universe.disk()
      copy.replace(disk?.entries() ?? [])
      await startStore(host, copy.open(host.process), { subjects: options.subjects })
      addresses.push(host.network.address)
    }
    const auditor = await startNode(universe.boot(universe.fabric.addMachine(), addresses))
    let heardAtMs = universe.scheduler.nowMs
    for (const pattern of new Set(stores.flatMap(({ options }) => options.subjects ?? ['>']))) {
      const hear = (event: Parameters<typeof identify>[2]): void => {
        heardAtMs = universe.scheduler.nowMs
        missing.delete(identify(ledger, 'A replay', event) as Publication)
      }
      await auditor.subscribe(pattern, hear, { from: 'start', dedupe: false })
    }
    while (missing.size > 0 && universe.scheduler.nowMs < heardAtMs + QUIET_MS) await universe.sleep(POLL_MS)
  }, Infinity)
  return [...missing]
}
