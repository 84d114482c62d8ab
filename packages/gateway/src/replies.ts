import type { Event } from '@shoal/node'
import { isReserved } from '@shoal/protocol/subject'

const MAX_REQUESTS = 65_536
const MAX_BYTES = 64 * 1024 * 1024

/**
 * The requests of embedded nodes that clients may answer. Only `respond` reaches such a node, so each request is kept
 * under a subject made up for clients to publish on. The oldest are forgotten first.
 */
export class Replies {
  readonly #requests = new Map<string, { event: Event; bytes: number }>()
  /** It always stands at the oldest. Starting afresh would walk past every entry that has been deleted. */
  readonly #oldest = this.#requests.entries()
  #bytes = 0

  /** The reply subject to show a client for this event, if it is a request. `bytes` is the size of its data. */
  offer(event: Event, bytes: number): string | undefined {
    const { reply } = event
    if (reply === undefined || !isReserved(reply)) return reply
    const subject = `${reply}.${event.publisher}.${event.seq}`
    if (this.#requests.has(subject)) return subject
    this.#requests.set(subject, { event, bytes })
    this.#bytes += bytes
    while (this.#requests.size > MAX_REQUESTS || (this.#bytes > MAX_BYTES && this.#requests.size > 1)) {
      const [forgotten, request] = this.#oldest.next().value!
      this.#requests.delete(forgotten)
      this.#bytes -= request.bytes
    }
    return subject
  }

  find(subject: string): Event | undefined {
    return this.#requests.get(subject)?.event
  }
}
