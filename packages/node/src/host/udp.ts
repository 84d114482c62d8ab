import { Socket, createSocket } from 'node:dgram'
import { setTimeout as sleep } from 'node:timers/promises'
import { lengthOf } from '@shoal/protocol/wire'
import type { NetworkCounters } from '../contract/host.ts'
import type { Endpoint } from './endpoint.ts'

const WANTED_BUFFER_BYTES = 16 * 1024 * 1024
const MAX_QUEUED_BYTES = 4 * 1024 * 1024
const MAX_QUEUED_DATAGRAMS = 8192
const FLUSH_MS = 250

/** Deno cannot say what a socket has queued, so there a flood of datagrams could not be bounded. */
export function canBoundDatagrams(): boolean {
  const { getSendQueueCount, getSendQueueSize } = Socket.prototype
  return typeof getSendQueueCount === 'function' && typeof getSendQueueSize === 'function'
}

/** A UDP socket with large buffers and a bounded send queue. It takes IP addresses only. */
export class UdpSocket {
  readonly socket: Socket
  readonly #counters: NetworkCounters
  #closed = false

  /** `shared` lets other processes bind the same address, as the members of a multicast group must. */
  static async bind({ host, port }: Endpoint, counters: NetworkCounters, shared = false): Promise<UdpSocket> {
    const family = host.includes(':') ? 6 : 4
    const socket = createSocket({
      type: `udp${family}`,
      reuseAddr: shared,
      // The default resolves the address again on every send, a tick later.
      lookup: (address, _options, done) => done(null, address, family),
    })
    try {
      await new Promise<void>((resolve, reject) => {
        // The listener stays: a later error concerns one datagram, and datagrams may be lost.
        socket.on('error', reject)
        socket.bind({ address: host, port, exclusive: true }, resolve)
      })
    } catch (error) {
      socket.close()
      throw error
    }
    growBuffer(bytes => socket.setRecvBufferSize(bytes))
    growBuffer(bytes => socket.setSendBufferSize(bytes))
    return new UdpSocket(socket, counters)
  }

  private constructor(socket: Socket, counters: NetworkCounters) {
    this.socket = socket
    this.#counters = counters
  }

  /**
   * The kernel charges a packet for its whole allocation, some 2,300 bytes for a 1,400-byte datagram, and frees up to
   * a quarter of the buffer late. So only a third of the size that it reports can be counted on for payload, with each
   * datagram counted at its `bufferCost`.
   */
  get receiveBufferBytes(): number {
    return Math.floor(this.socket.getRecvBufferSize() / 3)
  }

  /** Whether the kernel has taken everything sent so far, so that its memory may be freed. */
  get idle(): boolean {
    return !this.#closed && this.#queued === 0
  }

  /** Where the runtime cannot say, only discovery's few beacons are sent. */
  get #queued(): number {
    return this.socket.getSendQueueCount?.() ?? 0
  }

  listen(onDatagram: (datagram: Buffer) => void): void {
    this.socket.on('message', datagram => {
      if (!this.#closed) onDatagram(datagram)
    })
  }

  send(datagram: readonly Uint8Array[], port: number, ip: string): void {
    if (this.#closed) return
    const queued = this.#queued
    if (queued > 0 && (queued >= MAX_QUEUED_DATAGRAMS || this.socket.getSendQueueSize() >= MAX_QUEUED_BYTES)) {
      this.#counters.framesDropped++
      return
    }
    this.#counters.wireBytesSent += lengthOf(datagram)
    this.socket.send(datagram, port, ip)
  }

  async close(): Promise<void> {
    if (this.#closed) return
    this.#closed = true
    // Closing cancels whatever the kernel has not yet taken.
    const deadline = performance.now() + FLUSH_MS
    while (this.#queued > 0 && performance.now() < deadline) await sleep(2)
    await new Promise<void>(resolve => this.socket.close(resolve))
  }
}

/** Linux clamps a size that is too large; other systems refuse it. */
function growBuffer(setSize: (bytes: number) => void): void {
  for (let bytes = WANTED_BUFFER_BYTES; bytes >= 128 * 1024; bytes /= 2) {
    try {
      return setSize(bytes)
    } catch {
      continue
    }
  }
}
