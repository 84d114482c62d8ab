// A sick replica stops nothing. This is judged while every fault so far has been a store's, and each such store has a
// replica that no fault has touched. Any other fault may rightly hold work up, as when a reader waits for a publisher.
import type { Loss } from '@shoal/node'
import { ShoalError } from '@shoal/protocol'
import type { Machine } from '../virtual/machine.ts'
import type { Ledger } from './ledger.ts'
import { isBound } from './queues.ts'
import type { QueueRecord } from './queues.ts'
import { describeEvent, isHeld, isUp, replays } from './records.ts'
import type { Holder, Incarnation, Publication } from './records.ts'
import { nodeWasTold, wasTold } from './told.ts'
import type { Trouble } from './troubles.ts'
import { hadItsId } from './completeness.ts'

const RESUME_MS = 10_000
/** How long a gap waits for a store that is away. */
const GAP_WAIT_MS = 60_000
const REFUSALS = new Set(['NO_STORE', 'STORE_FULL', 'STORE_FAILED', 'STORE_DAMAGED'])

/** A call that needs a store. */
export interface StoreCall {
  readonly owner: Incarnation
  readonly label: string
  readonly atMs: number
  readonly timeout?: number
  /** For a publish: its events, and how many stores must sync them. */
  readonly stored?: { events: readonly Publication[]; copies: number | 'majority' }
}

interface Sickness {
  /** The latest fault. Work has `RESUME_MS` from its beginning. */
  fault: Trouble
  healthy: Incarnation[]
}

/** The machines at fault. A cut counts as a store's only if it parts that store from everyone. */
function culpritsOf(ledger: Ledger, { kind, machine, sides, toMs }: Trouble): Machine[] | undefined {
  if (machine) return [machine]
  if (kind !== 'cut' || !sides) return undefined
  const outside = [...ledger.incarnations.values()].some(
    one => isUp(one) && one.startedAtMs < toMs && !sides.some(side => side.has(one.host.process.machine)),
  )
  return outside ? undefined : [...sides[sides[0].size <= sides[1].size ? 0 : 1]]
}

function findSickness(ledger: Ledger): Sickness | undefined {
  const { all, flightMs } = ledger.troubles
  const stores = [...ledger.stores.values()]
  if (all.length === 0 || stores.length < 2) return undefined
  const sick = new Set<Incarnation>()
  for (const trouble of all) {
    const culprits = culpritsOf(ledger, trouble)?.map(one => stores.find(({ host }) => host.process.machine === one))
    if (!culprits || culprits.includes(undefined)) return undefined
    for (const store of culprits) sick.add(store as Incarnation)
  }
  const healthy = stores.filter(store => !sick.has(store))
  // A replica that came later may lack what only the sick one has.
  const founders = healthy.filter(({ startedAtMs }) => startedAtMs + flightMs < all[0].fromMs)
  const isCovered = (store: Incarnation): boolean => founders.some(other => ledger.keepsAllOf(other, store))
  const fault = all.findLast(({ kind }) => kind !== 'bad-read') as Trouble
  return [...sick].every(isCovered) ? { fault, healthy } : undefined
}

function findOverdue(ledger: Ledger): Sickness | undefined {
  const sickness = findSickness(ledger)
  return sickness && ledger.now() - sickness.fault.fromMs > RESUME_MS ? sickness : undefined
}

function report(ledger: Ledger, { fault }: Sickness, what: string): void {
  const since = `${fault.what}, at ${Math.round(fault.fromMs)} ms`
  ledger.violations.add('progress', `${what}, though a healthy replica runs (${since}).`)
}

function canBeServed(ledger: Ledger, { healthy }: Sickness, { owner, stored, atMs }: StoreCall): boolean {
  const ready = healthy.filter(({ startedAtMs }) => startedAtMs + ledger.troubles.flightMs < atMs)
  const isServed = ({ subject }: Publication): boolean => {
    const keepers = ledger.keepersOf(subject)
    const needed = stored?.copies === 'majority' ? Math.floor(keepers.length / 2) + 1 : Number(stored?.copies)
    return keepers.filter(keeper => ready.includes(keeper)).length >= needed
  }
  // No store can confirm what its publisher has dropped.
  const isDropped = (event: Publication): boolean =>
    owner.options.flow === 'drop' && ready.some(store => nodeWasTold(store, event))
  if (stored?.events.some(isDropped)) return false
  return isUp(owner) && (!stored || (stored.events.length > 0 && stored.events.every(isServed)))
}

/** Follows a call until it settles. Once a fault has had its time, the call may neither be refused nor hang. */
export async function followCall<Result>(ledger: Ledger, call: StoreCall, result: Promise<Result>): Promise<Result> {
  ledger.storeCalls.add(call)
  try {
    const answer = await result
    if (call.stored) call.owner.confirmedAtMs.set(call.stored.copies, ledger.now())
    return answer
  } catch (error) {
    const waitedMs = ledger.now() - call.atMs
    if (
      error instanceof ShoalError &&
      error.code === 'NO_STORE' &&
      isUp(call.owner) &&
      waitedMs < (call.timeout ?? 0) - 1
    )
      ledger.violations.add(
        'progress',
        `${call.label} on ${call.owner.name} waited only ${Math.round(waitedMs)} ms for a store.`,
      )
    const sickness = error instanceof ShoalError && REFUSALS.has(error.code) && findOverdue(ledger)
    if (sickness && canBeServed(ledger, sickness, call))
      report(ledger, sickness, `${call.label} on ${call.owner.name} failed with ${(error as ShoalError).code}`)
    throw error
  } finally {
    ledger.storeCalls.delete(call)
  }
}

/** A publish that waits for room in the log, or behind others that are being confirmed, is not stalled. */
function isStalled({ owner, atMs, stored }: StoreCall, dueMs: number): boolean {
  if (!stored) return atMs < dueMs
  const accepted = stored.events.every(({ seq, acceptedAtMs }) => seq > 0 && acceptedAtMs < dueMs)
  return accepted && (owner.confirmedAtMs.get(stored.copies) ?? -Infinity) < dueMs
}

/** Whether every healthy store has lost events that are in the way, and that a store which is away may have. */
function waitsAtGap(ledger: Ledger, { fault, healthy }: Sickness, isInTheWay: (loss: Loss) => boolean): boolean {
  const lacks = ({ losses }: Incarnation): boolean => [...losses.values()].flat().some(isInTheWay)
  return ledger.now() - fault.fromMs < GAP_WAIT_MS + 2 * RESUME_MS && healthy.every(lacks)
}

/** A stored event that an idle reader has waited for, with nothing from its publisher or from a store meanwhile. */
function findAwaited(ledger: Ledger, sickness: Sickness, holder: Holder, dueMs: number): Publication | undefined {
  if (!isHeld(holder) || holder.busy || Math.max(holder.readyAtMs, holder.replayedAtMs) >= dueMs) return undefined
  const isAhead = ({ publisher, to }: Loss): boolean =>
    (holder.last.get(publisher) ?? 0) < to && !holder.losses.get(publisher)?.some(({ loss }) => loss.to >= to)
  if (waitsAtGap(ledger, sickness, isAhead)) return undefined
  for (const event of holder.reader.pending) {
    const heardAtMs = holder.heardAtMs.get(event.publisher.host.id) ?? 0
    if (event.copies === 0 || Math.max(event.acceptedAtMs, heardAtMs) >= dueMs || ledger.expires(event.subject))
      continue
    if (!hadItsId(holder.reader, event) && !holder.reader.holders.some(one => wasTold(ledger, one, event))) return event
  }
  return undefined
}

/** A stored job that has never been tried, though its key is free and every worker has been idle. */
function findUnstarted(ledger: Ledger, sickness: Sickness, queue: QueueRecord, dueMs: number): Publication | undefined {
  const workers = queue.workers.filter(({ open, owner }) => open && isUp(owner))
  if (
    !queue.checked ||
    queue.terms.mayBePaused ||
    queue.activeAtMs >= dueMs ||
    !workers.some(({ openedAtMs }) => openedAtMs < dueMs)
  )
    return undefined
  if (workers.some(({ held, waitMs }) => held > 0 || waitMs > RESUME_MS / 2)) return undefined
  const isFree = ({ key }: Publication): boolean =>
    key === undefined || !['running', 'failed'].includes(queue.byKey.get(key)?.outcome ?? '')
  const isHeldBack = ({ key, publisher, seq }: Publication): boolean =>
    key !== undefined && waitsAtGap(ledger, sickness, loss => loss.publisher === publisher.host.id && loss.to < seq)
  return ledger.confirmed.find(
    job =>
      job.acceptedAtMs + Math.max(0, job.delayMs ?? 0) < dueMs &&
      job.ttlMs === undefined &&
      job.id === undefined &&
      !queue.attempts.has(job) &&
      isBound(queue, job) &&
      isFree(job) &&
      !isHeldBack(job) &&
      !ledger.expires(job.subject),
  )
}

/** Looks for stored publishes, durables, replays and jobs that a sick replica has held up for too long. */
export function checkProgress(ledger: Ledger): void {
  const sickness = findOverdue(ledger)
  if (!sickness) return
  const dueMs = ledger.now() - RESUME_MS
  const stall = (stalled: object, what: string): void => {
    if (!ledger.stalled.has(stalled)) report(ledger, sickness, `${what} for over ${RESUME_MS / 1000} s`)
    ledger.stalled.add(stalled)
  }
  for (const call of ledger.storeCalls) {
    if (isStalled(call, dueMs) && canBeServed(ledger, sickness, call))
      stall(call, `${call.label} on ${call.owner.name} has not been answered`)
  }
  for (const reader of ledger.readers.filter(one => one.checked && replays(one))) {
    const [event] = reader.holders.flatMap(holder => findAwaited(ledger, sickness, holder, dueMs) ?? [])
    if (event) stall(reader, `${reader.label} has waited for ${describeEvent(event)}`)
  }
  for (const queue of ledger.queues.values()) {
    const job = findUnstarted(ledger, sickness, queue, dueMs)
    if (job) stall(queue, `The queue ${queue.name} has left its workers idle and ${describeEvent(job)} waiting`)
  }
}
