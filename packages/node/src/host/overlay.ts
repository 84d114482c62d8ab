import './with-resolvers.ts'
import type {
  Connection,
  ConnectionEncrypter,
  Libp2p,
  MessageStream,
  MultiaddrConnection,
  SecureConnectionOptions,
  SecuredConnection,
  StreamMuxerFactory,
} from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { yamux } from '@libp2p/yamux'
import { multiaddr, type Multiaddr } from '@multiformats/multiaddr'
import type { DialStage } from '@shoal/protocol'
import { createLibp2p } from 'libp2p'
import { Admission, type Pass, type Verdict } from './admission.ts'
import type { Context } from './context.ts'
import { shortestForm, type Endpoint } from './endpoint.ts'
import { Tls, TLS_PROTOCOL, TLS_RECORD_BYTES, type TcpConnection } from './tls.ts'

export const MAX_LINKS = 1024
export const MAX_UNPROVED_CONNECTIONS = 128
/** Generous, since on an overloaded host handshakes that all time out together would all be tried again together. */
export const HANDSHAKE_MS = 30_000
/** Twice what the protocol keeps in flight to one peer. Both ends assume it, so it belongs to the wire version. */
const STREAM_WINDOW_BYTES = 8 * 1024 * 1024

/** The part of libp2p's transport manager that is used here. */
interface Transports {
  listen(addresses: Multiaddr[]): Promise<void>
  getAddrs(): Multiaddr[]
  dial(address: Multiaddr, options: { signal: AbortSignal; onProgress(event: Event): void }): Promise<Connection>
}

export type OnStage = (stage: DialStage) => void

/** A connection on which the key has been proved. */
export interface Admitted {
  readonly id: string
  readonly pass: Pass
  readonly host: string
  readonly connection: Connection
  /** Set whenever bytes arrive, for whoever watches the connection to clear. */
  readonly activity: { heard: boolean }
}

export interface OverlayListener {
  admitted(admitted: Admitted): void
  /** A connection from `host` was turned away. */
  refused(host: string, verdict: Verdict): void
}

/** libp2p over TCP, TLS and yamux, with admission between the last two: a stranger is offered no protocol at all. */
export class Overlay {
  libp2p!: Libp2p
  admission!: Admission
  readonly #context: Context
  readonly #tls = new Tls()
  #transports!: Transports
  /** Dials, by the dial's signal. libp2p passes on nothing of an encrypter's error but its text. */
  readonly #dials = new WeakMap<AbortSignal, { onStage: OnStage; verdict?: Verdict }>()
  /** Admitted connections that libp2p is about to open, by the timeline that both its layers share. */
  readonly #opening = new WeakMap<object, Omit<Admitted, 'connection'>>()
  #serve!: (listener: OverlayListener | undefined) => void
  readonly #listener = new Promise<OverlayListener | undefined>(resolve => (this.#serve = resolve))

  static async create(context: Context): Promise<Overlay> {
    const overlay = new Overlay(context)
    // Node's cluster module would otherwise share one port among its workers.
    const listenOpts = { noDelay: true, exclusive: true }
    const muxer = yamux({
      enableKeepAlive: false,
      maxInboundStreams: 16,
      streamOptions: {
        initialStreamWindowSize: STREAM_WINDOW_BYTES,
        maxStreamWindowSize: STREAM_WINDOW_BYTES,
        maxReadBufferLength: 2 * STREAM_WINDOW_BYTES,
      },
    })()
    overlay.libp2p = await createLibp2p({
      privateKey: overlay.#tls.privateKey,
      transports: [tcp({ listenOpts, inboundSocketInactivityTimeout: 0, outboundSocketInactivityTimeout: 0 })],
      connectionEncrypters: [() => overlay.#encrypter(muxer)],
      // The monitor closes a connection after one late ping, which a blocked event loop is enough to cause.
      connectionMonitor: { enabled: false },
      connectionManager: {
        maxConnections: MAX_LINKS,
        maxIncomingPendingConnections: MAX_UNPROVED_CONNECTIONS,
        inboundUpgradeTimeout: HANDSHAKE_MS,
        // Connections a second from one address. The default of 5 is far too few for one host's processes.
        inboundConnectionThreshold: 500,
      },
      services: {
        transports: ({ transportManager, addressManager }: { transportManager: unknown; addressManager: object }) => {
          // It sets a timer on closing that holds the process for a second, to list addresses that nobody asks for.
          Object.assign(addressManager, { _updatePeerStoreAddresses() {} })
          // The dial queue is passed by: it holds dials back behind dead addresses, and merges those to one address.
          overlay.#transports = transportManager as Transports
          return {}
        },
      },
    })
    overlay.admission = new Admission(context, overlay.libp2p.peerId.toString())
    return overlay
  }

  private constructor(context: Context) {
    this.#context = context
  }

  /** Resolves to the port. Connections wait in their handshake until `start`. */
  async listen(endpoint: Endpoint): Promise<number> {
    await this.#transports.listen([toMultiaddr(endpoint)])
    return endpoint.port || Number(this.#transports.getAddrs()[0].getComponents()[1].value)
  }

  start(listener: OverlayListener): void {
    this.libp2p.addEventListener('connection:open', ({ detail: connection }) => {
      const opening = this.#opening.get(connection.timeline)
      if (opening) listener.admitted({ ...opening, connection })
      else connection.abort(new Error('The connection was not admitted'))
    })
    this.#serve(listener)
  }

  /** Rejects if no verdict was reached. */
  async dial(endpoint: Endpoint, signal: AbortSignal, onStage: OnStage): Promise<Verdict> {
    this.#dials.set(signal, { onStage })
    const dial = this.#dials.get(signal)!
    const onProgress = ({ type }: Event): void => {
      if (type === 'upgrader:encrypt-outbound-connection') onStage('accepted')
    }
    try {
      await this.#transports.dial(toMultiaddr(endpoint), { signal, onProgress })
    } catch (error) {
      if ((dial.verdict?.outcome ?? 'admitted') === 'admitted') throw error
    }
    return dial.verdict!
  }

  async close(): Promise<void> {
    this.#serve(undefined)
    await this.libp2p.stop()
  }

  #encrypter(streamMuxer: StreamMuxerFactory): ConnectionEncrypter {
    const secure = async (connection: MessageStream, options?: SecureConnectionOptions): Promise<SecuredConnection> => {
      const dial = options?.signal && this.#dials.get(options.signal)
      dial?.onStage('speaking')
      const remotePeer = await this.#tls.secure(connection, options?.signal)
      await this.#admit(connection, remotePeer.toString(), options?.signal)
      // There is only one muxer, and naming it saves a round trip.
      return { connection, remotePeer, streamMuxer }
    }
    return { protocol: TLS_PROTOCOL, secureInbound: secure, secureOutbound: secure }
  }

  async #admit(stream: MessageStream, peer: string, signal: AbortSignal | undefined): Promise<void> {
    const listener = await this.#listener
    if (!listener) throw new Error('The node has closed')
    const dialled = stream.direction === 'outbound'
    const host = shortestForm((stream as MultiaddrConnection).remoteAddr.getComponents()[0].value ?? '')
    const verdict = await this.admission.decide(stream, peer, dialled, signal)
    const dial = signal && this.#dials.get(signal)
    if (dial) dial.verdict = verdict
    if (verdict.outcome !== 'admitted') {
      if (!dialled) listener.refused(host, verdict)
      throw new Error(`Not admitted: ${verdict.outcome}`)
    }
    this.#opening.set(stream.timeline, { id: verdict.id, pass: verdict.pass, host, activity: this.#meter(stream) })
  }

  #meter(stream: MessageStream): Admitted['activity'] {
    const { counters } = this.#context
    const activity = { heard: true }
    const send = stream.send.bind(stream)
    stream.send = data => {
      counters.wireBytesSent += inRecords(data.byteLength)
      return send(data)
    }
    // A listener would be given the bytes that came with the last of the admission, before the muxer listens for them.
    const connection = stream as TcpConnection
    const onData = connection.onData.bind(connection)
    connection.onData = data => {
      counters.wireBytesReceived += inRecords(data.byteLength)
      activity.heard = true
      onData(data)
    }
    return activity
  }
}

/** TLS adds 22 bytes to each record of up to 16 KiB. */
function inRecords(bytes: number): number {
  return bytes + 22 * Math.ceil(bytes / TLS_RECORD_BYTES)
}

function toMultiaddr({ host, port }: Endpoint): Multiaddr {
  return multiaddr(`/${host.includes(':') ? 'ip6' : 'ip4'}/${host}/tcp/${port}`)
}
