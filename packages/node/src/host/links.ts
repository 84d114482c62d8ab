import { EventEmitter } from 'node:events'
import type { Context } from './context.ts'
import { GOSSIP_PROTOCOL, type Gossip } from './gossip.ts'
import { Link, LINK_CHECK_MS } from './link.ts'
import { explainMismatch } from './mismatch.ts'
import type { Admitted, Overlay } from './overlay.ts'
import { answerProofRequest, PROOF_PROTOCOL, stillHoldsKey } from './reproof.ts'
import { STREAM_PROTOCOL } from './stream-lane.ts'

/** The links of one node. Emits `change` with an incarnation id whenever its link has come up or gone down. */
export class Links extends EventEmitter {
  readonly #context: Context
  readonly #overlay: Overlay
  readonly #gossip: Gossip
  readonly #byId = new Map<string, Link>()
  readonly #byPeer = new Map<string, Link>()
  readonly #closing = new Set<Promise<void>>()
  readonly #stop = new AbortController()
  #timer: NodeJS.Timeout | undefined

  constructor(context: Context, overlay: Overlay, gossip: Gossip) {
    super()
    this.setMaxListeners(0)
    this.#context = context
    this.#overlay = overlay
    this.#gossip = gossip
  }

  get size(): number {
    return this.#byId.size
  }

  get anyUp(): boolean {
    return [...this.#byId.values()].some(link => link.state === 'up')
  }

  /** The link to an incarnation, up or still opening. */
  get(id: string): Link | undefined {
    return this.#byId.get(id)
  }

  isUp(id: string): boolean {
    return this.#byId.get(id)?.state === 'up'
  }

  async start(): Promise<void> {
    const { libp2p, admission } = this.#overlay
    await libp2p.handle([STREAM_PROTOCOL, GOSSIP_PROTOCOL], (stream, connection) => {
      const link = this.#byPeer.get(connection.remotePeer.toString())
      if (link?.connection === connection) link.accept(stream)
      else stream.abort(new Error('The link is closing'))
    })
    await libp2p.handle(PROOF_PROTOCOL, (stream, connection) => answerProofRequest(admission, stream, connection))
    if (this.#stop.signal.aborted) return
    this.#gossip.listen({
      ready: this.#context.guard(peer => {
        this.#byPeer.get(peer)?.gossip.markReady()
        this.#byPeer.get(peer)?.markUp()
      }),
      frame: (peer, frame, shared) => this.#byPeer.get(peer)?.deliver('gossip', frame, shared),
    })
    this.#overlay.start({
      admitted: admitted => {
        try {
          this.#add(admitted)
        } catch (error) {
          this.#context.fail(error)
          admitted.connection.abort(error as Error)
        }
      },
      refused: (host, { outcome }) => {
        if (outcome === 'self' || outcome === 'duplicate' || outcome === 'admitted') return
        this.#context.report(...explainMismatch(outcome, `A node that dialled from ${host}`, this.#context))
      },
    })
  }

  /** Closes a link once what was sent on it has left. */
  hangUp(id: string): void {
    const link = this.#byId.get(id)
    if (!link) return
    const closing = link
      .handedOver()
      .catch(this.#context.fail)
      .then(() => link.close(this.#remove(link)))
      .catch(this.#context.fail)
      .finally(() => this.#closing.delete(closing))
    this.#closing.add(closing)
  }

  /** Closes the links of peers that hold none of the keys now in force. */
  recheckKeys(): void {
    for (const link of this.#byId.values()) {
      stillHoldsKey(this.#overlay.admission, link, this.#stop.signal)
        .catch(this.#context.fail)
        .then(holds => {
          if (!holds && link.state !== 'down') this.hangUp(link.id)
        })
        .catch(this.#context.fail)
    }
  }

  async close(): Promise<void> {
    this.#stop.abort()
    this.#overlay.admission.close()
    clearInterval(this.#timer)
    for (const id of this.#byId.keys()) this.hangUp(id)
    await Promise.all(this.#closing)
  }

  #add(admitted: Admitted): void {
    const { connection, id, pass } = admitted
    if (this.#stop.signal.aborted) return connection.abort(new Error('The node is closing'))
    const replaced = this.#byId.get(id)
    if (replaced) replaced.close(this.#remove(replaced)).catch(this.#context.fail)
    const link = new Link(this.#context, this.#gossip, admitted, () => {
      this.#announce(id)
      this.#context.listener.linkUp(id, connection.direction === 'outbound')
    })
    this.#byId.set(id, link)
    this.#byPeer.set(pass.peer, link)
    this.#timer ??= setInterval(() => this.#check(), LINK_CHECK_MS).unref()
    connection.addEventListener('close', () => {
      // Frames that came with the last bytes are still on their way through gossipsub.
      setImmediate(
        this.#context.guard(() => {
          void this.#remove(link)
          // libp2p would remember every peer that it has ever met.
          this.#overlay.libp2p.peerStore.delete(connection.remotePeer).catch(() => {})
        }),
      )
    })
  }

  #check(): void {
    this.#byId.forEach(this.#context.guard((link: Link) => link.check()))
    if ([...this.#byId.values()].some(link => link.watched)) return
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #announce(id: string): void {
    this.#context.guard(() => this.emit('change', id))()
  }

  /** Resolves once the peer has read what was sent. Never rejects. */
  async #remove(link: Link): Promise<void> {
    if (link.state === 'down') return
    const wasUp = link.state === 'up'
    link.state = 'down'
    this.#byId.delete(link.id)
    this.#byPeer.delete(link.pass.peer)
    this.#overlay.admission.release(link.pass)
    const flushed = link.endLanes().catch(this.#context.fail)
    this.#announce(link.id)
    if (wasUp) this.#context.listener.linkDown(link.id, link.timedOut)
    await flushed
  }
}
