import { generateKeyPairSync } from 'node:crypto'
import type { Socket } from 'node:net'
import { connect, createSecureContext, TLSSocket, type SecureContext } from 'node:tls'
import { privateKeyFromRaw, publicKeyFromRaw } from '@libp2p/crypto/keys'
import type { MessageStream, PeerId, PrivateKey } from '@libp2p/interface'
import { peerIdFromPublicKey } from '@libp2p/peer-id'
import { Uint8ArrayList } from 'uint8arraylist'
import { certificateFor } from './certificate.ts'

export const TLS_PROTOCOL = '/shoal/tls/1'
export const TLS_RECORD_BYTES = 16_384
/** A socket asks to drain at 16 KiB, which would let through one yamux frame for each turn of the event loop. */
const MAX_UNWRITTEN_BYTES = 1024 * 1024

/** A connection of `@libp2p/tcp`, with the members that it keeps to itself. */
export interface TcpConnection extends MessageStream {
  socket: Socket
  onData(data: Uint8ArrayList): void
  onTransportClosed(): void
  sendData(data: Iterable<Uint8Array> & { byteLength: number }): { sentBytes: number; canSendMore: boolean }
  sendReset(): void
}

/**
 * TLS 1.3 from `node:tls`, with both ends authenticated by their libp2p keys.
 *
 * `@libp2p/tls` does the same job at several times the cost: it makes a certificate for every connection, parses both
 * in JavaScript, and passes every byte through a JavaScript stream. It also stops reading while a write waits, which
 * deadlocks two ends that both fill the connection. Here the certificate's key is the libp2p key itself.
 */
export class Tls {
  /** New in each incarnation. */
  readonly privateKey: PrivateKey
  readonly #secureContext: SecureContext

  constructor() {
    const pair = generateKeyPairSync('ed25519')
    const secret = pair.privateKey.export({ type: 'pkcs8', format: 'der' }).subarray(-32)
    const known = pair.publicKey.export({ type: 'spki', format: 'der' }).subarray(-32)
    this.privateKey = privateKeyFromRaw(Buffer.concat([secret, known]))
    this.#secureContext = createSecureContext({
      cert: certificateFor(pair),
      key: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      minVersion: 'TLSv1.3',
      // With any list given, Node does not load its 150 root certificates.
      ca: [],
    })
  }

  /** Encrypts a TCP connection from here on. Resolves to the peer whose key the far end has shown that it holds. */
  async secure(stream: MessageStream, signal: AbortSignal | undefined): Promise<PeerId> {
    signal?.throwIfAborted()
    if (stream.status !== 'open') throw new Error('it closed the connection')
    const connection = stream as TcpConnection
    // No authority vouches for a peer's key. The proof of the mesh key that follows is bound to it instead.
    const options = { secureContext: this.#secureContext, rejectUnauthorized: false }
    const socket =
      connection.direction === 'outbound'
        ? connect({ ...options, socket: connection.socket })
        : new TLSSocket(connection.socket, { ...options, isServer: true, requestCert: true })
    carryOver(connection, socket)
    await handshake(socket, signal)
    const key = socket.getPeerX509Certificate()?.publicKey
    if (key?.asymmetricKeyType !== 'ed25519') throw new Error('it does not speak Shoal')
    return peerIdFromPublicKey(publicKeyFromRaw(key.export({ type: 'spki', format: 'der' }).subarray(-32)))
  }
}

/** Makes the connection read and write through `socket`, which has taken over its own. */
function carryOver(connection: TcpConnection, socket: TLSSocket): void {
  connection.socket = socket
  connection.sendReset = () => socket.destroy()
  connection.sendData = data => {
    // A yamux header then leaves in one write with its body.
    socket.cork()
    for (const chunk of data) socket.write(chunk)
    socket.uncork()
    return { sentBytes: data.byteLength, canSendMore: socket.writableLength < MAX_UNWRITTEN_BYTES }
  }
  let records: Buffer[] = []
  const passOn = (): void => {
    if (records.length === 0) return
    const data = Uint8ArrayList.fromUint8Arrays(records)
    records = []
    try {
      connection.onData(data)
    } catch (error) {
      connection.abort(error as Error)
    }
  }
  socket.on('data', (record: Buffer) => {
    records.push(record)
    // More is likely to follow a full record, and libp2p's cost is for each call.
    if (record.length < TLS_RECORD_BYTES) passOn()
    else if (records.length === 1) setImmediate(passOn)
  })
  for (const event of ['end', 'error', 'close']) socket.on(event, passOn)
  socket.on('drain', () => connection.safeDispatchEvent('drain'))
  socket.on('error', error => connection.abort(error))
  socket.on('close', () => connection.onTransportClosed())
}

function handshake(socket: TLSSocket, signal: AbortSignal | undefined): Promise<void> {
  const onAbort = (): unknown => socket.destroy()
  signal?.addEventListener('abort', onAbort)
  return new Promise<void>((resolve, reject) => {
    socket.once('secure', resolve).once('error', reject)
    socket.once('close', () => reject(new Error('it closed the connection')))
  }).finally(() => signal?.removeEventListener('abort', onAbort))
}
