import { ShoalError } from '@shoal/protocol/error.ts'
import type { Peer } from '@shoal/protocol/membership/peer.ts'
import { quote } from '@shoal/protocol/quote.ts'
import { joinBatches } from '@shoal/protocol/wire/batch.ts'
import type { QueueInfo } from '../../api/queue-types.ts'
import type { Core } from '../../core/core.ts'
import type { JobPage, Session, Settlement } from '../../queue/methods.ts'
import type { Ledger } from './ledger.ts'
import type { StoredJob } from './state.ts'

const MAX_BACKOFF_MS = 60_000
const PAGE_BYTES = 4 * 1024 * 1024
const MAX_SESSIONS = 10_000

/** A session, as the store sees it. */
export interface Holder extends Session {
  peer: Peer
  /** Its request for jobs, while there are none. */
  waiting: { max: number; answer(jobs: StoredJob[]): void } | undefined
}

/** Hands one queue's jobs to its consumers, and takes their outcomes. */
export class QueueServer {
  readonly ledger: Ledger<Holder>
  readonly #core: Core
  readonly #name: string
  readonly #onAbandoned: () => void
  /** Those served longest ago come first. */
  readonly #holders = new Map<string, Holder>()
  #timerAt = Infinity
  #stopTimer: (() => void) | undefined

  constructor(core: Core, name: string, ledger: Ledger<Holder>, onAbandoned: () => void) {
    this.#core = core
    this.#name = name
    this.ledger = ledger
    this.#onAbandoned = onAbandoned
    ledger.filled.listen(() => this.#dispatch())
  }

  get #consumers(): Holder[] {
    return [...this.#holders.values()].filter(({ role }) => role !== 'getter')
  }

  async take(peer: Peer, session: Session, max: number, waitMs: number): Promise<JobPage> {
    const { ledger } = this
    const holder = this.#enter(peer, session)
    if (waitMs === 0 && max > 0) await ledger.fill()
    else this.fill()
    // The session may have ended during that wait.
    const open = this.#holders.get(keyOf(peer, session)) === holder
    let jobs = open ? ledger.board.take(holder, max, PAGE_BYTES, this.#core.now()) : []
    if (open && jobs.length === 0 && waitMs > 0) {
      holder.waiting?.answer([])
      jobs = await this.#core.waits.for<StoredJob[]>({}, String, answer => {
        const stop = this.#core.waits.after(waitMs, () => answer([]))
        holder.waiting = { max, answer }
        this.#armTimer()
        return () => {
          stop()
          holder.waiting = undefined
        }
      })
    }
    return {
      publishers: jobs.map(job => job.publisher),
      attempts: jobs.map(job => job.attempt),
      batch: joinBatches(jobs.map(job => job.record)),
    }
  }

  settle(peer: Peer, session: Session, settlements: readonly Settlement[], leave: boolean): void {
    const { board } = this.ledger
    const holder = this.#holders.get(keyOf(peer, session))
    for (const settlement of holder?.epoch === session.epoch ? settlements : []) {
      const job = board.jobs.get(settlement[0])
      if (job && board.holders.get(job) === holder) this.#apply(job, settlement)
    }
    if (leave && holder) this.#remove(holder, false)
    this.#changed()
  }

  /** A worker that has died, or closed without a word, gives up its jobs at once. */
  handlePeerLost(peer: Peer): void {
    for (const holder of this.#holders.values()) if (holder.peer === peer) this.#remove(holder, true)
    this.#changed()
  }

  fill(): void {
    this.#core.reporter.watchOver(this.ledger.fill())
  }

  async info(): Promise<QueueInfo> {
    const { ledger } = this
    const { board, state } = ledger
    await ledger.save()
    const unread = await ledger.countUnread()
    let dead = 0
    for (const { revision } of ledger.letters()) if (revision > state.redriven) dead++
    return {
      name: this.#name,
      subjects: state.bindings.filter(({ until }) => !until).map(({ pattern }) => pattern),
      ready: board.jobs.size - board.holders.size + unread,
      inFlight: board.holders.size,
      dead,
      lost: state.lost,
      consumers: this.#consumers.length,
      maxAttempts: state.settings.maxAttempts,
      ackTimeout: state.settings.ackTimeout,
    }
  }

  stop(): void {
    this.ledger.stopped = true
    this.#stopTimer?.()
    for (const { waiting } of this.#holders.values()) waiting?.answer([])
    this.#holders.clear()
  }

  #enter(peer: Peer, session: Session): Holder {
    const key = keyOf(peer, session)
    const known = this.#holders.get(key)
    if (known && known.epoch >= session.epoch) return known
    if (known) this.#release(known, true)
    else if (this.#holders.size >= MAX_SESSIONS)
      throw new ShoalError('LIMIT_REACHED', `A queue has at most ${MAX_SESSIONS} consumers.`)
    else {
      const [other] = this.#consumers
      const sole = this.ledger.state.settings.exclusive || session.role === 'exclusive' || other?.role === 'exclusive'
      if (other && sole) {
        other.peer.path.check()
        throw new ShoalError(
          'QUEUE_IN_USE',
          `The queue ${quote(this.#name)} takes one consumer at a time, and ${quote(other.peer.profile!.name)} has it.`,
        )
      }
    }
    const holder = { ...session, peer, waiting: undefined }
    this.#holders.set(key, holder)
    return holder
  }

  #remove(holder: Holder, died: boolean): void {
    this.#holders.delete(keyOf(holder.peer, holder))
    this.#release(holder, died)
    if (holder.role !== 'getter' && this.#consumers.length === 0 && this.ledger.state.settings.autoDelete)
      this.#onAbandoned()
  }

  /** The store cannot know which of a dead worker's jobs ran, so only one that ran alone is blamed. */
  #release(holder: Holder, died: boolean): void {
    holder.waiting?.answer([])
    const error = died ? 'Its consumer died, or lost its connection.' : 'Its consumer closed before settling it.'
    for (const [job, held] of this.ledger.board.holders) {
      if (held === holder) this.#apply(job, [job.id, job.alone ? 'retry' : 'shared', error, 0])
    }
  }

  #apply(job: StoredJob, [, outcome, error = '', delayMs]: Settlement): void {
    const { ledger } = this
    const { maxAttempts, backoff } = ledger.state.settings
    job.alone = outcome === 'start'
    if (outcome === 'start') return
    if (outcome === 'ack') ledger.finish(job)
    else if (outcome === 'return') ledger.board.putBack(job)
    else if (outcome === 'reject' || (outcome === 'retry' && job.attempt >= maxAttempts)) ledger.finish(job, error)
    else {
      const waitMs =
        delayMs ?? Math.min(Math.max(backoff, MAX_BACKOFF_MS), backoff * 2 ** Math.min(30, job.attempt - 1))
      // A failure that may be another job's never uses up the last try.
      job.attempt = Math.min(job.attempt + 1, Math.max(2, maxAttempts))
      ledger.board.putBack(job, waitMs > 0 ? this.#core.now() + waitMs : undefined)
    }
  }

  #changed(): void {
    if (this.ledger.stopped) return
    this.ledger.saveSoon()
    this.fill()
    this.#dispatch()
  }

  #dispatch(): void {
    const now = this.#core.now()
    for (const [key, holder] of this.#holders) {
      if (!holder.waiting) continue
      const jobs = this.ledger.board.take(holder, holder.waiting.max, PAGE_BYTES, now)
      if (jobs.length === 0) break
      holder.waiting.answer(jobs)
      this.#holders.delete(key)
      this.#holders.set(key, holder)
    }
    this.#armTimer()
  }

  /** Wakes waiting consumers when a retry falls due. */
  #armTimer(): void {
    const dueAt = this.ledger.board.nextDueAt
    if (dueAt >= this.#timerAt || ![...this.#holders.values()].some(({ waiting }) => waiting)) return
    this.#stopTimer?.()
    this.#timerAt = dueAt
    this.#stopTimer = this.#core.waits.after(Math.max(1, Math.ceil(dueAt - this.#core.now())), () => {
      this.#timerAt = Infinity
      this.#dispatch()
    })
  }
}

function keyOf(peer: Peer, { consumer }: Session): string {
  return `${peer.id}/${consumer}`
}
