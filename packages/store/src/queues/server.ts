import type { QueueInfo } from '@shoal/node'
import { ifAnswered } from '@shoal/node/runtime'
import type { Core, Handout, JobPage, Served } from '@shoal/node/runtime'
import { REMEMBER_MS, ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { Leases } from '@shoal/protocol/queue'
import type { Holder, Session, Settlement, Want } from '@shoal/protocol/queue'
import { quote } from '@shoal/protocol/text'
import { recordsOf } from './job-bytes.ts'
import type { Ledger } from './ledger.ts'
import { Recall } from './recall.ts'
import { boundPatterns } from './state.ts'
import type { StoredJob } from './state.ts'

const MAX_SESSIONS = 10_000
const RECALL_WAITING_MS = 2000

/** Tells a caller to look for the queue's store again, and join it. */
export function elsewhere(): ShoalError {
  return new ShoalError('UNREACHABLE', 'The queue has moved, or has lost sight of this consumer.')
}

/** Drives one queue's leases: it answers consumers' calls, reads jobs for them, and keeps the time. */
export class QueueServer {
  readonly ledger: Ledger
  /** Resolves once it is known which jobs are running. */
  readonly recalled: Promise<void>
  /** Set once this store has begun to give the queue up. Resolves to whether its last state is on some disk. */
  resigned: Promise<boolean> | undefined
  readonly #core: Core
  readonly #name: string
  readonly #leases: Leases<StoredJob>
  readonly #recall: Recall
  #timerAt = Infinity
  #stopTimer: (() => void) | undefined

  constructor(core: Core, name: string, ledger: Ledger) {
    this.#core = core
    this.#name = name
    this.ledger = ledger
    const workers = (ledger.state.workers ?? []).filter(id => !core.engine.members.sync.hasDeparted(id))
    this.#leases = new Leases(ledger.jobs, workers, core.now())
    this.#recall = new Recall(core, name, workers, node => this.#leases.handleRecalled(node))
    ledger.workers = () => this.#leases.workers
    this.recalled = this.#recall.done.then(() => {
      ledger.recalling = false
      ledger.fill()
      this.#poll()
    })
    core.reporter.watchOver(this.recalled)
    ledger.filled.listen(() => this.#poll())
  }

  /** Since when a queue that goes with its last consumer has had none. */
  get abandonedAt(): number {
    const { settings, consumed } = this.ledger.state
    return settings.autoDelete && consumed && this.#leases.consumers === 0 ? this.#leases.unconsumedAt : Infinity
  }

  async join(peer: Peer, session: Session, holding: readonly string[]): Promise<void> {
    const leases = this.#leases
    // A consumer that has crashed and restarted must not be kept out by its own last run.
    const rival = leases.rivalOf(peer, session)
    if (rival) await ifAnswered(this.#core.calls.ask(rival.peer, 'ping', {}))
    if (holding.length > 0) await this.ledger.fillUntil(() => !this.ledger.jobs.hasRoom)
    const known = leases.holderOf(peer, session)
    if (leases.state === 'stopped' || peer.state !== 'alive' || (known && known.epoch >= session.epoch))
      throw elsewhere()
    if (!known) this.#checkVacant(peer, session)
    if (!known && leases.sessions >= MAX_SESSIONS)
      throw new ShoalError('LIMIT_REACHED', `A queue has at most ${MAX_SESSIONS} consumers. Close some.`)

    leases.handleJoin(peer, session, holding)
    this.#recall.handleJoin(peer.id)
    this.ledger.state.consumed ||= session.role !== 'getter'
    this.#changed()
  }

  async take(peer: Peer, session: Session, want: Want, runs: boolean): Promise<Served<JobPage>> {
    const core = this.#core
    const { ledger } = this
    const { ready } = ledger.jobs.board
    // A queue that goes by priority must look at all its jobs to know which is first.
    const enough = (): boolean => !ledger.state.settings.byPriority && ready.size > 0 && !ready.pageWithin(1, 1)
    if (want.waitMs === 0) await Promise.all([ledger.fillUntil(enough), this.recalled])
    ledger.fill()
    if (session.role === 'getter') this.#checkVacant(peer, session)
    const holder = this.#holderOf(peer, session)
    const jobs = await core.waits.for<StoredJob[]>({}, String, answer => {
      this.#leases.handleWant(holder, want, answer, core.now())
      this.#pollAt(this.#leases.deadline)
      return core.waits.after(want.waitMs, () => this.#leases.dismiss(holder))
    })
    ledger.readAhead.handleTaken(jobs.length, core.now())
    if (jobs.length > 0) ledger.fill()
    const { maxAttempts, ackTimeout } = ledger.state.settings
    return { handouts: this.#handouts(jobs, runs), batch: recordsOf(jobs), maxAttempts, ackTimeout }
  }

  settle(peer: Peer, session: Session, settlements: readonly Settlement[]): void {
    this.#leases.handleSettled(this.#holderOf(peer, session), settlements, this.#core.now())
    if (settlements.length > 0) this.#changed()
  }

  /** Returns whether a session ended. */
  leave(peer: Peer, session: Session, settlements: readonly Settlement[], started: readonly string[]): boolean {
    const leases = this.#leases
    if (leases.state === 'stopped') throw elsewhere()
    const holder = leases.holderOf(peer, session) ?? leases.silentHolderOf(peer, session)
    leases.handleSettled(holder ?? { ...session, peer }, settlements, this.#core.now())
    this.#recall.handleJoin(peer.id)
    if (holder) leases.handleLeave(holder, started, this.#core.now())
    this.#changed()
    return holder !== undefined
  }

  /** Returns whether a session ended. A process that has ended has its link reset, and one that is only silent does not. */
  handlePeerLost(peer: Peer, clean: boolean): boolean {
    const now = this.#core.now()
    const { linked, timedOut, heardAt } = peer.path
    const { ackTimeout } = this.ledger.state.settings
    const until = !clean && (linked || timedOut) ? heardAt + (ackTimeout < Infinity ? ackTimeout : REMEMBER_MS) : now
    const ended = this.#leases.handlePeerLost(peer, now, until)
    if (ended) this.#changed()
    return ended
  }

  /** Has the workers give back the jobs that they have not begun. One that does not answer in time may still begin them. */
  async recallWaiting(): Promise<void> {
    const core = this.#core
    const workers = this.#leases.workers.flatMap(id => (core.isAlive(id) ? core.peer(id)! : []))
    await Promise.allSettled(
      workers.map(peer => core.calls.ask(peer, 'rejoinQueue', { name: this.#name }, { timeout: RECALL_WAITING_MS })),
    )
  }

  async info(): Promise<QueueInfo> {
    const { ready, delayed } = await this.ledger.countWaiting()
    const { state } = this.ledger
    const { board, letters } = this.ledger.jobs
    return {
      name: this.#name,
      subjects: boundPatterns(state),
      ready,
      delayed,
      inFlight: board.heldCount,
      dead: letters.count,
      lost: state.lost,
      consumers: this.#leases.consumers,
      paused: state.settings.paused ?? false,
      maxAttempts: state.settings.maxAttempts,
      ackTimeout: state.settings.ackTimeout,
    }
  }

  /** Has the consumers that are waiting ask again, and so learn of a change to the queue. */
  wake(): void {
    this.#leases.dismiss()
  }

  stop(): void {
    this.#leases.stop()
  }

  #handouts(jobs: readonly StoredJob[], runs: boolean): Handout[] {
    const handouts: Handout[] = []
    const { board, moment } = this.ledger.jobs
    // A batch that waited to fill would begin more tries at once than the rate limit allows.
    const paced = Boolean(this.ledger.state.settings.rateLimit)
    let last: Handout | undefined
    for (const job of jobs) {
      const { publisher, attempt, suspect, expiresAt } = job
      const blocking = paced || board.blocks(job)
      if (expiresAt < Infinity) {
        handouts.push([publisher, attempt, suspect, blocking, 1, expiresAt - moment.wall])
        last = undefined
      } else if (runs && last?.[0] === publisher && last[1] === attempt && last[2] === suspect && last[3] === blocking)
        last[4]!++
      else handouts.push((last = [publisher, attempt, suspect, blocking, 1]))
    }
    return handouts
  }

  #holderOf(peer: Peer, session: Session): Holder {
    const holder = this.#leases.holderOf(peer, session)
    if (holder?.epoch !== session.epoch) throw elsewhere()
    return holder
  }

  #checkVacant(peer: Peer, session: Session): void {
    const rival = this.#leases.rivalOf(peer, session)
    if (!rival) return
    throw new ShoalError(
      'QUEUE_IN_USE',
      `The queue ${quote(this.#name)} takes one consumer at a time, and ${quote(rival.peer.profile!.name)} has it. Try again once that one has closed.`,
    )
  }

  #changed(): void {
    this.ledger.saveSoon()
    this.ledger.fill()
    this.#poll()
  }

  #poll(): void {
    this.#pollAt(this.#leases.poll(this.#core.now()))
  }

  #pollAt(deadline: number): void {
    if (deadline >= this.#timerAt) return
    this.#stopTimer?.()
    this.#timerAt = deadline
    this.#stopTimer = this.#core.waits.after(Math.max(1, Math.ceil(deadline - this.#core.now())), () => {
      this.#timerAt = Infinity
      this.ledger.fill()
      this.#poll()
    })
  }
}
