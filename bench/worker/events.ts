import type { Data, Feed, Sink, Tick } from './client.ts'

/** Bytes of that length, or small objects. */
export type Payload = number | 'objects'

export interface FeedSpec {
  payload: Payload
  subjects: number
  publisher: number
}

/** Payloads are made once and never changed, since some clients keep them. A prime, so no batch size hides a loss. */
const RING = 1021
const STALL_MS = 30_000
const LAST_BYTE = 0x5a
const SYMBOLS = ['AAPL', 'MSFT', 'NVDA', 'AMZN', 'TSLA']

/** Each event carries its publisher and its place in the ring. */
export class RingFeed implements Feed {
  readonly bytes: number
  subject = ''
  data: Data
  readonly #ring: Data[]
  readonly #subjects: string[]
  #sent = 0

  constructor({ payload, subjects, publisher }: FeedSpec) {
    this.bytes = payload === 'objects' ? 100 : payload
    this.#subjects = Array.from({ length: subjects }, (_, i) => `bench.${i}`)
    this.#ring = Array.from({ length: RING }, (_, place) => {
      const id = publisher * RING + place
      return payload === 'objects' ? tick(id) : stamped(id, payload)
    })
    this.data = this.#ring[0]
  }

  advance(): void {
    this.subject = this.#subjects[this.#sent % this.#subjects.length]
    this.data = this.#ring[this.#sent++ % RING]
  }
}

/** Reads and counts every event, and notices one that is missing, repeated, altered or out of order. */
export class Tally implements Sink {
  readonly objects: boolean
  received = 0
  lost = 0
  readonly #payload: Payload
  readonly #nextPlace = new Uint16Array(256)
  #altered = 0
  #misplaced = 0
  /** Zero when the right events came, in whatever order. */
  #drift = 0
  #target = Infinity
  #reached: (atMs: number) => void = () => {}

  constructor(payload: Payload) {
    this.#payload = payload
    this.objects = payload === 'objects'
  }

  take(data: Data): void {
    let id: number
    if (this.objects) {
      id = (data as Tick).id
      if ((data as Tick).price !== priceOf(id)) this.#altered++
    } else {
      const bytes = data as Uint8Array
      id = bytes[0] | (bytes[1] << 8)
      if (bytes.length !== this.#payload || bytes[bytes.length - 1] !== LAST_BYTE) this.#altered++
    }
    const publisher = (id / RING) | 0
    const expected = this.#nextPlace[publisher]
    this.#nextPlace[publisher] = (expected + 1) % RING
    if (id % RING !== expected) {
      this.#misplaced++
      this.#drift += (id % RING) - expected
    }
    if (++this.received + this.lost >= this.#target) this.#reach()
  }

  lose(count: number): void {
    this.lost += count
    if (this.received + this.lost >= this.#target) this.#reach()
  }

  /** Resolves with the time at which `total` events in all had come or been reported lost. Rejects on a stall. */
  reach(total: number): Promise<number> {
    this.#target = total
    let watch: NodeJS.Timeout
    const reached = new Promise<number>((resolve, reject) => {
      this.#reached = resolve
      let before = this.received + this.lost
      watch = setInterval(() => {
        if (this.received + this.lost === before) reject(new Error(`stalled at ${this.received} of ${total} events`))
        before = this.received + this.lost
      }, STALL_MS)
    })
    this.lose(0)
    return reached.finally(() => clearInterval(watch))
  }

  /** Throws unless exactly `total` events have come intact. `count` is for a reader that wants only some. */
  check(total: number, strictness: 'order' | 'set' | 'count'): void {
    if (this.received !== total) throw new Error(`${this.received} of ${total} events came, ${this.lost} reported lost`)
    if (this.#altered > 0) throw new Error(`${this.#altered} events were altered`)
    if (strictness === 'order' && this.#misplaced > 0) throw new Error(`${this.#misplaced} events were out of order`)
    if (strictness === 'set' && this.#drift !== 0) throw new Error('some events came twice and others never')
  }

  #reach(): void {
    this.#target = Infinity
    this.#reached(nowMs())
  }
}

/** On one clock for every process of the machine. */
export function nowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6
}

function priceOf(id: number): number {
  return 100.25 + id / 4
}

function tick(id: number): Tick {
  const side = id % 2 === 0 ? 'buy' : 'sell'
  return { id, symbol: SYMBOLS[id % SYMBOLS.length], price: priceOf(id), size: 100 + id, side, time: 1.7e12 + id }
}

function stamped(id: number, length: number): Buffer {
  const bytes = Buffer.alloc(length, LAST_BYTE)
  bytes.writeUInt16LE(id)
  return bytes
}
