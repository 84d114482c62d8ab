/**
 * Who holds which job of one queue. A store that has just taken the queue on is `recalling`: workers go on with the
 * jobs that they have begun, and nothing goes out until each has said what it holds or is gone. Then it is `serving`,
 * until it has `stopped` for good.
 *
 * A job has at most one holder. It leaves that holder only by an outcome, or when the session ends or joins again
 * without it. A consumer that falls silent keeps its jobs for the time that it was given. Only a job that has begun can
 * use a try, and only one that failed alone its last.
 */
import type { Peer } from '../membership/peer.ts'
import { Dispatcher } from './dispatcher.ts'
import type { Want } from './dispatcher.ts'
import type { Holder, Jobs, LeasedJob, Session } from './holders.ts'
import { isFinal, jobId, jobNamed } from './settlement.ts'
import type { Outcome, Settlement } from './settlement.ts'
import { Strays } from './strays.ts'

const MAX_BACKOFF_MS = 60_000

export class Leases<Job extends LeasedJob> {
  /** The sessions that are not getters. */
  consumers = 0
  /** When the last of them left. */
  unconsumedAt: number
  readonly #jobs: Jobs<Job>
  readonly #dispatcher: Dispatcher<Job>
  readonly #strays: Strays<Job>
  readonly #holders = new Map<string, Holder>()
  /** Sessions that have ended in silence, and until when each keeps its jobs. */
  readonly #silent = new Map<string, { holder: Holder; until: number }>()
  readonly #recalled: Set<string>
  /** Once it has stopped: the nodes that may still be running its jobs. */
  #lastWorkers: string[] | undefined

  /** `recalled` names the nodes that may hold jobs from an earlier store. */
  constructor(jobs: Jobs<Job>, recalled: Iterable<string>, now: number) {
    this.#jobs = jobs
    this.#recalled = new Set(recalled)
    this.#dispatcher = new Dispatcher(jobs)
    this.#strays = new Strays(jobs, (job, [, outcome, error], at) => {
      this.#apply(job, outcome, at, error)
      jobs.saveSoon()
    })
    this.unconsumedAt = now
  }

  get state(): 'recalling' | 'serving' | 'stopped' {
    return this.#lastWorkers ? 'stopped' : this.#recalled.size > 0 ? 'recalling' : 'serving'
  }

  get sessions(): number {
    return this.#holders.size
  }

  /** The nodes that the next store must recall. */
  get workers(): string[] {
    return this.#lastWorkers ?? this.#workersAmong([...this.#holders.values()])
  }

  holderOf(peer: Peer, session: Session): Holder | undefined {
    return this.#holders.get(keyOf(peer, session))
  }

  /** The consumer that keeps this one out, if any. */
  rivalOf(peer: Peer, session: Session): Holder | undefined {
    const sole = this.#jobs.settings.exclusive || session.role === 'exclusive'
    for (const [key, other] of this.#holders) {
      if (other.role !== 'getter' && key !== keyOf(peer, session))
        return sole || other.role === 'exclusive' ? other : undefined
    }
    return undefined
  }

  /** A recalled node has said what it holds, or is gone. */
  handleRecalled(node: string): void {
    this.#recalled.delete(node)
  }

  /** The consumer keeps the jobs in `holding` that have gone to no other, and gives back the rest. */
  handleJoin(peer: Peer, session: Session, holding: readonly string[]): void {
    const { board } = this.#jobs
    const known = this.holderOf(peer, session)
    const holder = known ?? this.#silent.get(keyOf(peer, session))?.holder ?? { ...session, peer }
    this.#silent.delete(keyOf(peer, session))
    if (!known && session.role !== 'getter') this.consumers++
    this.#holders.set(keyOf(peer, session), holder)
    holder.epoch = session.epoch
    this.dismiss(holder)
    const kept = new Set(holding.flatMap(id => this.#jobs.jobWithId(id) ?? []))
    for (const job of board.heldBy(holder)) if (!kept.has(job)) this.#apply(job, 'return', 0)
    this.#strays.release(holder)
    for (const id of holding) this.#strays.claim(id, holder)
    for (const job of board.heldBy(holder)) job.begun = true
  }

  /** `answer` is called once: at once, when there are jobs, or when the holder is dismissed. */
  handleWant(holder: Holder, want: Want, answer: (jobs: Job[]) => void, now: number): void {
    const jobs = this.#mayHandOut(now) ? this.#dispatcher.take(holder, want, now) : []
    if (jobs.length > 0 || want.waitMs === 0) answer(jobs)
    else this.#dispatcher.wait(holder, want, answer)
  }

  /** A consumer that was given up on may have finished its job after all. That counts, unless another is at it. */
  handleSettled(holder: Holder, settlements: readonly Settlement[], now: number): void {
    const { board } = this.#jobs
    for (const settlement of settlements) {
      const [id, outcome, error, delayMs, also = []] = settlement
      const named = jobNamed(id)
      // A string that was cut from another is slow to compare.
      const { publisher } = board.jobs.get(named.publisher, named.seq) ?? named
      const final = isFinal(settlement)
      for (let i = -1; i < also.length; i++) {
        const seq = i < 0 ? named.seq : also[i]
        const job = board.jobs.get(publisher, seq)
        if (job && (final ? board.claim(job, holder) : board.holderOf(job) === holder)) {
          this.#apply(job, outcome, now, error, delayMs)
          continue
        }
        const other = jobId({ publisher, seq })
        if (!job && outcome === 'ack' && this.#jobs.dropLetter(other)) continue
        if (outcome !== 'start' && outcome !== 'begin') this.#strays.settle(other, holder, settlement, now)
      }
    }
  }

  /** Of the jobs that it has not settled, those that it had `started` have used a try. */
  handleLeave(holder: Holder, started: readonly string[], now: number): void {
    const blamed = new Set(started)
    this.#remove(holder, 'Its consumer closed before settling it.', job => blamed.has(jobId(job)), now)
  }

  /** The session under which a consumer that is not joined still holds jobs, if any. */
  silentHolderOf(peer: Peer, session: Session): Holder | undefined {
    return this.#silent.get(keyOf(peer, session))?.holder
  }

  /**
   * A worker's process has ended, and it gives up its jobs at once, or it has fallen silent, and keeps them `until`.
   * Returns whether it had a session.
   */
  handlePeerLost(peer: Peer, now: number, until = now): boolean {
    const lost = [...this.#holders.values(), ...this.#silentHolders].filter(holder => holder.peer === peer)
    for (const holder of lost) {
      const key = keyOf(peer, holder)
      if (until <= now || this.#jobs.board.heldBy(holder).size === 0)
        this.#lose(holder, 'Its consumer died, or lost its connection.', now)
      else {
        this.#endSession(holder, now)
        this.#silent.set(key, { holder, until: Math.min(until, this.#silent.get(key)?.until ?? Infinity) })
      }
    }
    return lost.length > 0
  }

  /** Hands out what is ready, and returns when it should next be called. */
  poll(now: number): number {
    let deadline = Infinity
    for (const { holder, until } of this.#silent.values()) {
      if (until > now) deadline = Math.min(deadline, until)
      else {
        this.#lose(holder, 'Its consumer was silent for the whole ack timeout.', now)
        this.#jobs.saveSoon()
      }
    }
    if (!this.#mayHandOut(now)) return deadline
    this.#dispatcher.dispatch(now)
    return Math.min(deadline, this.#dispatcher.deadline)
  }

  /** When `poll` should next be called, if nothing else happens. */
  get deadline(): number {
    return this.#dispatcher.deadline
  }

  /** Ends one consumer's wait with no jobs, or those of all. */
  dismiss(holder?: Holder): void {
    for (const each of holder ? [holder] : this.#holders.values()) this.#dispatcher.answer(each, [])
  }

  /** Ends every session, with no blame. Consumers keep the outcomes that they could not send for the next store. */
  stop(): void {
    this.dismiss()
    // No more jobs go out, so the next store need not wait for a worker that holds none.
    const busy = [...this.#holders.values()].filter(holder => this.#jobs.board.heldBy(holder).size > 0)
    this.#lastWorkers ??= this.#workersAmong([...busy, ...this.#strays.holders])
    this.#holders.clear()
    this.#silent.clear()
  }

  #mayHandOut(now: number): boolean {
    if (this.#strays.size > 0) this.#strays.review(now)
    return this.state === 'serving' && !this.#jobs.restoring && !this.#jobs.settings.paused
  }

  get #silentHolders(): Holder[] {
    return [...this.#silent.values()].map(({ holder }) => holder)
  }

  #workersAmong(holders: readonly Holder[]): string[] {
    return [...new Set([...this.#recalled, ...[...holders, ...this.#silentHolders].map(({ peer }) => peer.id)])]
  }

  #endSession(holder: Holder, now: number): void {
    this.dismiss(holder)
    const wasJoined = this.#holders.delete(keyOf(holder.peer, holder))
    if (wasJoined && holder.role !== 'getter' && --this.consumers === 0) this.unconsumedAt = now
  }

  /** Word of a beginning may have died with the consumer. So all its jobs are suspects, which wait to be heard first. */
  #lose(holder: Holder, error: string, now: number): void {
    for (const job of this.#jobs.board.heldBy(holder)) job.suspect = true
    this.#remove(holder, error, job => job.begun || !holder.reports, now)
  }

  #remove(holder: Holder, error: string, blamed: (job: Job) => boolean, now: number): void {
    this.#endSession(holder, now)
    this.#silent.delete(keyOf(holder.peer, holder))
    this.#strays.release(holder)
    for (const job of this.#jobs.board.heldBy(holder)) {
      if (blamed(job)) this.#apply(job, job.alone ? 'retry' : 'shared', now, error, 0)
      else this.#apply(job, 'return', now)
    }
  }

  #apply(job: Job, outcome: Outcome, now: number, error = '', delayMs?: number): void {
    const jobs = this.#jobs
    const { maxAttempts, backoff } = jobs.settings
    job.alone = outcome === 'start'
    job.begun = job.alone || outcome === 'begin'
    if (job.begun) return
    if (outcome === 'ack') jobs.finish(job)
    else if (outcome === 'return') jobs.board.putBack(job)
    else if (outcome === 'reject' || (outcome === 'retry' && job.attempt >= maxAttempts)) jobs.finish(job, error)
    else {
      const waitMs =
        delayMs ?? Math.min(Math.max(backoff, MAX_BACKOFF_MS), backoff * 2 ** Math.min(30, job.attempt - 1))
      // A failure that may be another job's never uses up the last try.
      job.attempt = Math.min(job.attempt + 1, Math.max(2, maxAttempts))
      job.suspect = outcome === 'shared'
      jobs.board.putBack(job, waitMs > 0 ? now + waitMs : undefined)
    }
  }
}

function keyOf(peer: Peer, { consumer }: Session): string {
  return `${peer.id}/${consumer}`
}
