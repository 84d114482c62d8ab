import type { QueueInfo } from '@shoal/node'
import { ifAnswered } from '@shoal/node/runtime'
import type { Core, Handout, JobPage, Served } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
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

/** Tells a caller to look for the queue's store again, and join it. */
export function elsewhere(): ShoalError {
  return new ShoalError('UNREACHABLE', 'The queue has moved, or has lost sight of this consumer.')
}

/** Drives one queue's leases: it answers consumers' calls, reads jobs for them, and keeps the time. */
export class QueueServer {
  readonly ledger: Ledger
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
    this.#leases = new Leases(ledger, workers, core.now())
    this.#recall = new Recall(core, name, workers, node => this.#leases.handleRecalled(node))
    ledger.workers = () => this.#leases.workers
    core.reporter.watchOver(this.#recall.done.then(() => this.#poll()))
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
    if (holding.length > 0) await this.ledger.fill()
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
    const filling = this.ledger.fill()
    if (want.waitMs === 0) await Promise.all([filling, this.#recall.done])
    if (session.role === 'getter') this.#checkVacant(peer, session)
    const holder = this.#holderOf(peer, session)
    const jobs = await core.waits.for<StoredJob[]>({}, String, answer => {
      this.#leases.handleWant(holder, want, answer, core.now())
      this.#pollAt(this.#leases.deadline)
      return core.waits.after(want.waitMs, () => this.#leases.dismiss(holder))
    })
    const { maxAttempts, ackTimeout } = this.ledger.settings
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
    const holder = leases.holderOf(peer, session)
    leases.handleSettled(holder ?? { ...session, peer }, settlements, this.#core.now())
    this.#recall.handleJoin(peer.id)
    if (holder) leases.handleLeave(holder, started, this.#core.now())
    this.#changed()
    return holder !== undefined
  }

  /** Returns whether a session ended. */
  handlePeerLost(peer: Peer): boolean {
    const ended = this.#leases.handlePeerLost(peer, this.#core.now())
    if (ended) this.#changed()
    return ended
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
      consumers: this.#leases.consumers,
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
    void this.ledger.fill()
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
      this.#poll()
    })
  }
}
