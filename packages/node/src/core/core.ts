import { CONTROL_TOPIC, Engine, ShoalError } from '@shoal/protocol'
import type { Counters, Observer, Peer, Sink } from '@shoal/protocol'
import type { Departure } from '@shoal/protocol/wire'
import type { Host } from '../contract/host.ts'
import type { BehaviourOptions } from '../contract/options.ts'
import type { Join } from '../contract/reports.ts'
import { Calls } from './calls.ts'
import { Reporter } from './reporter.ts'
import { settingsFor } from './settings.ts'
import type { Role } from './settings.ts'
import { Signal } from './signal.ts'
import { TimeSlice } from './time-slice.ts'
import { Waits } from './waits.ts'

const POLL_RETRY_MS = 100

/** What takes in other nodes' events: a node's subscriptions, or a store's intake. */
export interface Receiver {
  sinkFor(peer: Peer): Sink
  handleGone(peer: Peer): void
  handleDeparted(departure: Departure, peer: Peer | undefined): void
  handleForgotten(peer: Peer): void
}

/** Runs the protocol on a host, and is what every other part of a node is built on. */
export class Core {
  readonly host: Host
  readonly engine: Engine
  readonly counters: Counters
  readonly waits: Waits
  readonly slice: TimeSlice
  readonly reporter: Reporter
  readonly calls: Calls
  /** Memory held by the tails of all publishers. */
  readonly tails = { bytes: 0 }
  receiver!: Receiver

  /** Takes what would otherwise be thrown at the engine, a timer or a socket. */
  readonly #fail = (error: unknown): void => this.reporter.fail(error)

  /** A peer is gone, or has closed. */
  readonly peerLost = new Signal<[peer: Peer, clean: boolean]>(this.#fail)
  /** The link of a peer that was gone already has ended. */
  readonly linkLost = new Signal<[peer: Peer]>(this.#fail)
  /** Members or adverts have changed. Raised after the turn, once. */
  readonly meshChanged = new Signal(this.#fail)
  /** Subscribers have confirmed more. Raised after the turn, once. */
  readonly progressed = new Signal(this.#fail)
  readonly polled = new Signal(this.#fail)

  readonly #ready = new Signal()
  readonly #confirmations = new Map<number, { promise: Promise<void>; resolve(): void }>()
  #confirmedVersion = 0
  #pollPending = false
  #timerAt = Infinity
  #cancelTimer: (() => void) | undefined
  #hasProgressed = false
  #hasChanged = false

  constructor(host: Host, options: BehaviourOptions, role: Role = { store: '', pastMs: 0 }) {
    this.host = host
    this.waits = new Waits(host.clock, this.#fail)
    this.slice = new TimeSlice(host.clock, this.#fail)
    this.engine = new Engine(
      settingsFor(host, options, role),
      host.network,
      this.#observer(),
      () => host.random(),
      this.now(),
    )
    this.counters = this.engine.context.counters
    this.reporter = new Reporter(host, options.logger, this.counters)
    this.calls = new Calls(this)
    this.calls.serve('ping', () => ({}))
  }

  get name(): string {
    return this.engine.context.settings.profile.name
  }

  get self(): Peer {
    return this.engine.members.self
  }

  now(): number {
    return this.host.clock.now()
  }

  /** The member with this id, this node included, whether alive or gone. */
  peer(id: string): Peer | undefined {
    const peer = id === this.host.id ? this.self : this.engine.members.peers.get(id)
    return peer?.profile && peer
  }

  isAlive(id: string): boolean {
    return this.peer(id)?.state === 'alive'
  }

  /** A number above every stamp that this node has made or seen, and close to the wall clock in microseconds. */
  nextStamp(seen = 0): number {
    const { context } = this.engine
    return (context.stamp = Math.max(context.stamp + 1, seen + 1, this.host.clock.wall() * 1000))
  }

  sawStamp(stamp: number): void {
    this.engine.context.stamp = Math.max(this.engine.context.stamp, stamp)
  }

  /** Resolves once live peers have confirmed the changes to this node's interest made in this turn, or it closes. */
  confirmed(version = this.engine.members.announcer.nextVersion): Promise<void> {
    if (this.waits.closed || version <= this.#confirmedVersion) return Promise.resolve()
    let confirmation = this.#confirmations.get(version)
    if (!confirmation) {
      let resolve!: () => void
      confirmation = { promise: new Promise(done => (resolve = done)), resolve }
      this.#confirmations.set(version, confirmation)
    }
    return confirmation.promise
  }

  /** Runs `task`, and reports what it throws. */
  contain(task: () => void): void {
    try {
      task()
    } catch (error) {
      this.#fail(error)
    }
  }

  /** Joins the mesh. */
  async start(): Promise<void> {
    const { engine, host, waits, slice } = this
    // What the node wants from the outset is then part of its first word to any peer.
    this.#poll()
    host.network.join('gossip', CONTROL_TOPIC)
    await host.network.start({
      frame: (lane, neighbour, bytes, shared) =>
        slice.input(() => waits.closed || engine.handleFrame(lane, neighbour, bytes, shared, this.now()), bytes.length),
      sealedFrame: (neighbour, sizeBytes, open) =>
        slice.input(() => {
          const bytes = waits.closed ? undefined : open()
          if (bytes) engine.handleFrame('datagram', neighbour, bytes, false, this.now())
        }, sizeBytes),
      linkUp: (id, dialled) => slice.input(() => waits.closed || engine.members.handleLinkUp(id, dialled, this.now())),
      linkDown: (id, timedOut) => slice.input(() => waits.closed || this.#handleLinkDown(id, timedOut)),
      problem: (code, message, cause) =>
        this.reporter.emit('error', new ShoalError(code, message, cause === undefined ? undefined : { cause })),
    })
    engine.members.joining.handleSeeded(this.now())
    await waits.until(this.#ready, () => engine.members.joining.done)
  }

  /** Tells peers of the close, waits at most `timeoutMs` for them to hear, and releases the network. */
  async stop(timeoutMs: number): Promise<void> {
    const heard = new Signal()
    let awaited = 0
    awaited += this.engine.depart(this.now(), () => {
      awaited--
      heard.raise()
    })
    await this.waits.turn()
    await this.waits.within(timeoutMs, heard, () => awaited <= 0)
    this.#cancelTimer?.()
    this.waits.close()
    for (const { resolve } of this.#confirmations.values()) resolve()
    this.reporter.release()
    // Work that has just been cut short says so before the close resolves.
    await new Promise<void>(resolve => this.host.clock.defer(resolve))
    await this.host.network.close()
  }

  #handleLinkDown(id: string, timedOut?: boolean): void {
    this.engine.members.handleLinkDown(id, timedOut)
    const peer = this.peer(id)
    if (peer?.state === 'gone') this.linkLost.raise(peer)
  }

  #wake(): void {
    if (this.#pollPending) return
    this.#pollPending = true
    this.host.clock.defer(this.#deferredPoll)
  }

  readonly #deferredPoll = (): void => {
    this.#pollPending = false
    this.#poll()
  }

  #poll(): void {
    if (this.waits.closed) return
    const { clock } = this.host
    const now = clock.now()
    let deadline = now + POLL_RETRY_MS
    try {
      deadline = this.engine.poll(now, clock.wall())
    } catch (error) {
      this.#fail(error)
    }
    if (deadline < this.#timerAt) {
      this.#cancelTimer?.()
      this.#timerAt = deadline
      this.#cancelTimer = clock.after(Math.ceil(deadline - now), () => {
        this.#timerAt = Infinity
        // Waiting input is read first: after a stall it holds the answers that the timers are about to miss.
        this.#wake()
      })
    }

    this.polled.raise()
    if (this.#hasChanged) {
      this.#hasChanged = false
      this.#hasProgressed = true
      this.meshChanged.raise()
    }
    if (this.#hasProgressed) {
      this.#hasProgressed = false
      this.progressed.raise()
    }
  }

  #observer(): Observer {
    const changed = (): void => {
      this.#hasChanged = true
      this.#wake()
    }
    const lost = (peer: Peer, clean: boolean): void => {
      changed()
      this.peerLost.raise(peer, clean)
      this.reporter.emit('leave', { ...identify(peer), clean })
    }
    return {
      wake: () => this.#wake(),
      ready: () => this.#ready.raise(),
      advertised: changed,
      joined: peer => {
        // Nothing can be waiting for a peer that has only been heard of, and a large mesh has many.
        if (peer.knownPath) changed()
        this.reporter.emit('join', identify(peer))
      },
      gone: peer => {
        this.contain(() => this.receiver.handleGone(peer))
        lost(peer, false)
      },
      departed: (departure, peer, wasAlive) => {
        this.contain(() => this.receiver.handleDeparted(departure, peer))
        if (peer && wasAlive) lost(peer, true)
        else changed()
      },
      forgotten: peer => {
        this.contain(() => this.receiver.handleForgotten(peer))
        changed()
      },
      confirmed: version => {
        this.#confirmedVersion = version
        this.#confirmations.get(version)?.resolve()
        this.#confirmations.delete(version)
      },
      progressed: () => {
        this.#hasProgressed = true
        this.#wake()
      },
      lagged: ({ id, profile, route }, leftBehind) => {
        this.reporter.emit('lag', { peer: id, name: profile!.name, leftBehind, behind: route!.wanted - route!.done })
      },
      laneChanged: (peer, from, to) => this.reporter.emit('lane', { peer: peer.id, from, to }),
      called: (peer, call) => this.calls.handle(peer, call),
      interrupted: peer => this.calls.abandon(peer),
      sinkFor: peer => this.receiver.sinkFor(peer),
    }
  }
}

export function identify({ id, profile }: Peer): Join {
  return { id, name: profile!.name, address: profile!.address }
}
