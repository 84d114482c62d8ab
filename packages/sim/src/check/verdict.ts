import { findMissing, findUnheldNames } from './completeness.ts'
import { findUnreplayed } from './durability.ts'
import type { Ledger } from './ledger.ts'
import { findMeshes, findStrangers } from './membership.ts'
import { findNeedlessLosses } from './needless-loss.ts'
import { findStrandedJobs } from './queues.ts'
import { describeEvent, isUp } from './records.ts'
import { findStaleViews } from './state.ts'
import type { Finding } from './violations.ts'

/** Once faults have stopped, the mesh may go this long with no delivery before what is missing counts as broken. */
const PATIENCE_MS = 120_000
const MAX_SETTLE_MS = 600_000
const FIRST_POLL_MS = 50
const MAX_POLL_MS = 2000

/** Asks `find` at lengthening intervals until it finds nothing, or nothing moves any more. Returns its last answer. */
async function awaitClear(
  ledger: Ledger,
  find: () => Promise<Finding[]>,
  firstPollMs: number,
  maxPollMs: number,
  sleep: (ms: number) => Promise<void>,
): Promise<Finding[]> {
  const startMs = ledger.now()
  const moved = (): number =>
    ledger.expected -
    ledger.readers.reduce((sum, { pending }) => sum + pending.size, 0) +
    [...ledger.queues.values()].reduce((sum, { acked }) => sum + acked.size, 0)
  for (let pollMs = firstPollMs, last = moved(), movedAtMs = startMs; ; pollMs = Math.min(2 * pollMs, maxPollMs)) {
    const findings = await find()
    if (moved() !== last) [last, movedAtMs] = [moved(), ledger.now()]
    if (findings.length === 0 || ledger.now() > Math.min(movedAtMs + PATIENCE_MS, startMs + MAX_SETTLE_MS))
      return findings
    await sleep(pollMs)
  }
}

/** Waits for the mesh to make good what it owes, and records what it does not. */
export async function settle(ledger: Ledger): Promise<void> {
  const find = async (): Promise<Finding[]> => {
    const stranded = await findStrandedJobs(ledger)
    ledger.meshes = findMeshes(ledger)
    return [
      ...findMissing(ledger),
      ...findUnheldNames(ledger),
      ...findNeedlessLosses(ledger),
      ...findStrangers(ledger),
      ...findStaleViews(ledger),
      ...stranded,
    ]
  }
  for (const { check, message } of await awaitClear(ledger, find, FIRST_POLL_MS, MAX_POLL_MS, ms =>
    ledger.universe.sleep(ms),
  ))
    ledger.violations.add(check, message)
}

/** Checks that every confirmed event replays from the disks, and in time from each replica's alone. */
export async function auditDisks(ledger: Ledger): Promise<void> {
  const { universe } = ledger
  // The world's clock stands still while a replay runs on its own.
  const runFor = (ms: number): Promise<void> => universe.scheduler.run(() => universe.sleep(ms), Infinity)
  const stores = [...ledger.stores.values()]
  const kept = ledger.confirmed.filter(event => event.effect !== 'retract' && ledger.isKept(event))
  // Damage is mended only once it has been read.
  const replicas = stores.length > 1 ? stores.filter(store => isUp(store) && !store.disk?.damaged) : []
  const [lost] = await findUnreplayed(ledger, stores, kept)
  if (lost)
    return ledger.violations.add('stored', `${describeEvent(lost)} was confirmed, but does not replay from the disks.`)

  for (const store of replicas) {
    const shared = kept.filter(({ subject }) => {
      const keepers = ledger.keepersOf(subject)
      // A store copies a range only from those that keep all of its subjects.
      return (
        keepers.includes(store) &&
        keepers.every(
          other => isUp(other) && ledger.keepsAllOf(other, store) && ledger.meshOf(other) === ledger.meshOf(store),
        )
      )
    })
    const find = async (): Promise<Finding[]> => {
      const [absent] = await findUnreplayed(ledger, [store], shared)
      return absent
        ? [{ check: 'convergence', message: `The replica ${store.name} lacks ${describeEvent(absent)}.` }]
        : []
    }
    for (const { check, message } of await awaitClear(ledger, find, 5000, 40_000, runFor))
      ledger.violations.add(check, message)
  }
}
