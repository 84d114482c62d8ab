import type { QueueInfo } from '@shoal/node'
import { ifAnswered } from '@shoal/node/runtime'
import type { Core, Handout, JobPage, Served, Session, Want } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { isFinal, jobId, jobNamed } from '@shoal/protocol/queue'
import type { Outcome, Settlement } from '@shoal/protocol/queue'
import { quote } from '@shoal/protocol/text'
import { Dispatcher } from './dispatcher.ts'
import { recordsOf } from './job-bytes.ts'
import type { Ledger } from './ledger.ts'
import { boundPatterns } from './state.ts'
import type { StoredJob } from './state.ts'
import { Recall, Strays } from './takeover.ts'

const MAX_BACKOFF_MS = 60_000
const MAX_SESSIONS = 10_000

/** A session, as the store sees it. */
export interface Holder extends Session {
  peer: Peer
}

/** Tells a caller to look for the queue's store again, and join it. */
export function elsewhere(): ShoalError {
  return new ShoalError('UNREACHABLE', 'The queue has moved, or has lost sight of this consumer.')
}

/** Keeps one queue's sessions, and applies their outcomes. */
export class QueueServer {
  readonly ledger: Ledger<Holder>
  /** Set once this store has begun to give the queue up. Resolves to whether its last state is on some disk. */
  resigned: Promise<boolean> | undefined
  readonly #core: Core
  readonly #name: string
  readonly #dispatcher: Dispatcher<Holder>
  readonly #holders = new Map<string, Holder>()
  readonly #recall: Recall
  readonly #strays: Strays<Holder>
  #consumers = 0
  #unconsumedAt: number
  #stopped = false

  constructor(core: Core, name: string, ledger: Ledger<Holder>) {
    this.#core = core
    this.#name = name
    this.ledger = ledger
    this.#recall = new Recall(core, name, ledger.state.workers ?? [])
    this.#strays = new Strays(ledger, (job, [, outcome, error]) => {
      this.#apply(job, outcome, error)
      ledger.journal.saveSoon()
    })
    this.#dispatcher = new Dispatcher(core, ledger.board, () => {
      if (this.#strays.size > 0) this.#strays.review(core.now())
      return this.#recall.awaited.size === 0
    })
    ledger.workers = () => this.#workersAmong([...this.#holders.values()])
    core.reporter.watchOver(this.#recall.done.then(() => this.#dispatcher.dispatch()))
    this.#unconsumedAt = core.now()
    ledger.filled.listen(() => this.#dispatcher.dispatch())
  }

  /** Since when a queue that goes with its last consumer has had none. */
  get abandonedAt(): number {
    const { settings, consumed } = this.ledger.state
    return settings.autoDelete && consumed && this.#consumers === 0 ? this.#unconsumedAt : Infinity
  }

  async join(peer: Peer, session: Session, holding: readonly string[]): Promise<void> {
    const { board, state } = this.ledger
    // A consumer that has crashed and restarted must not be kept out by its own last run.
    const rival = this.#rivalOf(peer, session)
    if (rival) await ifAnswered(this.#core.calls.ask(rival.peer, 'ping', {}))
    if (holding.length > 0) await this.ledger.fill()
    const known = this.#holders.get(keyOf(peer, session))
    if (this.#stopped || peer.state !== 'alive' || (known && known.epoch >= session.epoch)) throw elsewhere()

    const holder = known ?? this.#admit(peer, session)
    holder.epoch = session.epoch
    this.#dispatcher.dismiss(holder)
    const kept = new Set(holding.flatMap(id => this.ledger.jobWithId(id) ?? []))
    for (const job of board.heldBy(holder)) if (!kept.has(job)) this.#apply(job, 'return')
    this.#strays.release(holder)
    for (const id of holding) this.#strays.claim(id, holder)
    this.#recall.handleJoin(peer.id)
    state.consumed ||= session.role !== 'getter'
    this.#changed()
  }

  async take(peer: Peer, session: Session, want: Want, runs: boolean): Promise<Served<JobPage>> {
    const { state } = this.ledger
    const filling = this.ledger.fill()
    if (want.waitMs === 0) await Promise.all([filling, this.#recall.done])
    if (session.role === 'getter') this.#checkVacant(peer, session)
    const jobs = await this.#dispatcher.take(this.#holderOf(peer, session), want)
    return {
      handouts: this.#handouts(jobs, runs),
      batch: recordsOf(jobs),
      maxAttempts: state.settings.maxAttempts,
      ackTimeout: state.settings.ackTimeout,
    }
  }

  settle(peer: Peer, session: Session, settlements: readonly Settlement[]): void {
    this.#settle(this.#holderOf(peer, session), settlements)
    if (settlements.length > 0) this.#changed()
  }

  /** Returns whether a session ended. */
  leave(peer: Peer, session: Session, settlements: readonly Settlement[], started: readonly string[]): boolean {
    if (this.#stopped) throw elsewhere()
    const holder = this.#holders.get(keyOf(peer, session))
    this.#settle(holder ?? { ...session, peer }, settlements)
    this.#recall.handleJoin(peer.id)
    const blamed = new Set(started)
    if (holder) this.#remove(holder, 'Its consumer closed before settling it.', job => blamed.has(jobId(job)))
    this.#changed()
    return holder !== undefined
  }

  /** A worker that has died, or closed without a word, gives up its jobs at once. Returns whether a session ended. */
  handlePeerLost(peer: Peer): boolean {
    const lost = [...this.#holders.values()].filter(holder => holder.peer === peer)
    // The store cannot know which of them had begun.
    for (const holder of lost) this.#remove(holder, 'Its consumer died, or lost its connection.', () => true)
    if (lost.length > 0) this.#changed()
    return lost.length > 0
  }

  async info(): Promise<QueueInfo> {
    const ready = await this.ledger.countReady()
    const { board, state, letters } = this.ledger
    return {
      name: this.#name,
      subjects: boundPatterns(state),
      ready,
      inFlight: board.heldCount,
      dead: letters.count,
      lost: state.lost,
      consumers: this.#consumers,
      maxAttempts: state.settings.maxAttempts,
      ackTimeout: state.settings.ackTimeout,
    }
  }

  /** Has the consumers that are waiting ask again, and so learn of a change to the queue. */
  wake(): void {
    for (const holder of this.#holders.values()) this.#dispatcher.dismiss(holder)
  }

  /** Ends every session, with no blame. Consumers keep the outcomes that they could not send for the next store. */
  stop(): void {
    if (this.#stopped) return
    this.#stopped = true
    this.wake()
    // No more jobs go out, so the next store need not wait for a worker that holds none.
    const busy = [...this.#holders.values()].filter(holder => this.ledger.board.heldBy(holder).size > 0)
    const workers = this.#workersAmong([...busy, ...this.#strays.holders])
    this.ledger.workers = () => workers
    this.#holders.clear()
  }

  #workersAmong(holders: readonly Holder[]): string[] {
    return [...new Set([...this.#recall.awaited, ...holders.map(({ peer }) => peer.id)])]
  }

  #handouts(jobs: readonly StoredJob[], runs: boolean): Handout[] {
    const handouts: Required<Handout>[] = []
    let last: Required<Handout> | undefined
    for (const job of jobs) {
      const { publisher, attempt, suspect } = job
      const blocking = this.ledger.board.blocks(job)
      if (runs && last?.[0] === publisher && last[1] === attempt && last[2] === suspect && last[3] === blocking)
        last[4]++
      else handouts.push((last = [publisher, attempt, suspect, blocking, 1]))
    }
    return handouts
  }

  #holderOf(peer: Peer, session: Session): Holder {
    const holder = this.#holders.get(keyOf(peer, session))
    if (holder?.epoch !== session.epoch) throw elsewhere()
    return holder
  }

  /** The consumer that keeps this one out, if any. */
  #rivalOf(peer: Peer, session: Session): Holder | undefined {
    const sole = this.ledger.state.settings.exclusive || session.role === 'exclusive'
    for (const [key, other] of this.#holders) {
      if (other.role !== 'getter' && key !== keyOf(peer, session))
        return sole || other.role === 'exclusive' ? other : undefined
    }
    return undefined
  }

  #checkVacant(peer: Peer, session: Session): void {
    const rival = this.#rivalOf(peer, session)
    if (!rival) return
    throw new ShoalError(
      'QUEUE_IN_USE',
      `The queue ${quote(this.#name)} takes one consumer at a time, and ${quote(rival.peer.profile!.name)} has it. Try again once that one has closed.`,
    )
  }

  #admit(peer: Peer, session: Session): Holder {
    this.#checkVacant(peer, session)
    if (this.#holders.size >= MAX_SESSIONS)
      throw new ShoalError('LIMIT_REACHED', `A queue has at most ${MAX_SESSIONS} consumers. Close some.`)
    const holder = { ...session, peer }
    this.#holders.set(keyOf(peer, session), holder)
    if (session.role !== 'getter') this.#consumers++
    return holder
  }

  /** Only a job that ran alone takes the whole blame. */
  #remove(holder: Holder, error: string, blamed: (job: StoredJob) => boolean): void {
    this.#holders.delete(keyOf(holder.peer, holder))
    this.#dispatcher.dismiss(holder)
    this.#strays.release(holder)
    if (holder.role !== 'getter' && --this.#consumers === 0) this.#unconsumedAt = this.#core.now()
    for (const job of this.ledger.board.heldBy(holder)) {
      if (blamed(job)) this.#apply(job, job.alone ? 'retry' : 'shared', error, 0)
      else this.#apply(job, 'return')
    }
  }

  /** A consumer that was given up on may have finished its job after all. That counts, unless another is at it. */
  #settle(holder: Holder, settlements: readonly Settlement[]): void {
    const { board, letters } = this.ledger
    for (const settlement of settlements) {
      const [id, outcome, error, delayMs, also = []] = settlement
      const { publisher, seq: first } = jobNamed(id)
      const final = isFinal(settlement)
      for (const seq of [first, ...also]) {
        const job = board.jobs.get(publisher, seq)
        if (job && (final ? board.claim(job, holder) : board.holderOf(job) === holder)) {
          this.#apply(job, outcome, error, delayMs)
          continue
        }
        const other = jobId({ publisher, seq })
        if (!job && outcome === 'ack' && letters.has(other)) letters.set(other, undefined)
        else if (outcome !== 'start') this.#strays.settle(other, holder, settlement, this.#core.now())
      }
    }
  }

  #apply(job: StoredJob, outcome: Outcome, error = '', delayMs?: number): void {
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
      job.suspect = outcome === 'shared'
      ledger.board.putBack(job, waitMs > 0 ? this.#core.now() + waitMs : undefined)
    }
  }

  #changed(): void {
    this.ledger.journal.saveSoon()
    void this.ledger.fill()
    this.#dispatcher.dispatch()
  }
}

function keyOf(peer: Peer, { consumer }: Session): string {
  return `${peer.id}/${consumer}`
}
