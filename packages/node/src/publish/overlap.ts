import type { Core } from '../core/core.ts'

/** For fewer requests or answers, a frame of their own costs more than it saves. */
const MIN_BURST = 16

/**
 * Keeps a caller and its responder at work together. If many requests travelled as one, at the end of a turn, each
 * process would be idle while the other handled them. So a caller sends half ahead, and a responder answers each burst.
 * Where they come one at a time, each leaves at once, and the turn's other work is done while the peer has it.
 */
export class Overlap {
  readonly #core: Core
  /** Made since the last send, and in this turn. */
  #requests = 0
  #answers = 0
  #inTurn = 0
  #burstRequests = Infinity
  /** Whether the last turn that had a request or an answer had only one. */
  #single = false

  /** `countPending` gives how many of the node's requests await an answer. */
  constructor(core: Core, countPending: () => number) {
    this.#core = core
    core.polled.listen(() => {
      const half = Math.ceil(countPending() / 2)
      if (this.#requests > 0) this.#burstRequests = half >= MIN_BURST ? half : Infinity
      if (this.#inTurn > 0) this.#single = this.#inTurn === 1
      this.#requests = this.#answers = this.#inTurn = 0
    })
  }

  /** Call once the request is in the log. */
  handleRequest(): void {
    if (this.#isSingle() || ++this.#requests >= this.#burstRequests) this.#send()
  }

  handleAnswer(): void {
    // This runs once the frame that brought the requests has been handled.
    if (this.#isSingle() || ++this.#answers === MIN_BURST) void Promise.resolve().then(() => this.#send())
  }

  #isSingle(): boolean {
    return ++this.#inTurn === 1 && this.#single
  }

  #send(): void {
    const core = this.#core
    this.#requests = this.#answers = 0
    if (!core.waits.closed) core.contain(() => core.engine.outbox.sendEarly(core.now()))
  }
}
