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

/** Turns what a NATS client sends, cut anywhere, into operations. It holds one line or one message at most. */
export class Parser {
  maxPayloadBytes: number
  #pieces: Buffer[] = []
  #heldBytes = 0
  #awaited: Awaited | undefined

  constructor(maxPayloadBytes: number) {
    this.maxPayloadBytes = maxPayloadBytes
  }

  *read(chunk: Buffer): Generator<Operation> {
    let at = 0
    while (at < chunk.length) {
      const awaited = this.#awaited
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
