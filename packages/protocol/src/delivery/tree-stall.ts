import type { Route } from './route.ts'
import type { TreeLayout } from './tree-layout.ts'

/** Room beyond a round trip, for a delayed ack and two event loops. */
const SLACK_MS = 100
/** No queue takes longer to drain. The frames have been lost, or every path has grown longer. */
const MAX_STALL_MS = 4000

/**
 * Tells a swamped uplink from failed peers. If all of the publisher's own children stop answering, its uplink is the
 * likely cause, and serving everyone directly would make that worse. So no peer is judged for that time, unless one
 * further down answers a probe promptly, which shows that the uplink is free.
 */
export class TreeStall {
  /** When the uplink last seemed to be swamped. */
  lastAt = -Infinity
  readonly #layout: TreeLayout<Route>
  #stuckSince: number | undefined
  #uplinkFree = false
  #turn = 0

  constructor(layout: TreeLayout<Route>) {
    this.#layout = layout
  }

  handleAck({ prober: { lastAnswer } }: Route, leastRoundTripMs: number): void {
    if (this.#stuckSince === undefined || !lastAnswer || lastAnswer.sentAt < this.#stuckSince) return
    this.#uplinkFree ||= lastAnswer.roundTripMs < leastRoundTripMs + SLACK_MS
  }

  poll(now: number): void {
    const { members } = this.#layout
    if (members.length === 0 || !this.#layout.childrenOf(undefined).every(route => isStuck(route, now))) {
      this.#stuckSince = undefined
      this.#uplinkFree = false
    } else if (!this.#uplinkFree && now < (this.#stuckSince ?? now) + MAX_STALL_MS) {
      this.#stuckSince ??= now
      this.lastAt = now
      members.at(-1 - (this.#turn++ % members.length))!.sendStatus()
    }
  }
}

/** This comes well before the peer would be found silent or late. */
function isStuck({ prober, flight, peer }: Route, now: number): boolean {
  const since = Math.min(prober.unansweredSince, flight.oldestOn('tree')?.sentAt ?? Infinity)
  return now > since + peer.path.roundTrip.ms + SLACK_MS
}
