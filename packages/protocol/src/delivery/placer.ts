import type { Ack, Placed, Placement } from '../wire/frame.ts'

/**
 * Keeps one peer told of its place in the tree. Every status repeats the placement, and every ack names the one in
 * force, so a status that is lost or overtaken shows as a difference and is sent again.
 */
export class Placer {
  /** Unknown until the peer has answered a placement. A release without trees answers as if there had been none. */
  knowsTrees: boolean | undefined
  /** What the peer last said of its present placement. */
  placed: Placed | undefined
  #placement: Placement = { version: 0, children: [], overLinks: false }
  #firstProbe = Infinity
  #rationBytes = Infinity
  #rationEndsAt = 0

  get unconfirmed(): boolean {
    return this.knowsTrees !== false && !this.placed
  }

  place(children: string[], overLinks: boolean): void {
    this.#placement = { version: this.#placement.version + 1, children, overLinks }
    this.placed = undefined
  }

  /** Has the peer's own route keep little in flight for a time. What it holds back can then go down the tree. */
  ration(bytes: number, endsAt: number): void {
    this.#rationBytes = bytes
    this.#rationEndsAt = endsAt
  }

  rationBytes(now: number): number {
    return now < this.#rationEndsAt && this.knowsTrees !== false ? this.#rationBytes : Infinity
  }

  /** What the status with this probe number should carry. */
  pollPlacement(probe: number): Placement | undefined {
    this.#firstProbe = Math.min(this.#firstProbe, probe)
    return this.knowsTrees === false ? undefined : this.#placement
  }

  handleAck({ placed, probe }: Ack): void {
    if (placed) this.knowsTrees = true
    else if (probe >= this.#firstProbe) this.knowsTrees ??= false
    this.placed = placed?.version === this.#placement.version ? placed : undefined
  }
}
