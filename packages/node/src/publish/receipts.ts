import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { invalidOption } from '../contract/checks.ts'
import type { PublishOptions, WaitOptions } from '../contract/options.ts'
import type { Core } from '../core/core.ts'
import { closedError } from '../core/waits.ts'
import { noStore } from '../recovery/roster.ts'
import type { LiveStore, Roster } from '../recovery/roster.ts'

export const STORED_TIMEOUT_MS = 15_000
const SWEEP_MS = 500
/** So that the first of a long run does not wait for the last. */
const MAX_SHARING = 128
const UNKNOWN = 'The event went to live subscribers and may yet be stored, so publishing it again may repeat it.'

export type Stored = true | number | 'majority'

/** So many stores must sync the events on this subject. */
export interface Quorum {
  subject: string
  count: number
  /** The ids of those that have. One that has died since still counts: it is on its disk. */
  synced: string[]
}

interface Receipt {
  first: number
  last: number
  quorums: Quorum[]
  deadline: number
  resolve(): void
  reject(error: unknown): void
}

export function checkStored(stored: PublishOptions['stored']): void {
  if (
    stored === undefined ||
    typeof stored === 'boolean' ||
    stored === 'majority' ||
    (Number.isInteger(stored) && stored >= 0)
  )
    return
  throw invalidOption('stored', 'true, a number of stores or "majority"', stored)
}

/** Publishes that wait for stores to sync them. */
export class Receipts {
  readonly #core: Core
  readonly #roster: Roster
  #waiting: Receipt[] = []
  #sweeping = false
  /** The newest receipt, while the events of this turn may still join it. */
  #open: { receipt: Receipt; promise: Promise<void> } | undefined

  constructor(core: Core, roster: Roster) {
    this.#core = core
    this.#roster = roster
    core.progressed.listen(() => this.#review(false))
    core.polled.listen(() => (this.#open = undefined))
  }

  get count(): number {
    return this.#waiting.length
  }

  /** The error, if too few stores are running to confirm a subject. */
  lackFor(subject: string, stored: Stored): ShoalError | undefined {
    const { live, known } = this.#roster.keepersOf(subject)
    const count = countOf(stored, known)
    if (live.length >= count) return undefined
    if (live.length === 0) return noStore(subject)
    return new ShoalError(
      'NO_STORE',
      `${count} stores must confirm ${quote(subject)}, but only ${live.length} of the ${known} known can be reached. The event was not published.`,
    )
  }

  /** Throws if the stores that are running could not confirm, so that nothing is published. */
  quorumFor(subject: string, stored: Stored): Quorum {
    const { live, known } = this.#roster.keepersOf(subject)
    const count = countOf(stored, known)
    if (live.length < count) throw this.lackFor(subject, stored)
    const quorum = { subject, count, synced: [] }
    const fault = faultOf(quorum, live, 'The event was not published.')
    if (!fault) return quorum
    // Nothing else would show that a disk has recovered, if the ack that said so was lost.
    for (const { peer } of live) if (peer.route?.fault !== 'none') peer.route?.sendStatus()
    throw fault
  }

  /** Resolves once events `first` to `last` are synced. Most have no timer of their own, which would cost more than the publish. */
  await(first: number, last: number, quorums: Quorum[], options: WaitOptions): Promise<void> {
    if (options.timeout === undefined && options.signal === undefined) {
      return new Promise((resolve, reject) => this.#add({ first, last, quorums, deadline: 0, resolve, reject }))
    }
    const { timeout = STORED_TIMEOUT_MS, signal } = options
    return this.#core.waits.for<void>(
      { timeout, signal },
      () => late(quorums),
      (resolve, reject) => {
        const receipt = { first, last, quorums, deadline: Infinity, resolve, reject }
        this.#add(receipt)
        return () => void (receipt.deadline = -1)
      },
    )
  }

  /** The same for one event. A run of them on one subject in one turn is synced together, and so shares a receipt. */
  awaitOne(seq: number, quorum: Quorum): Promise<void> {
    if (this.#open) {
      const { receipt, promise } = this.#open
      const { subject, count } = receipt.quorums[0]
      if (
        receipt.last === seq - 1 &&
        seq - receipt.first < MAX_SHARING &&
        subject === quorum.subject &&
        count === quorum.count
      ) {
        receipt.last = seq
        return promise
      }
    }
    let receipt!: Receipt
    const promise = new Promise<void>((resolve, reject) => {
      receipt = { first: seq, last: seq, quorums: [quorum], deadline: 0, resolve, reject }
    })
    this.#add(receipt)
    this.#open = { receipt, promise }
    return promise
  }

  close(): void {
    this.#open = undefined
    for (const { reject } of this.#waiting.splice(0))
      reject(new ShoalError('CLOSED', `The node closed before a store confirmed. ${UNKNOWN}`))
  }

  #add(receipt: Receipt): void {
    if (this.#core.waits.closed) return receipt.reject(closedError())
    this.#waiting.push(receipt)
    this.#keepSweeping()
  }

  #keepSweeping(): void {
    if (this.#sweeping || this.#waiting.length === 0) return
    this.#sweeping = true
    this.#core.waits.after(SWEEP_MS, () => {
      this.#sweeping = false
      this.#review(true)
      this.#keepSweeping()
    })
  }

  #review(sweep: boolean): void {
    this.#open = undefined
    if (this.#waiting.length === 0) return
    const routes = this.#roster.live.map(({ peer }) => peer.route)
    const furthest =
      sweep || routes.some(route => route && route.fault !== 'none')
        ? Infinity
        : Math.max(...routes.map(route => route?.done ?? 0))
    if (this.#waiting[0].last > furthest) return
    const now = this.#core.now()
    this.#waiting = this.#waiting.filter(receipt => {
      if (receipt.last > furthest) return true
      if (this.#settle(receipt) || receipt.deadline < 0) return false
      if (!sweep) return true
      receipt.deadline ||= now + STORED_TIMEOUT_MS
      if (now >= receipt.deadline) receipt.reject(new ShoalError('TIMEOUT', late(receipt.quorums)))
      return now < receipt.deadline
    })
  }

  /** Returns whether the receipt has been resolved or rejected. */
  #settle({ first, last, quorums, resolve, reject }: Receipt): boolean {
    let met = true
    for (const quorum of quorums) {
      const { live } = this.#roster.keepersOf(quorum.subject)
      for (const { id, peer } of live) {
        const { route } = peer
        if (route && route.applied > 0 && route.done >= last && route.missing < first && !quorum.synced.includes(id))
          quorum.synced.push(id)
      }
      if (quorum.synced.length >= quorum.count) continue
      met = false
      const fault = faultOf(quorum, live, UNKNOWN)
      if (!fault) continue
      reject(fault)
      return true
    }
    if (met) resolve()
    return met
  }
}

/** The error, if stores that cannot write leave too few that can. */
function faultOf({ count, synced }: Quorum, live: readonly LiveStore[], outcome: string): ShoalError | undefined {
  if (!live.some(hasFault)) return undefined
  const faulty = live.filter(store => hasFault(store) && !synced.includes(store.id))
  if (faulty.length === 0 || live.length - faulty.length >= count) return undefined
  const { route, profile } = faulty[0].peer
  return route!.fault === 'full'
    ? new ShoalError(
        'STORE_FULL',
        `The disk of the store ${quote(profile!.name)} is full. Make room there, or set its \`maxBytes\`. ${outcome}`,
      )
    : new ShoalError('STORE_FAILED', `The store ${quote(profile!.name)} cannot write to its disk. ${outcome}`)
}

function countOf(stored: Stored, known: number): number {
  return stored === 'majority' ? Math.floor(known / 2) + 1 : Number(stored)
}

function hasFault({ peer }: LiveStore): boolean {
  return peer.route !== undefined && peer.route.fault !== 'none'
}

function late(quorums: readonly Quorum[]): string {
  const { synced, count, subject } = quorums.find(quorum => quorum.synced.length < quorum.count) ?? quorums[0]
  return `Only ${synced.length} of ${count} stores confirmed ${quote(subject)} in time. ${UNKNOWN}`
}
