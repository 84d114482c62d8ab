import { Agenda } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { Activity, PUBLISHER_GRACE_MS, Search } from '@shoal/protocol/recovery'
import type { Call, Need, RecoveryContext, Step } from '@shoal/protocol/recovery'
import type { Core } from '../core/core.ts'
import { isDiskFault } from '../core/waits.ts'
import type { Roster } from './roster.ts'

/** Runs the recovery machine on a host: it gives it the time, sends its calls, and polls it at its deadlines. */
export class RecoveryDriver implements RecoveryContext {
  readonly self: string
  readonly stores: Roster
  readonly tails: { bytes: number }
  readonly agenda = new Agenda(() => this.#core.host.clock.defer(() => this.#poll()))
  readonly #core: Core
  readonly #goneAt = new WeakMap<Peer, number>()
  #stopTimer: (() => void) | undefined

  constructor(core: Core, roster: Roster) {
    this.#core = core
    this.self = core.host.id
    this.stores = roster
    this.tails = core.tails
    core.peerLost.listen(peer => this.#goneAt.set(peer, core.now()))
  }

  get now(): number {
    return this.#core.now()
  }

  peer(id: string): Peer | undefined {
    return this.#core.peer(id)
  }

  mayReturn(publisher: string): boolean {
    const peer = this.peer(publisher)
    return peer !== undefined && (peer.state === 'alive' || this.now - this.#goneAt.get(peer)! < PUBLISHER_GRACE_MS)
  }

  send(call: Call): void {
    void this.stores
      .ask(call.peer, call.name, call.args, { inPieces: call.name === 'replay' })
      .catch(() => undefined)
      .then(answer => this.#core.waits.closed || call.settle(answer))
  }

  /** A store reports its own disk's faults. */
  fail(error: unknown): void {
    if (!isDiskFault(error)) this.#core.reporter.fail(error)
  }

  /** One pass over the sources of a range, for a store that fills a gap of its own. */
  search(need: Omit<Need, 'patience' | 'keptTo'>): Promise<Step> {
    return this.#core.waits.for<Step>({}, String, resolve => {
      const activity = new Activity(this, () => {
        const step = search.poll()
        if (step) resolve(step)
      })
      const search = new Search(activity, { ...need, keptTo: 0, patience: 'none' })
      activity.run()
      return () => activity.stop()
    })
  }

  #poll(): void {
    const { waits } = this.#core
    if (waits.closed) return
    this.#stopTimer?.()
    const deadline = this.agenda.poll(this.now)
    this.#stopTimer = waits.after(Math.ceil(deadline - this.now), () => this.#poll())
  }
}
