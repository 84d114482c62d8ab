/** Bytes that all the inboxes of a node may hold out of order. */
const MAX_HELD_BYTES = 64 * 1024 * 1024
const MIN_WINDOW_BYTES = 4096
const PERIOD_MS = 500

/** Shares a node's socket buffer and reordering memory among the peers that are sending to it. */
export class ReceiveWindow {
  heldBytes = 0
  readonly #bufferBytes: number
  #current = new Set<object>()
  #previousCount = 0
  #periodEndsAt = 0

  constructor(bufferBytes: number) {
    this.#bufferBytes = bufferBytes
  }

  get full(): boolean {
    return this.heldBytes >= MAX_HELD_BYTES
  }

  /** The window for a sender. One that is `busy` counts towards those who share. */
  grant(sender: object, busy: boolean, now: number): number {
    if (now >= this.#periodEndsAt) {
      this.#previousCount = now < this.#periodEndsAt + PERIOD_MS ? this.#current.size : 0
      this.#current.clear()
      this.#periodEndsAt = now + PERIOD_MS
    }
    if (busy) this.#current.add(sender)
    const sharers = Math.max(1, this.#current.size, this.#previousCount)
    return Math.max(
      MIN_WINDOW_BYTES,
      Math.floor(Math.min(this.#bufferBytes, MAX_HELD_BYTES - this.heldBytes) / sharers),
    )
  }
}
