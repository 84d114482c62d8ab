import { Agenda } from './agenda.ts'
import type { Context, Observer, Parts, Port, Settings } from './context.ts'
import { createCounters } from './counters.ts'
import { channelSink } from './delivery/channel.ts'
import { isShared } from './delivery/flight.ts'
import type { Carrier } from './delivery/flight.ts'
import { Inbox } from './delivery/inbox.ts'
import type { Sink } from './delivery/inbox.ts'
import { Outbox } from './delivery/outbox.ts'
import { Topics } from './delivery/topics.ts'
import { ReceiveWindow } from './delivery/window.ts'
import { ShoalError } from './error.ts'
import type { Lane } from './lane.ts'
import { Members } from './membership/members.ts'
import type { Peer } from './membership/peer.ts'
import { WallFloor } from './wall-floor.ts'
import { ANYONE, HOPS_OFFSET, TREE, decodeFrame, encodeFrame } from './wire/frame.ts'
import type { Body, Frame, Stream, Way } from './wire/frame.ts'
import { decodeMessage } from './wire/change-cache.ts'
import type { Departure } from './wire/message.ts'

const MAX_HOPS = 12
const MAX_LAG_MS = 2000

/**
 * One node's protocol. It takes frames and the time, sends through its port, tells its observer what happened, and
 * says when it next needs polling.
 */
export class Engine {
  readonly context: Context
  readonly members: Members
  readonly outbox: Outbox
  readonly topics: Topics
  readonly window: ReceiveWindow
  /** Frames from this node to itself. Its own subscriptions are served like any peer's. */
  #looped: Uint8Array[] = []
  readonly #wallFloor = new WallFloor()
  #now: number
  #deadline = Infinity
  #lateMs = 0
  #departed = false

  constructor(settings: Settings, port: Port, observer: Observer, random: () => number, now: number) {
    const agenda = new Agenda(() => observer.wake())
    this.#now = now
    this.context = {
      settings,
      port,
      observer,
      agenda,
      counters: createCounters(),
      random,
      wallOffsetMs: 0,
      leastWallOffsetMs: 0,
      lagMs: 0,
      stamp: 0,
    }
    this.window = new ReceiveWindow(port.receiveBufferBytes)
    this.outbox = new Outbox(this.context)
    this.members = new Members(this.context, this.outbox, frame => this.#loopBack(frame), now)
    this.topics = new Topics(this.members.directory, this.outbox, this.context.settings.id)
  }

  /** Does what is due, and returns the next deadline. */
  poll(now: number, wallMs: number): number {
    this.#now = now
    this.context.wallOffsetMs = wallMs - now
    this.context.leastWallOffsetMs = this.#wallFloor.follow(wallMs - now, now)
    if (now >= this.#deadline) {
      // One late poll is a stall that has ended. Two in a row are load.
      this.context.lagMs = Math.min(now - this.#deadline, this.#lateMs, MAX_LAG_MS)
      this.#lateMs = now - this.#deadline
    }
    const looped = this.#looped
    this.#looped = []
    for (const bytes of looped) {
      try {
        this.#handleContent(this.members.self, decodeFrame(bytes), 'link', now)
      } catch (error) {
        this.#reportInternal(error)
      }
    }
    return (this.#deadline = this.context.agenda.poll(now))
  }

  handleFrame(lane: Lane, neighbour: string, bytes: Uint8Array, shared: boolean, now: number): void {
    this.#now = now
    const counted = this.context.counters.lanes[lane]
    counted.framesReceived++
    counted.bytesReceived += bytes.length
    try {
      counted.eventsReceived += this.#handleFrame(lane, neighbour, bytes, shared, now)
    } catch (error) {
      this.#handleError(error)
    }
  }

  /** Tells peers that this node is closing, and what it had for each. `settle` runs as each one hears. */
  depart(now: number, settle: () => void): number {
    const { members, outbox } = this
    this.#departed = true
    outbox.seal(now)
    const seq = outbox.log.head
    if (seq > 0) members.joining.handleClosing()
    members.sync.handleClosing(now)
    const body: Departure = {
      id: members.self.id,
      seq,
      idleMs: Math.floor(now - outbox.publishedAt),
      wallMs: Math.max(0, Math.floor(outbox.publishedAt + this.context.leastWallOffsetMs)),
      subjects: this.topics.subjects,
      accounts: [],
    }
    for (const { id, route, interests, version } of seq > 0 ? members.peers.values() : []) {
      if (route)
        body.accounts.push({
          id,
          version: Math.max(0, route.applied - 1),
          position: route.position,
          wanted: route.wanted,
        })
      else if (interests) body.accounts.push({ id, version, position: 0, wanted: 0 })
    }

    let awaited = 0
    for (const peer of members.peers.values()) {
      const wait = peer.told && !peer.path.doubted
      // A frozen peer's socket may be full, and it most of all needs to hear what it missed.
      if (peer.route?.owed && peer.path.linked) members.notify(peer, { type: 'departure', body })
      if (peer.told && members.send(peer, { type: 'departure', body }, now, wait ? settle : undefined) && wait)
        awaited++
    }
    return awaited
  }

  /** Returns the number of events received. */
  #handleFrame(lane: Lane, neighbourId: string, bytes: Uint8Array, shared: boolean, now: number): number {
    const { members } = this
    const frame = decodeFrame(bytes)
    if (frame.sender === members.self.id) return 0
    const relayed = frame.sender !== neighbourId
    const neighbour = members.peers.get(neighbourId)
    if (frame.content.type === 'notice') {
      if (neighbour) members.handleMessage(neighbour, decodeMessage(frame.tail), true, now)
      return 0
    }

    if (frame.receiver === TREE) return this.#handleTreeFrame(frame, bytes, now)

    const mine = frame.receiver === members.self.id || frame.receiver === ANYONE
    const sender = mine && !shared ? members.meet(frame.sender, now) : members.peers.get(frame.sender)
    if (sender && relayed && !shared && neighbour) sender.via = neighbour
    if (!mine && !shared) this.#relay(frame, bytes, neighbour, now)
    if (!mine || !sender) return 0

    // A broadcast does not show that its sender can hear this node. Nor does a question, which a deaf peer repeats.
    // Nor does the news of a store that has stopped answering: calls to it wait until it is given up.
    const { type } = frame.content
    const news = (type === 'data' || type === 'fragment') && sender.isStore && sender.path.doubted
    const asks = type === 'ping' || type === 'status' || news
    if (!shared && asks) sender.path.handleAsked(now)
    else if (!shared) members.handleHeard(sender, now)
    // A publisher that has heard of the close leaves out of its shared frames what only this node wanted.
    if (shared && this.#departed) return 0
    if (shared) return this.#handleContent(sender, frame, lane === 'gossip' ? 'gossip' : 'multicast', now)
    return this.#handleContent(sender, frame, relayed ? 'relay' : lane === 'datagram' ? 'datagram' : 'link', now)
  }

  /** Children come first: they should not wait for this node's handlers, which may also write to the bytes. */
  #handleTreeFrame(frame: Frame, bytes: Uint8Array, now: number): number {
    const sender = this.members.peers.get(frame.sender)
    const branch = sender?.inbox?.branch
    if (!branch) return 0
    this.context.counters.relayedFrames += branch.forward(bytes, now)
    return this.#departed ? 0 : this.#handleContent(sender, frame, 'tree', now)
  }

  #handleContent(peer: Peer, { content, tail }: Frame, carrier: Carrier, now: number): number {
    const { type, body } = content
    if (type === 'data' || type === 'fragment') {
      const inbox = this.#inbox(peer, body.stream)
      const events =
        type === 'data' ? inbox?.handleData(body, tail, carrier, now) : inbox?.handleFragment(body, tail, carrier, now)
      return body.stream === 'events' ? (events ?? 0) : 0
    }
    if (isShared(carrier)) return 0

    if (type === 'status') {
      const inbox = this.#inbox(peer, body.stream)
      if (body.placement) inbox?.handlePlacement(body.placement, this.members.peers, now)
      inbox?.handleStatus(body, carrier)
    } else if (type === 'ack') {
      if (body.stream === 'channel') peer.channel?.handleAck(body, now)
      else if (peer.route) this.outbox.handleAck(peer.route, body, now)
    } else if (type === 'pong') peer.path.handlePong(body, now)
    else if (type === 'ping') {
      peer.contact ||= body.contact
      this.#pong(peer, body, carrier)
      if (body.digest !== this.members.digest && this.members.links.has(peer))
        this.members.sync.handleDisagreement(peer, now)
    }
    return 0
  }

  #pong(peer: Peer, body: Body<'pong'>, cameBy: Way): void {
    if (cameBy === 'datagram' && peer.contact === '') return
    peer.path.send(cameBy, [encodeFrame(this.members.self.id, peer.id, { type: 'pong', body })])
  }

  #inbox(peer: Peer, stream: Stream): Inbox | undefined {
    const { context, window, members } = this
    if (stream === 'channel') {
      return (peer.channelInbox ??= new Inbox(
        context,
        window,
        peer,
        stream,
        channelSink(
          encoded => this.#handleMessage(peer, encoded),
          () => context.observer.interrupted(peer),
        ),
      ))
    }
    if (peer.profile) return (peer.inbox ??= new Inbox(context, window, peer, stream, this.#sinkFor(peer)))
    // Its events must wait for its profile, which it can give itself.
    if (peer.contact !== '' || peer.via || peer.path.linked) members.sync.request(peer, this.#now)
    return undefined
  }

  /** What a sink is given has been checked, so even its `MALFORMED` is no fault of the frame's. */
  #sinkFor(peer: Peer): Sink {
    const sink = this.context.observer.sinkFor(peer)
    return {
      handleStatus: status => sink.handleStatus(status),
      standing: position => sink.standing(position),
      handleBatch: (from, to, batch) => {
        try {
          sink.handleBatch(from, to, batch)
        } catch (error) {
          this.#reportInternal(error)
        }
      },
      handleGap: (from, to) => {
        try {
          sink.handleGap(from, to)
        } catch (error) {
          this.#reportInternal(error)
        }
      },
    }
  }

  #handleMessage(peer: Peer, encoded: Uint8Array): void {
    try {
      this.members.handleMessage(peer, decodeMessage(encoded), false, this.#now)
    } catch (error) {
      this.#handleError(error)
    }
  }

  #relay(frame: Frame, bytes: Uint8Array, neighbour: Peer | undefined, now: number): void {
    const target = this.members.peers.get(frame.receiver)
    if (!target || frame.hops >= MAX_HOPS) return
    const next = target.knownPath?.direct ? target : target.via
    if (!next || next === neighbour) {
      // There is no way on but back. A probe may find one before the sender tries again.
      target.path.choose(now, true)
      return
    }
    const copy = new Uint8Array(bytes)
    copy[HOPS_OFFSET]++
    this.context.counters.relayedFrames++
    next.path.sendDirect([copy])
  }

  /** Copies, because handlers are given views of what arrives, and must not be able to change the log. */
  #loopBack(frame: Parts): void {
    if (this.#looped.push(Buffer.concat(frame)) === 1) this.context.observer.wake()
  }

  #handleError(error: unknown): void {
    if (error instanceof ShoalError && error.code === 'MALFORMED') this.context.counters.malformedFrames++
    else this.#reportInternal(error)
  }

  #reportInternal(cause: unknown): void {
    const why = cause instanceof Error ? cause.message : String(cause)
    this.context.port.report('INTERNAL', `Shoal failed while it handled a frame: ${why}`, cause)
  }
}
