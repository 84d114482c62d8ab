const MAX_BYTES = 4 * 1024 * 1024
const MAX_MESSAGES = 4096
/** In heartbeats: how long a message is offered to peers, and how long it is kept for those that then ask. */
const OFFERED_BEATS = 3
const KEPT_BEATS = 5

interface Message {
  readonly topic: string
  readonly data?: Uint8Array
}

interface Entry {
  readonly id: Uint8Array
  readonly message: Message
  readonly beat: number
  asked?: Map<string, number>
}

/**
 * Stands in for gossipsub's message cache, and so has its method names. That one keeps five seconds of traffic,
 * however much it is. This one stops taking messages when it is full; the protocol repairs what gossip cannot.
 */
export class GossipCache {
  readonly msgs = new Map<string, Entry>()
  readonly #wanted: (topic: string) => boolean
  #bytes = 0
  #beat = 0

  constructor(wanted: (topic: string) => boolean) {
    this.#wanted = wanted
  }

  put({ msgId, msgIdStr }: { msgId: Uint8Array; msgIdStr: string }, message: Message): boolean {
    if (this.#bytes >= MAX_BYTES || this.msgs.size >= MAX_MESSAGES) return false
    if (!this.#wanted(message.topic) || this.msgs.has(msgIdStr)) return false
    this.msgs.set(msgIdStr, { id: msgId, message, beat: this.#beat })
    this.#bytes += message.data?.length ?? 0
    return true
  }

  /** Matters only where messages wait for validation, and here none does. */
  observeDuplicate(): void {}

  getWithIWantCount(id: string, peer: string): { msg: Message; count: number } | null {
    const entry = this.msgs.get(id)
    if (!entry) return null
    entry.asked ??= new Map()
    const count = (entry.asked.get(peer) ?? 0) + 1
    entry.asked.set(peer, count)
    return { msg: entry.message, count }
  }

  getGossipIDs(topics: ReadonlySet<string>): Map<string, Uint8Array[]> {
    const ids = new Map([...topics].map(topic => [topic, [] as Uint8Array[]]))
    for (const { id, message, beat } of this.msgs.values()) {
      if (this.#beat - beat < OFFERED_BEATS) ids.get(message.topic)?.push(id)
    }
    return ids
  }

  shift(): void {
    this.#beat++
    for (const [id, { message, beat }] of this.msgs) {
      if (this.#beat - beat < KEPT_BEATS) break
      this.msgs.delete(id)
      this.#bytes -= message.data?.length ?? 0
    }
  }
}
