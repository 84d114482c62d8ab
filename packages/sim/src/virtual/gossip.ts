import { CONTROL_TOPIC } from '@shoal/protocol'
import type { Fabric } from './fabric.ts'
import type { LinkEnd } from './link.ts'
import type { VirtualNetwork } from './network.ts'
import { OVERHEAD_BYTES } from './overheads.ts'

/** Gossipsub's D, Dlo and Dhi, as the real host sets them. */
const DEGREE = 6
const DEGREE_LOW = 4
const DEGREE_HIGH = 8
const HEARTBEAT_MS = 1000
/** For this many heartbeats a message is offered to neighbours outside the mesh. */
const OFFER_ROUNDS = 3
const SEEN = -1

/** A node's part in one topic. */
interface Seat {
  readonly network: VirtualNetwork
  /** Its place in each message's `dueMs`. A place is not used again while the topic lasts. */
  readonly place: number
  readonly mesh: Map<Seat, LinkEnd>
  heartbeatDue: boolean
}

interface Topic {
  readonly name: string
  readonly seats: Map<VirtualNetwork, Seat>
  places: number
}

interface Message {
  readonly topic: Topic
  readonly origin: Seat
  readonly frame: Uint8Array
  /** For each seat, when its earliest copy is due, or `SEEN`. */
  readonly dueMs: number[]
  /** The seats that there were when it was published, and how many of them have it. */
  readonly places: number
  seenBy: number
}

function dueAt({ dueMs }: Message, { place }: Seat): number {
  return place < dueMs.length ? dueMs[place] : Infinity
}

function setDue({ dueMs }: Message, { place }: Seat, atMs: number): void {
  while (dueMs.length <= place) dueMs.push(Infinity)
  dueMs[place] = atMs
}

/**
 * A model of gossipsub: a mesh per topic among linked nodes, forwarding on first receipt, and offers to the other
 * neighbours on heartbeats. A copy that cannot be the first to arrive takes bandwidth and is counted, but is not
 * scheduled, which is what makes a thousand nodes affordable.
 */
export class Gossip {
  readonly #fabric: Fabric
  readonly #topics = new Map<string, Topic>()

  constructor(fabric: Fabric) {
    this.#fabric = fabric
  }

  join(network: VirtualNetwork, name: string): void {
    const topic = this.#topics.get(name) ?? { name, seats: new Map<VirtualNetwork, Seat>(), places: 0 }
    this.#topics.set(name, topic)
    if (topic.seats.has(network)) return
    const seat: Seat = { network, place: topic.places++, mesh: new Map(), heartbeatDue: false }
    topic.seats.set(network, seat)
    this.#graft(topic, seat)
  }

  leave(network: VirtualNetwork, name: string): void {
    const topic = this.#topics.get(name)
    const seat = topic?.seats.get(network)
    if (!topic || !seat) return
    topic.seats.delete(network)
    for (const other of seat.mesh.keys()) this.#prune(topic, seat, other)
    if (topic.seats.size === 0) this.#topics.delete(name)
  }

  /** Tells the model that a link of `network`, which has joined `name`, came up or went down. */
  handleLinkChange(network: VirtualNetwork, name: string, link: LinkEnd): void {
    const topic = this.#topics.get(name)
    const seat = topic?.seats.get(network)
    const other = topic?.seats.get(link.peer)
    if (!topic || !seat || !other) return
    if (link.open) this.#awaitHeartbeat(topic, seat)
    else if (seat.mesh.get(other) === link) this.#prune(topic, seat, other)
  }

  publish(network: VirtualNetwork, name: string, frame: Uint8Array): void {
    const topic = this.#topics.get(name)
    const origin = topic?.seats.get(network)
    if (!topic || !origin) return
    const message: Message = { topic, origin, frame, dueMs: [], places: topic.places, seenBy: 1 }
    setDue(message, origin, SEEN)
    for (const [seat, link] of origin.mesh) this.#copy(message, origin, seat, link)
    // Control frames go to every neighbour. For others, a mesh that is short is made up to its degree.
    const degree = name === CONTROL_TOPIC ? Infinity : DEGREE
    for (const [seat, link] of this.#outsiders(topic, origin, degree)) this.#copy(message, origin, seat, link)
    this.#offerLater(message, OFFER_ROUNDS)
  }

  #copy(message: Message, from: Seat, to: Seat, link: LinkEnd): void {
    const fabric = this.#fabric
    const bytes = message.frame.length + OVERHEAD_BYTES.gossip
    if (!link.admit(bytes) || fabric.drops('gossip', from.network.id, to.network.id, true, message.frame)) return
    if (link.stalled) return link.send(bytes, arrived => arrived && this.#receive(message, from, to))
    const departMs = fabric.depart(from.network.machine, bytes)
    const arriveMs = link.arrivalOf(departMs, bytes)
    if (arriveMs >= dueAt(message, to)) {
      to.network.machine.downlink.pass(fabric.scheduler.nowMs, bytes, fabric.near.bandwidth)
      to.network.totals.wireBytesReceived += bytes
      return this.#count(message, to, true)
    }
    setDue(message, to, arriveMs)
    link.deliver(departMs, arriveMs, bytes, arrived => {
      if (arrived) this.#receive(message, from, to)
      else if (dueAt(message, to) === arriveMs) setDue(message, to, Infinity)
    })
  }

  #receive(message: Message, from: Seat, seat: Seat): void {
    if (message.topic.seats.get(seat.network) !== seat) return
    const duplicate = dueAt(message, seat) === SEEN
    this.#count(message, seat, duplicate)
    if (duplicate) return
    setDue(message, seat, SEEN)
    if (seat.place < message.places) message.seenBy++
    this.#forward(message, from, seat)
    seat.network.handleFrame('gossip', from.network.id, message.frame, true)
  }

  #forward(message: Message, from: Seat, seat: Seat): void {
    const fabric = this.#fabric
    const bytes = message.frame.length + OVERHEAD_BYTES.gossip
    // On even wires, a small copy for a seat that will have the message by then is only counted.
    const lateMs = bytes < fabric.mtu && fabric.even ? fabric.scheduler.nowMs + fabric.near.latency : -Infinity
    let counted = 0
    seat.mesh.forEach((link, next) => {
      if (next === from || next === message.origin) return
      if (dueAt(message, next) > lateMs) return this.#copy(message, seat, next, link)
      counted++
      next.network.totals.wireBytesReceived += bytes
      this.#count(message, next, true)
    })
    seat.network.totals.wireBytesSent += counted * bytes
    fabric.depart(seat.network.machine, counted * bytes)
  }

  #count(message: Message, seat: Seat, duplicate: boolean): void {
    if (message.topic.name === CONTROL_TOPIC) return
    seat.network.totals.gossipReceived++
    if (duplicate) seat.network.totals.gossipDuplicates++
  }

  /** IHAVE and IWANT: a node that the mesh missed gets the message from a neighbour that has it. */
  #offerLater(message: Message, rounds: number): void {
    this.#fabric.scheduler.after(HEARTBEAT_MS, () => {
      const { topic, places } = message
      if (message.seenBy >= places) return
      for (const seat of topic.seats.values()) {
        if (seat.place >= places || dueAt(message, seat) < Infinity) continue
        for (const link of seat.network.links.values()) {
          const holder = topic.seats.get(link.peer)
          if (!holder || dueAt(message, holder) !== SEEN || !link.peer.process.awake) continue
          if (link.other.open && !link.stalled && dueAt(message, seat) === Infinity)
            this.#copy(message, holder, seat, link.other)
        }
      }
      if (rounds > 1) this.#offerLater(message, rounds - 1)
    })
  }

  /** Neighbours in the topic that would bring the mesh up to `degree`. */
  #outsiders(topic: Topic, seat: Seat, degree: number): [Seat, LinkEnd][] {
    if (seat.mesh.size >= degree) return []
    const candidates: [Seat, LinkEnd][] = []
    for (const link of seat.network.links.values()) {
      const other = topic.seats.get(link.peer)
      if (other && link.other.open && !seat.mesh.has(other)) candidates.push([other, link])
    }
    return this.#fabric.random.sample(candidates, degree - seat.mesh.size)
  }

  #graft(topic: Topic, seat: Seat): void {
    for (const [other, link] of this.#outsiders(topic, seat, DEGREE)) {
      seat.mesh.set(other, link)
      other.mesh.set(seat, link.other)
      if (other.mesh.size > DEGREE_HIGH) this.#awaitHeartbeat(topic, other)
    }
  }

  #prune(topic: Topic, a: Seat, b: Seat): void {
    a.mesh.delete(b)
    b.mesh.delete(a)
    for (const seat of [a, b]) if (seat.mesh.size < DEGREE_LOW) this.#awaitHeartbeat(topic, seat)
  }

  /** Heartbeats that would change nothing are not scheduled. */
  #awaitHeartbeat(topic: Topic, seat: Seat): void {
    if (seat.heartbeatDue) return
    seat.heartbeatDue = true
    const { scheduler, random } = this.#fabric
    const beat = (): void => {
      seat.heartbeatDue = false
      if (topic.seats.get(seat.network) !== seat) return
      if (seat.mesh.size < DEGREE_LOW) this.#graft(topic, seat)
      if (seat.mesh.size <= DEGREE_HIGH) return
      for (const other of random.sample(seat.mesh.keys(), seat.mesh.size - DEGREE)) this.#prune(topic, seat, other)
    }
    scheduler.after(random.between(0.1, 1) * HEARTBEAT_MS, () => seat.network.process.run(beat))
  }
}
