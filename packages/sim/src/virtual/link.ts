import type { Fabric } from './fabric.ts'
import type { VirtualNetwork } from './network.ts'
import type { Appointment } from './scheduler.ts'

/** Frames are dropped while this much has been sent on a link and not read. */
const MAX_UNREAD_BYTES = 8 << 20
/** TCP's least retransmission timeout. */
const RETRANSMIT_MS = 200
/** A link that carries nothing is given up after a time in this range. */
const BREAK_AFTER_MS = [10_000, 20_000] as const

/** Called when what was sent has been read, or with false when it never will be. */
export type Receipt = (arrived: boolean) => void

/** One end of a connection. Like TCP it is ordered and reliable: loss costs time, and a partition stalls it. */
export class LinkEnd {
  readonly owner: VirtualNetwork
  readonly dialled: boolean
  other!: LinkEnd
  open = true
  timedOut = false
  readonly #fabric: Fabric
  #unreadBytes = 0
  #lastArrivalMs = 0
  #stalled: { bytes: number; receipt: Receipt }[] | undefined
  #breaking: Appointment | undefined

  /** `a` dialled. */
  static pair(fabric: Fabric, a: VirtualNetwork, b: VirtualNetwork): [LinkEnd, LinkEnd] {
    const ends: [LinkEnd, LinkEnd] = [new LinkEnd(fabric, a, true), new LinkEnd(fabric, b, false)]
    ends[0].other = ends[1]
    ends[1].other = ends[0]
    return ends
  }

  private constructor(fabric: Fabric, owner: VirtualNetwork, dialled: boolean) {
    this.dialled = dialled
    this.#fabric = fabric
    this.owner = owner
  }

  get peer(): VirtualNetwork {
    return this.other.owner
  }

  get stalled(): boolean {
    return this.#stalled !== undefined
  }

  /** Counts bytes as sent, or as a dropped frame if the queue is full. */
  admit(bytes: number): boolean {
    if (this.#unreadBytes + bytes > MAX_UNREAD_BYTES) {
      this.owner.totals.framesDropped++
      return false
    }
    this.owner.totals.wireBytesSent += bytes
    return true
  }

  /** Sends bytes that were admitted. */
  send(bytes: number, receipt: Receipt): void {
    if (this.#stalled) {
      this.#unreadBytes += bytes
      this.#stalled.push({ bytes, receipt })
    } else {
      const departMs = this.#fabric.depart(this.owner.machine, bytes)
      this.deliver(departMs, this.arrivalOf(departMs, bytes), bytes, receipt)
    }
  }

  /** Takes the link's time for bytes that leave at `departMs`, and returns when they arrive. */
  arrivalOf(departMs: number, bytes: number): number {
    const fabric = this.#fabric
    const from = this.owner.machine
    const to = this.peer.machine
    const path = fabric.path(from, to)
    let arriveMs = fabric.travel(from, to, departMs, bytes, false) ?? departMs
    if (fabric.loses(from, to, path, Math.ceil(bytes / fabric.mtu))) {
      arriveMs += 3 * path.latency
      for (let tries = 0; tries < 6 && fabric.random.chance(path.loss); tries++) arriveMs += RETRANSMIT_MS << tries
    }
    return (this.#lastArrivalMs = Math.max(arriveMs, this.#lastArrivalMs))
  }

  deliver(departMs: number, arriveMs: number, bytes: number, receipt: Receipt): void {
    const { peer } = this
    const read = (): void => {
      this.#unreadBytes -= bytes
      if (this.other.open) peer.totals.wireBytesReceived += bytes
      receipt(this.other.open)
    }
    this.#unreadBytes += bytes
    this.#fabric.scheduler.at(arriveMs, () => {
      if (!this.other.open || (bytes > 0 && this.owner.crashedAtMs < departMs)) return receipt(false)
      this.#fabric.arrive(peer.machine, bytes, false, () => peer.process.run(read))
    })
  }

  /** Closes this end. The other hears of it after everything that was sent before. */
  close(): void {
    if (!this.open) return
    this.#drop()
    this.send(0, arrived => arrived && this.other.#drop())
  }

  /** Stalls or resumes both directions, after the fabric has changed. */
  review(): void {
    const connects = this.#fabric.connects(this.owner.machine, this.peer.machine)
    for (const end of [this, this.other]) {
      if (connects) end.#resume()
      else end.#stall()
    }
  }

  #stall(): void {
    if (this.#stalled) return
    this.#stalled = []
    this.#breaking = this.#fabric.scheduler.after(this.#fabric.random.between(...BREAK_AFTER_MS), () => {
      for (const { receipt } of this.#stalled?.splice(0) ?? []) receipt(false)
      this.timedOut = this.other.timedOut = true
      this.close()
    })
  }

  #resume(): void {
    const stalled = this.#stalled
    if (!stalled) return
    const { scheduler, random } = this.#fabric
    this.#stalled = undefined
    if (this.#breaking) this.#breaking.task = undefined
    this.#lastArrivalMs = Math.max(this.#lastArrivalMs, scheduler.nowMs + random.between(1, 5) * RETRANSMIT_MS)
    for (const { bytes, receipt } of stalled) {
      this.#unreadBytes -= bytes
      this.send(bytes, receipt)
    }
    // This end may have given up meanwhile, and its goodbye with it.
    if (!this.open) this.send(0, arrived => arrived && this.other.#drop())
  }

  #drop(): void {
    if (!this.open) return
    this.open = false
    this.owner.handleLinkDown(this)
  }
}
