import type { Peer } from '../membership/peer.ts'
import type { Ack } from '../wire/frame.ts'
import type { Landing } from './flight.ts'

/** How long a relaxed peer may hold an ack back while frames keep coming. Each would show a loss before it. */
export const RELAXED_ACK_DELAY_MS = 600
/** How long it may do so after the newest frame. The loss of a stream's last frame is repaired this much later. */
export const PAUSE_ACK_DELAY_MS = 200
/** Frames that must arrive in a row, with no hurry, before the route relaxes. */
const CALM_FRAMES = 16
/** With more than this in flight between hosts, congestion control needs prompt acks. */
export const CALM_FLIGHT_BYTES = 64 * 1024
/** How long a route stays prompt after a sign of loss, and after anything else that needed an ack soon. */
const LOSS_HOLD_MS = 30_000
const HOLD_MS = 2000

/**
 * How soon a route wants its acks. It is `prompt` at first. On a path that loses nothing, with nobody waiting, an ack
 * for each event would cost as much as the event, so the route becomes `relaxed`. Every status tells the peer which.
 */
export class AckPace {
  delayMs = 0
  /** Whether the last ack was held for several frames, so that the next one probably will be. */
  flowing = false
  readonly #peer: Peer
  readonly #tell: () => void
  #calmFrames = 0
  #promptUntil = 0

  /** `tell` has a status sent. */
  constructor(peer: Peer, tell: () => void) {
    this.#peer = peer
    this.#tell = tell
  }

  /** `needed` says that the route has a use of its own for prompt acks. */
  handleAck({ held, partial }: Ack, { acked, lost }: Landing, needed: boolean, now: number): void {
    this.flowing = this.delayMs > 0 && acked.length > 2
    if (lost.length + held.length > 0) return this.hurry(now, LOSS_HOLD_MS)
    if (needed || partial.length > 0) return this.hurry(now)
    if (this.delayMs > 0 || now < this.#promptUntil || (this.#calmFrames += acked.length) < CALM_FRAMES) return
    if (this.#vouches) return this.hurry(now)
    this.delayMs = RELAXED_ACK_DELAY_MS
    this.#tell()
  }

  /** Something waits for the peer's acks. */
  hurry(now: number, holdMs = HOLD_MS): void {
    if (this.delayMs > 0) this.#tell()
    this.delayMs = this.#calmFrames = 0
    this.flowing = false
    this.#promptUntil = Math.max(this.#promptUntil, now + holdMs)
  }

  /** A store's ack is a receipt. A group member's says which events would be lost with it. */
  get #vouches(): boolean {
    const { isStore, interests } = this.#peer
    if (isStore) return true
    for (const { group } of interests?.values() ?? []) if (group !== '') return true
    return false
  }
}
