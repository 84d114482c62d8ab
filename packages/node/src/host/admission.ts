import type { MessageStream } from '@libp2p/interface'
import { waitAtMost } from './clock.ts'
import { Conversation, type Note } from './conversation.ts'
import type { Identity } from './keyring.ts'
import { findMismatch, prove, type Mismatch } from './proof.ts'

/** How long the end that refuses waits for the other to read why, since a reset could overtake the reason. */
const LINGER_MS = 1000
const INCARNATION_ID = /^[0-9a-f]{16}$/

/** `duplicate`: the two are linked, or about to be, by another connection. */
export type Verdict =
  | { readonly outcome: 'admitted'; readonly id: string; readonly pass: Pass }
  | { readonly outcome: 'duplicate'; readonly id: string }
  | { readonly outcome: Mismatch | 'self' }

/** A connection on which this node has sent its greeting. */
export interface Pass {
  readonly peer: string
  readonly stream: MessageStream
  /** The peer's greeting, once the connection has been chosen as the link. */
  admitted?: Note
}

/**
 * Decides, on a connection that TLS has just secured and before any protocol is offered on it, whether it becomes the
 * link to that peer.
 *
 * The dialler greets with its proofs. The listener refuses, or greets in turn. Then the end with the lower
 * incarnation id says whether to keep the connection, so that of two simultaneous dials only one ever becomes a link.
 */
export class Admission {
  readonly #identity: Identity
  readonly #ownPeer: string
  readonly #passes = new Map<string, Set<Pass>>()
  #greetings = 0
  #closed = false

  constructor(identity: Identity, ownPeer: string) {
    this.#identity = identity
    this.#ownPeer = ownPeer
  }

  async decide(stream: MessageStream, peer: string, dialled: boolean, signal?: AbortSignal): Promise<Verdict> {
    const pass: Pass = { peer, stream }
    const conversation = new Conversation(stream, signal)
    stream.addEventListener('close', () => this.release(pass))
    try {
      const verdict = await this.#converse(conversation, pass, dialled)
      if (verdict.outcome !== 'admitted') this.release(pass)
      return verdict
    } finally {
      conversation.end()
    }
  }

  /** The connection no longer stands in the way of another to the same peer. */
  release(pass: Pass): void {
    const passes = this.#passes.get(pass.peer)
    if (passes?.delete(pass) && passes.size === 0) this.#passes.delete(pass.peer)
  }

  /** Admits nothing more. A new link would make the peer drop the closing one, with what it has yet to read. */
  close(): void {
    this.#closed = true
  }

  /** This node's proofs for a peer, under the keys that it holds now. */
  proofsFor(peer: string): unknown {
    return prove(this.#identity, { proverPeer: this.#ownPeer, verifierPeer: peer, proverId: this.#identity.id })
  }

  check(peer: string, id: string, proofs: unknown): Mismatch | undefined {
    return findMismatch(this.#identity, { proverPeer: peer, verifierPeer: this.#ownPeer, proverId: id }, proofs)
  }

  async #converse(conversation: Conversation, pass: Pass, dialled: boolean): Promise<Verdict> {
    const linger = (): Promise<void> => waitAtMost(LINGER_MS, conversation.read())
    if (pass.peer === this.#ownPeer) {
      if (!dialled) await linger()
      return { outcome: 'self' }
    }
    if (dialled) this.#greet(conversation, pass)
    const greeting = await conversation.read()
    const mismatch = this.#judge(pass.peer, greeting)
    if (mismatch) {
      if (!dialled) {
        conversation.write({ version: this.#identity.version, refused: mismatch })
        await linger()
      }
      return { outcome: mismatch }
    }
    if (!dialled) this.#greet(conversation, pass)

    const id = greeting.id as string
    const decides = this.#identity.id < id
    const keep = decides
      ? !this.#closed && this.#supersedes(pass.peer, greeting)
      : (await conversation.read()).keep === true
    if (decides) conversation.write({ keep })
    if (!keep) {
      this.release(pass)
      if (decides) await linger()
      return { outcome: 'duplicate', id }
    }
    this.#admittedPass(pass.peer)?.stream.abort(new Error('The peer has given this connection up'))
    pass.admitted = greeting
    return { outcome: 'admitted', id, pass }
  }

  #greet(conversation: Conversation, pass: Pass): void {
    if (this.#closed) throw new Error('this node has closed')
    const { id, version } = this.#identity
    const passes = this.#passes.get(pass.peer) ?? new Set()
    conversation.write({
      version,
      id,
      proofs: this.proofsFor(pass.peer),
      serial: ++this.#greetings,
      alone: passes.size === 0,
    })
    this.#passes.set(pass.peer, passes.add(pass))
  }

  #judge(peer: string, { version, refused, id, proofs }: Note): Mismatch | undefined {
    if (version !== this.#identity.version) return 'wrong-version'
    if (refused === 'wrong-mesh') return refused
    return typeof id === 'string' && INCARNATION_ID.test(id) ? this.check(peer, id, proofs) : 'wrong-key'
  }

  /** A link stands, unless the peer has said since that it has no other connection: then only this end still has it. */
  #supersedes(peer: string, greeting: Note): boolean {
    const standing = this.#admittedPass(peer)?.admitted
    return !standing || (greeting.alone === true && Number(greeting.serial) > Number(standing.serial))
  }

  #admittedPass(peer: string): Pass | undefined {
    return [...(this.#passes.get(peer) ?? [])].find(pass => pass.admitted)
  }
}
