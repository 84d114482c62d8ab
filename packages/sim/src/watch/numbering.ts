import type { Host } from '@shoal/node/runtime'
import type { Ledger } from '../check/ledger.ts'
import type { Incarnation, Publication } from '../check/records.ts'

const EVENT_COST_BYTES = 128

/** One call that publishes: an event, or a transaction. */
export interface Call {
  readonly events: Publication[]
  /** Whether its promise goes on waiting after the events are accepted. */
  readonly lingers: boolean
  outcome: 'pending' | 'resolved' | 'rejected'
  /** Called if its events are numbered after a wait. */
  handleAccepted?: () => void
}

/**
 * Works out the sequence number of each published event from the node's count of them. A call that is accepted at once
 * moves the count itself. Calls that wait for room are accepted in order, and are matched with the count's growth
 * once the turn's promises have settled. Where that does not add up, as when the node has published something of its
 * own among them, the events stay unnumbered, and only their order is checked.
 */
export class Numbering {
  readonly #ledger: Ledger
  readonly #publisher: Incarnation
  #count = 0
  #bytes = 0
  #waiting: Call[] = []
  /** Numbers given out since the last match, and their bytes. */
  #unexplained: { seq: number; offsetBytes: number }[] = []
  #unexplainedBytes = 0
  readonly #subjects = new Map<number, string>()
  #lostTrack = false

  constructor(ledger: Ledger, publisher: Incarnation) {
    this.#ledger = ledger
    this.#publisher = publisher
    const host: Host = publisher.host
    host.handleNumbered = (seq, subject) => {
      if (this.#waiting.length > 0) this.#subjects.set(seq, subject)
    }
  }

  get waiting(): Publication[] {
    return this.#waiting.flatMap(({ events, outcome }) => (outcome === 'rejected' ? [] : events))
  }

  /** Call before the node is asked to publish. */
  catchUp(): void {
    const { published, publishedBytes } = this.#publisher.member.stats()
    if (this.#waiting.length > 0) {
      for (let seq = this.#count + 1; seq <= published; seq++) this.#unexplained.push({ seq, offsetBytes: this.#bytes })
      this.#unexplainedBytes += publishedBytes - this.#bytes
    }
    this.#count = published
    this.#bytes = publishedBytes
  }

  /** Call straight after. Returns whether the call has been accepted. */
  claim({ events }: Call): boolean {
    const { published, publishedBytes } = this.#publisher.member.stats()
    if (published === this.#count) return events.length === 0
    if (published - this.#count === events.length) this.#number(events, this.#count + 1, this.#bytes)
    else this.#publisher.obscure = true
    this.#count = published
    this.#bytes = publishedBytes
    return true
  }

  /** Adds a call that was not accepted at once. */
  await(call: Call): void {
    if (call.events.length === 0) return
    this.#waiting.push(call)
    this.#ledger.universe.scheduler.watchers.add(this.#match)
  }

  readonly #match = (): boolean => {
    this.catchUp()
    const numbers = this.#unexplained
    if (numbers.length === 0 && this.#waiting[0].outcome === 'pending' && this.#publisher.state !== 'crashed')
      return false
    const calls = this.#waiting.filter(({ outcome }) => outcome !== 'rejected')
    let taken = 0
    const events: Publication[] = []
    for (; events.length < numbers.length && taken < calls.length; taken++)
      for (const event of calls[taken].events) events.push(event)
    const fits =
      events.length === numbers.length &&
      events.every(({ subject }, index) => subject === this.#subjects.get(numbers[index].seq)) &&
      events.reduce((sum, { bytes }) => sum + bytes, 0) === this.#unexplainedBytes &&
      calls.every(({ lingers, outcome }, index) =>
        index < taken ? lingers || outcome === 'resolved' : outcome === 'pending',
      )
    if (calls.length > 0 && !fits) this.#lostTrack = this.#publisher.obscure = true
    let at = 0
    for (const call of this.#lostTrack ? [] : calls.slice(0, taken)) {
      if (call.events.length > 0) this.#number(call.events, numbers[at].seq, numbers[at].offsetBytes)
      call.handleAccepted?.()
      at += call.events.length
    }

    this.#waiting = this.#lostTrack ? calls.filter(({ outcome }) => outcome === 'pending') : calls.slice(taken)
    this.#unexplained = []
    this.#subjects.clear()
    this.#unexplainedBytes = 0
    if (this.#waiting.length === 0 || this.#publisher.state === 'crashed') {
      this.#lostTrack = false
      this.#ledger.universe.scheduler.watchers.delete(this.#match)
    }
    return false
  }

  #number(events: Publication[], firstSeq: number, offsetBytes: number): void {
    const ledger = this.#ledger
    ledger.largestBytes = Math.max(
      ledger.largestBytes,
      events.reduce((sum, { bytes, subject }) => sum + bytes + subject.length + EVENT_COST_BYTES, 0),
    )
    for (const [index, event] of events.entries()) {
      event.seq = firstSeq + index
      event.offsetBytes = offsetBytes
      if (events.length > 1) event.transaction = events
      ledger.accept(event)
    }
  }
}
