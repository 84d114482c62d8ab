import { once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'

export interface Message {
  subject: string
  sid: string
  reply: string | undefined
  headers: string
  text: string
}

export function pub(subject: string, text: string, { reply = '', headers = '' } = {}): string {
  const sizes = [headers, headers + text].map(part => Buffer.byteLength(part))
  const line = headers ? `HPUB ${subject} ${reply} ${sizes.join(' ')}` : `PUB ${subject} ${reply} ${sizes[1]}`
  return `${line}\r\n${headers}${text}\r\n`
}

/** A NATS client that hides nothing. Real ones drop what comes after an unsubscribe, and rewrite headers. */
export class RawClient {
  readonly messages: Message[] = []
  readonly errors: string[] = []
  readonly closed: Promise<unknown>
  info: any
  #unread = Buffer.alloc(0)
  readonly #pongs: (() => void)[] = []

  private constructor(readonly socket: Socket) {
    this.closed = new Promise(resolve => socket.on('error', () => {}).once('close', resolve))
    socket.on('data', piece => this.#read(piece))
  }

  static async connect(port: number, options = {}): Promise<RawClient> {
    const client = new RawClient(connect({ port, host: '127.0.0.1', noDelay: true }))
    onTestFinished(() => void client.socket.destroy())
    await once(client.socket, 'data')
    const hello = { verbose: false, protocol: 1, headers: true, no_responders: true, ...options }
    return client.send(`CONNECT ${JSON.stringify(hello)}\r\n`)
  }

  get texts(): string[] {
    return this.messages.map(({ text }) => text)
  }

  /** Resolves once the server has answered a ping that follows the text. */
  async send(text = ''): Promise<this> {
    this.socket.write(`${text}PING\r\n`)
    await new Promise<void>(resolve => this.#pongs.push(resolve))
    return this
  }

  #read(piece: Buffer): void {
    let bytes = Buffer.concat([this.#unread, piece])
    for (let end = bytes.indexOf('\r\n'); end >= 0; end = bytes.indexOf('\r\n')) {
      const line = bytes.toString('utf8', 0, end)
      const [verb, ...args] = line.split(' ')
      let next = end + 2
      if (verb === 'MSG' || verb === 'HMSG') {
        const last = next + Number(args.pop())
        if (bytes.length < last + 2) break
        const body = next + (verb === 'HMSG' ? Number(args.pop()) : 0)
        const [subject, sid, reply] = args
        const [headers, text] = [bytes.toString('utf8', next, body), bytes.toString('utf8', body, last)]
        this.messages.push({ subject, sid, reply, headers, text })
        next = last + 2
      } else if (verb === 'INFO') this.info = JSON.parse(line.slice(5))
      else if (verb === 'PONG') this.#pongs.shift()?.()
      else if (verb === '-ERR') this.errors.push(line)
      else if (verb === 'PING' && this.socket.writable) this.socket.write('PONG\r\n')
      bytes = bytes.subarray(next)
    }
    this.#unread = bytes
  }
}
