export const MAX_LINE_BYTES = 4096

export type Operation =
  | { verb: 'CONNECT'; options: Record<string, unknown> }
  | { verb: 'PUB'; subject: string; reply: string | undefined; headers: Buffer | undefined; payload: Buffer }
  | { verb: 'SUB'; pattern: string; group: string | undefined; sid: string }
  | { verb: 'UNSUB'; sid: string; max: number }
  | { verb: 'PING' | 'PONG' }

/** Ends a connection. The message is the text of the `-ERR` that clients know. */
export class ProtocolError extends Error {}

interface Awaited {
  subject: string
  reply: string | undefined
  headerBytes: number
  /** The headers, the payload and the closing CRLF. */
  bytes: number
}

const CR = 13
const LF = 10
const ZERO = 48
const NOTHING: Buffer = Buffer.alloc(0)

/** Turns what a NATS client sends, cut anywhere, into operations. It holds one line or one message at most. */
export class Parser {
  maxPayloadBytes: number
  #pieces: Buffer[] = []
  #heldBytes = 0
  #awaited: Awaited | undefined
  /** The last `PUB` with no reply: its subject, and its line up to the size. */
  #last = { subject: '', start: NOTHING }

  constructor(maxPayloadBytes: number) {
    this.maxPayloadBytes = maxPayloadBytes
  }

  *read(chunk: Buffer): Generator<Operation> {
    let at = 0
    while (at < chunk.length) {
      const awaited = this.#awaited
      const sizeAt = awaited || this.#heldBytes > 0 ? 0 : this.#afterLastStart(chunk, at)
      // Most traffic is whole messages on the subject of the one before. Reading those with no string is several times as fast.
      if (sizeAt > 0) {
        let bytes = 0
        let i = sizeAt
        for (; i < sizeAt + 8 && chunk[i] >= ZERO && chunk[i] < ZERO + 10; i++) bytes = bytes * 10 + chunk[i] - ZERO
        const last = i + 2 + bytes
        const framed = i > sizeAt && last + 2 <= chunk.length && endsLine(chunk, i) && endsLine(chunk, last)
        if (framed && bytes <= this.maxPayloadBytes) {
          at = last + 2
          const payload = chunk.subarray(i + 2, last)
          yield { verb: 'PUB', subject: this.#last.subject, reply: undefined, headers: undefined, payload }
          continue
        }
      }
      const end = awaited ? at + awaited.bytes - this.#heldBytes : chunk.indexOf(LF, at) + 1 || Infinity
      const piece = chunk.subarray(at, end)
      if (!awaited && this.#heldBytes + piece.length > MAX_LINE_BYTES)
        throw new ProtocolError('Maximum Control Line Exceeded')
      this.#pieces.push(piece)
      this.#heldBytes += piece.length
      if (end > chunk.length) return
      at = end
      const whole = this.#pieces.length === 1 ? piece : Buffer.concat(this.#pieces)
      this.#pieces = []
      this.#heldBytes = 0
      this.#awaited = undefined
      const operation = awaited ? message(awaited, whole) : this.#line(whole.toString())
      if (operation) yield operation
    }
  }

  /** Where the size begins if the bytes at `at` start as the last plain `PUB` did, and otherwise 0. */
  #afterLastStart(chunk: Buffer, at: number): number {
    const { start } = this.#last
    if (start.length === 0 || at + start.length >= chunk.length) return 0
    for (let i = start.length - 1; i >= 0; i--) if (chunk[at + i] !== start[i]) return 0
    return at + start.length
  }

  #line(line: string): Operation | undefined {
    const [word = '', ...args] = line.replace(/[ \t\r\n]+$/, '').split(/[ \t]+/)
    const verb = word.toUpperCase()
    switch (verb) {
      case 'PUB':
      case 'HPUB': {
        const total = size(args.pop())
        const headerBytes = verb === 'HPUB' ? size(args.pop()) : 0
        const [subject, reply] = args
        if (!subject || args.length > 2 || headerBytes > total) throw new ProtocolError('Parser Error')
        if (total > this.maxPayloadBytes) throw new ProtocolError('Maximum Payload Violation')
        if (verb === 'PUB' && reply === undefined && subject.length < 256) this.#remember(subject)
        this.#awaited = { subject, reply, headerBytes, bytes: total + 2 }
        return undefined
      }
      case 'SUB': {
        const sid = args.pop()
        const [pattern, group] = args
        if (!sid || !pattern || args.length > 2) throw new ProtocolError('Parser Error')
        return { verb, pattern, group, sid }
      }
      case 'UNSUB': {
        const [sid, max = '0'] = args
        if (!sid || args.length > 2) throw new ProtocolError('Parser Error')
        return { verb, sid, max: size(max) }
      }
      case 'PING':
      case 'PONG':
        return { verb }
      case 'CONNECT':
        return { verb, options: connectOptions(line.slice(word.length)) }
      default:
        throw new ProtocolError('Unknown Protocol Operation')
    }
  }

  /** Only a subject that comes twice running is worth it. */
  #remember(subject: string): void {
    if (subject !== this.#last.subject) this.#last = { subject, start: NOTHING }
    else if (this.#last.start === NOTHING) this.#last.start = Buffer.from(`PUB ${subject} `)
  }
}

function endsLine(bytes: Buffer, at: number): boolean {
  return bytes[at] === CR && bytes[at + 1] === LF
}

function message({ subject, reply, headerBytes }: Awaited, bytes: Buffer): Operation {
  if (bytes.at(-2) !== CR || bytes.at(-1) !== LF) throw new ProtocolError('Parser Error')
  const headers = headerBytes > 0 ? bytes.subarray(0, headerBytes) : undefined
  return { verb: 'PUB', subject, reply, headers, payload: bytes.subarray(headerBytes, -2) }
}

function size(text: string | undefined): number {
  if (text === undefined || !/^\d+$/.test(text)) throw new ProtocolError('Parser Error')
  return Number(text)
}

function connectOptions(json: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(json) as object) }
  } catch {
    throw new ProtocolError('Parser Error')
  }
}
