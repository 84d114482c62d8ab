import { ShoalError } from '@shoal/protocol'
import type { ErrorCode, Parts, Peer } from '@shoal/protocol'
import {
  MAX_PIECES,
  NO_BYTES,
  call,
  decode,
  decodeValue,
  encodeValue,
  joinBatches,
  piecesOf,
} from '@shoal/protocol/wire'
import type { Call } from '@shoal/protocol/wire'
import { messageOf } from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { Core } from './core.ts'
import type { Methods } from './methods.ts'
import { isCode } from './waits.ts'

const DEFAULT_TIMEOUT_MS = 30_000

export type Args<Name extends keyof Methods> = Parameters<Methods[Name]>[0]
export type Answer<Name extends keyof Methods> = ReturnType<Methods[Name]>
/** A server may give its batch in parts, which saves joining them. */
export type Served<T> = { [Field in keyof T]: Field extends 'batch' ? Uint8Array | Parts : T[Field] }

export interface AskOptions extends WaitOptions {
  /** Leaves the answer's batch in the pieces that it came in. */
  inPieces?: boolean
}

interface Server {
  answer(args: never, peer: Peer): unknown
  sent?(batch: Parts): void
}

interface Pending {
  peer: Peer
  pieces: Uint8Array[]
  inPieces: boolean
  resolve(answer: unknown): void
  reject(error: unknown): void
}

/** Whether a call failed for want of an answer, so that another try, or another peer, may do better. */
export function isUnanswered(error: unknown): boolean {
  return isCode(error, 'UNREACHABLE', 'TIMEOUT')
}

/** Resolves to undefined if the peer did not answer. */
export function ifAnswered<T>(answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) => {
    if (isUnanswered(error)) return undefined
    throw error
  })
}

/** Requests from one node to another, over their channel. An answer's `batch` travels beside it, untouched. */
export class Calls {
  readonly #core: Core
  readonly #servers = new Map<string, Server>()
  readonly #pending = new Map<number, Pending>()
  #lastId = 0

  constructor(core: Core) {
    this.#core = core
    core.peerLost.listen(peer => this.abandon(peer))
  }

  /** Fails the calls that await this peer. */
  abandon(peer: Peer): void {
    for (const pending of this.#pending.values()) if (pending.peer === peer) pending.reject(unreachable(peer))
  }

  /** `sent` is given an answer's batch once that has been copied for sending. */
  serve<Name extends keyof Methods>(
    name: Name,
    answer: (args: Args<Name>, peer: Peer) => Served<Answer<Name>> | Promise<Served<Answer<Name>>>,
    sent?: Server['sent'],
  ): void {
    this.#servers.set(name, { answer, sent })
  }

  ask<Name extends keyof Methods>(
    peer: Peer,
    name: Name,
    args: Args<Name>,
    options: AskOptions = {},
  ): Promise<Answer<Name>> {
    const { timeout = DEFAULT_TIMEOUT_MS, signal, inPieces = false } = options
    const describe = (): string =>
      `The node ${peer.profile?.name ?? peer.id} did not answer within ${Math.round(timeout)} ms.`
    return this.#core.waits.for<Answer<Name>>({ timeout, signal }, describe, (resolve, reject) => {
      const id = ++this.#lastId
      if (!this.#send(peer, { kind: 'request', id, name, value: encodeValue(args) })) throw unreachable(peer)
      this.#pending.set(id, { peer, pieces: [], inPieces, resolve: resolve as Pending['resolve'], reject })
      return () => void this.#pending.delete(id)
    })
  }

  /** Resolves once the calls and answers of this turn have left. */
  async sent(): Promise<void> {
    // The first turn hands them to a lane, and a link takes one more to write them.
    await this.#core.waits.turn()
    await this.#core.waits.turn()
  }

  handle(peer: Peer, encoded: Uint8Array): void {
    const { kind, id, name, value, blob } = decode(call, encoded)
    if (kind === 'request') return this.#core.reporter.watchOver(this.#answer(peer, id, name, decodeValue(value)))
    const pending = this.#pending.get(id)
    if (pending?.peer !== peer) return
    if (kind === 'failure') return pending.reject(new ShoalError(name as ErrorCode, String(decodeValue(value))))
    if (pending.pieces.push(blob) > MAX_PIECES)
      return pending.reject(new ShoalError('TOO_LARGE', 'An answer is too long.'))
    if (kind === 'piece') return
    const { pieces, inPieces } = pending
    pending.resolve({ ...(decodeValue(value) as object), batch: inPieces ? pieces : joinBatches(pieces) })
  }

  async #answer(peer: Peer, id: number, name: string, args: unknown): Promise<void> {
    try {
      const server = this.#servers.get(name)
      if (!server) throw new ShoalError('UNREACHABLE', `The node ${this.#core.name} does not serve this request.`)
      const served = ((await server.answer(args as never, peer)) ?? {}) as Served<{ batch?: Uint8Array }>
      const { batch = [], ...answer } = served
      const parts = batch instanceof Uint8Array ? [batch] : batch
      const pieces = piecesOf(parts)
      const last = pieces.pop()
      const sent =
        pieces.every(piece => this.#send(peer, { kind: 'piece', id, name: '', value: NO_BYTES }, piece)) &&
        this.#send(peer, { kind: 'answer', id, name: '', value: encodeValue(answer) }, last)
      server.sent?.(parts)
      if (!sent) throw unreachable(peer)
    } catch (error) {
      // To the caller, a node that is closing is one that cannot be reached.
      const code = isCode(error, 'CLOSED') ? 'UNREACHABLE' : error instanceof ShoalError ? error.code : 'INTERNAL'
      this.#send(peer, { kind: 'failure', id, name: code, value: encodeValue(messageOf(error)) })
    }
  }

  #send(peer: Peer, head: Omit<Call, 'blob'>, blob: Parts = []): boolean {
    return this.#core.engine.members.channelTo(peer, this.#core.now())?.sendCall(head, blob) ?? false
  }
}

function unreachable(peer: Peer): ShoalError {
  return new ShoalError('UNREACHABLE', `The node ${peer.profile?.name ?? peer.id} cannot be reached.`)
}
