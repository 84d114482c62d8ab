// AMQP by hand, for what no real client sends. It shares no code with the gateway.
import { connect, type Socket } from 'node:net'
import { onTestFinished, vi } from 'vitest'

export const GREETING = Buffer.from('AMQP\0\0\x09\x01', 'latin1')

export const short = (value: number) => [value >> 8, value & 255]
export const long = (value: number) => [...short(value >>> 16), ...short(value & 0xffff)]
export const text = (value: string) => [Buffer.byteLength(value), ...Buffer.from(value)]

export function frame(type: number, channel: number, payload: number[] | Buffer): Buffer {
  return Buffer.concat(
    [[type, ...short(channel), ...long(payload.length)], payload, [0xce]].map(part => Buffer.from(part)),
  )
}

export function method(channel: number, classId: number, methodId: number, fields: number[]): Buffer {
  return frame(1, channel, [...short(classId), ...short(methodId), ...fields])
}

/** All that a client says up to its first open channel. */
export function opening({ name = 'guest', password = 'guest', vhost = '/', heartbeat = 0 } = {}): Buffer[] {
  const response = Buffer.from(`\0${name}\0${password}`)
  return [
    GREETING,
    method(0, 10, 11, [...long(0), ...text('PLAIN'), ...long(response.length), ...response, ...text('en_US')]),
    method(0, 10, 31, [...short(2047), ...long(4096), ...short(heartbeat)]),
    method(0, 10, 40, [...text(vhost), 0, 0]),
    method(1, 20, 10, [0]),
  ]
}

export class RawAmqp {
  readonly socket: Socket
  readonly closed: Promise<unknown>
  bytes = Buffer.alloc(0)

  constructor(port: number) {
    this.socket = connect({ port, host: '127.0.0.1', noDelay: true })
    this.closed = new Promise(resolve => this.socket.on('error', () => {}).once('close', resolve))
    this.socket.on('data', piece => (this.bytes = Buffer.concat([this.bytes, piece])))
    onTestFinished(() => void this.socket.destroy())
  }

  /** Resolves once channel 1 is open, or the server has refused. */
  static async open(port: number, options = {}): Promise<RawAmqp> {
    const client = new RawAmqp(port).send(...opening(options))
    await client.#until(() => client.#method(20, 11) ?? client.#method(10, 50))
    return client
  }

  get frames(): { type: number; payload: Buffer }[] {
    const frames = []
    for (let at = 0, end; at + 7 <= this.bytes.length; at = end + 1) {
      if ((end = at + 7 + this.bytes.readUInt32BE(at + 3)) >= this.bytes.length) break
      frames.push({ type: this.bytes[at], payload: this.bytes.subarray(at + 7, end) })
    }
    return frames
  }

  send(...frames: Buffer[]): this {
    this.socket.write(Buffer.concat(frames))
    return this
  }

  /** The server's `connection.close`, or with class 20 its `channel.close`. */
  async closing(classId = 10): Promise<{ code: number; text: string }> {
    const fields = await this.#until(() => this.#method(classId, classId === 10 ? 50 : 40))
    return { code: fields.readUInt16BE(0), text: fields.toString('utf8', 3, 3 + fields[2]) }
  }

  #method(classId: number, methodId: number): Buffer | undefined {
    const id = classId * 0x10000 + methodId
    return this.frames.find(({ type, payload }) => type === 1 && payload.readUInt32BE(0) === id)?.payload.subarray(4)
  }

  #until(probe: () => Buffer | undefined): Promise<Buffer> {
    return vi.waitUntil(probe, { timeout: 20_000, interval: 5 })
  }
}
