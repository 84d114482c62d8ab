import { Buffer } from 'node:buffer'
import { createCipheriv, createDecipheriv, createSecretKey } from 'node:crypto'
import type { CipherGCM, DecipherGCM, KeyObject } from 'node:crypto'
import { MAX_FRAME_BYTES } from '@shoal/protocol'
import { lengthOf, readId } from '@shoal/protocol/wire'
import type { FrameParts } from '../contract/host.ts'
import { derive, type Identity } from './keyring.ts'
import { ReplayWindow } from './replay-window.ts'

// A datagram is: sender's id (8 bytes), counter (6), the frame under AES-256-GCM, tag (16).
// The header needs no separate authentication, since the id selects the key and the counter is in the nonce.
const ID_BYTES = 8
const COUNTER_BYTES = 6
const HEADER_BYTES = ID_BYTES + COUNTER_BYTES
const NONCE_BYTES = 12
const TAG_BYTES = 16
const CIPHER = 'aes-256-gcm'

/** A call into the cipher costs about as much as copying this many bytes. */
const JOIN_BELOW_BYTES = 8192
const MAX_CHANNELS = 64
const MAX_SENDERS = 4096
const MAX_RETIRED_SENDERS = 16_384

/** The longest frame that, sealed, fits an IP packet of `mtu` bytes. */
export function frameBytesFor(mtu: number, ipv6: boolean): number {
  return Math.min(MAX_FRAME_BYTES, mtu - (ipv6 ? 48 : 28) - HEADER_BYTES - TAG_BYTES)
}

/** A channel (unicast, one multicast topic, discovery) has its own keys, so a datagram cannot be moved to another. */
function datagramKey({ mesh, version }: Identity, secret: Buffer, channel: string, sender: string): KeyObject {
  return createSecretKey(derive(secret, 'datagram', version, mesh, channel, sender))
}

function headerOf(id: Buffer, counter: number): Buffer {
  const header = Buffer.allocUnsafe(HEADER_BYTES)
  header.set(id)
  header.writeUIntBE(counter, ID_BYTES, COUNTER_BYTES)
  return header
}

function nonceOf(datagram: Buffer): Buffer {
  return datagram.subarray(HEADER_BYTES - NONCE_BYTES, HEADER_BYTES)
}

/** An incarnation must have exactly one, for its counter is what keeps nonces from repeating. */
export class Sealer {
  readonly #identity: Identity
  readonly #id: Buffer
  readonly #keys = new Map<string, KeyObject>()
  #secrets: readonly Buffer[] | undefined
  #counter = 0
  #next: { key: KeyObject; header: Buffer; cipher: CipherGCM } | undefined

  constructor(identity: Identity) {
    this.#identity = identity
    this.#id = Buffer.from(identity.id, 'hex')
  }

  /** The counter of the last datagram sealed. */
  get counter(): number {
    return this.#counter
  }

  /** The datagram, in pieces for one gathering write. */
  seal(channel: string, frame: FrameParts): Uint8Array[] {
    this.prepare(channel)
    const { header, cipher } = this.#next!
    this.#next = undefined
    this.#counter++
    const datagram: Uint8Array[] = [header]
    if (frame.length > 1 && lengthOf(frame) < JOIN_BELOW_BYTES * (frame.length - 1)) {
      datagram.push(cipher.update(Buffer.concat(frame)))
    } else {
      for (const part of frame) datagram.push(cipher.update(part))
    }
    cipher.final()
    datagram.push(cipher.getAuthTag())
    return datagram
  }

  /** Sets up the next datagram's cipher, which takes longer than using it on a short frame. */
  prepare(channel: string): void {
    const key = this.#keyFor(channel)
    if (this.#next?.key === key) return
    const header = headerOf(this.#id, this.#counter + 1)
    this.#next = { key, header, cipher: createCipheriv(CIPHER, key, nonceOf(header)) }
  }

  #keyFor(channel: string): KeyObject {
    const { secrets } = this.#identity.keyring
    if (secrets !== this.#secrets || this.#keys.size > MAX_CHANNELS) this.#keys.clear()
    this.#secrets = secrets
    let key = this.#keys.get(channel)
    if (!key) this.#keys.set(channel, (key = datagramKey(this.#identity, secrets[0], channel, this.#identity.id)))
    return key
  }
}

interface Sender {
  readonly id: Buffer
  /** The key that last worked, good for as long as the keyring still holds `secrets`. */
  key: KeyObject
  secrets: readonly Buffer[]
  readonly window: ReplayWindow
  heard: boolean
}

export function senderOf(datagram: Buffer): string {
  return datagram.length < ID_BYTES ? '' : readId(datagram, 0)
}

/** Opens the datagrams of one channel, each once. Only an authentic datagram leaves any state behind. */
export class Opener {
  readonly #identity: Identity
  readonly #channel: string
  readonly #senders = new Map<string, Sender>()
  /** The highest counter of each sender that has gone quiet: enough to refuse its old datagrams. */
  readonly #retired = new Map<string, number>()
  /** The sender of the last datagram, if that followed straight on from its one before. */
  #steady: Sender | undefined
  #next: { key: KeyObject; counter: number; decipher: DecipherGCM } | undefined

  constructor(identity: Identity, channel: string) {
    this.#identity = identity
    this.#channel = channel
  }

  /** The frame, or nothing if the datagram is altered, repeated, truncated or sealed under another key. */
  open(id: string, datagram: Buffer): Buffer | undefined {
    if (datagram.length < HEADER_BYTES + TAG_BYTES || id === this.#identity.id) return undefined
    const counter = datagram.readUIntBE(ID_BYTES, COUNTER_BYTES)
    const sender = this.#senders.get(id)
    if (sender ? !sender.window.isFresh(counter) : counter <= (this.#retired.get(id) ?? 0)) return undefined
    const current = sender?.secrets === this.#identity.keyring.secrets
    const frame = current ? this.#decrypt(sender.key, counter, datagram) : undefined
    if (!sender || !frame) return this.#openUnderAnyKey(id, counter, datagram)
    this.#steady = counter === sender.window.highest + 1 ? sender : undefined
    sender.window.mark(counter)
    sender.heard = true
    return frame
  }

  /** Whether an authentic datagram has come from this sender lately. */
  knows(id: string): boolean {
    return this.#senders.has(id)
  }

  /** Sets up the cipher for the datagram that is likely to come next. */
  prepare(): void {
    if (!this.#steady) return
    const { id, key, window } = this.#steady
    const counter = window.highest + 1
    this.#steady = undefined
    this.#next = { key, counter, decipher: createDecipheriv(CIPHER, key, nonceOf(headerOf(id, counter))) }
  }

  /** Shrinks what is kept about senders that have been silent since the last call. */
  sweep(): void {
    for (const [id, sender] of this.#senders) {
      if (sender.heard) sender.heard = false
      else this.#retire(id, sender)
    }
  }

  #openUnderAnyKey(id: string, counter: number, datagram: Buffer): Buffer | undefined {
    const { secrets } = this.#identity.keyring
    for (const secret of secrets) {
      const key = datagramKey(this.#identity, secret, this.#channel, id)
      const frame = this.#decrypt(key, counter, datagram)
      if (!frame) continue
      const window = this.#senders.get(id)?.window ?? new ReplayWindow(this.#retired.get(id) ?? 0)
      window.mark(counter)
      this.#retired.delete(id)
      this.#senders.set(id, { id: Buffer.from(id, 'hex'), key, secrets, window, heard: true })
      if (this.#senders.size > MAX_SENDERS) this.#retire(...this.#senders.entries().next().value!)
      return frame
    }
    return undefined
  }

  #decrypt(key: KeyObject, counter: number, datagram: Buffer): Buffer | undefined {
    const next = this.#next
    this.#next = undefined
    const decipher =
      next?.key === key && next.counter === counter ? next.decipher : createDecipheriv(CIPHER, key, nonceOf(datagram))
    const tagStart = datagram.length - TAG_BYTES
    decipher.setAuthTag(datagram.subarray(tagStart))
    const frame = decipher.update(datagram.subarray(HEADER_BYTES, tagStart))
    try {
      decipher.final()
      return frame
    } catch {
      return undefined
    }
  }

  #retire(id: string, sender: Sender): void {
    this.#senders.delete(id)
    this.#retired.set(id, sender.window.highest)
    if (this.#retired.size > MAX_RETIRED_SENDERS) this.#retired.delete(this.#retired.keys().next().value!)
  }
}
