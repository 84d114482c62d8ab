import type { Event } from '@shoal/node'
import { isReserved } from '@shoal/protocol/subject'
import { Recent } from '../recent.ts'

const MAX_REQUESTS = 65_536
const MAX_BYTES = 64 * 1024 * 1024

/**
 * The requests of embedded nodes that clients may answer. Only `respond` reaches such a node, so each request is kept
 * under a subject made up for clients to publish on. The oldest are forgotten first.
 */
export class Replies {
  readonly #requests = new Recent<Event>(MAX_REQUESTS, MAX_BYTES)

  /** The reply subject to show a client for this event, if it is a request. `bytes` is the size of its data. */
  offer(event: Event, bytes: number): string | undefined {
    const { reply } = event
    if (reply === undefined || !isReserved(reply)) return reply
    const subject = `${reply}.${event.publisher}.${event.seq}`
    this.#requests.set(subject, event, bytes)
    return subject
  }

  find(subject: string): Event | undefined {
    return this.#requests.get(subject)
  }
}
