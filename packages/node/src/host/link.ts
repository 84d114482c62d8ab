import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { Connection, Stream } from '@libp2p/interface'
import type { Lane } from '@shoal/protocol'
import type { Pass } from './admission.ts'
import { waitAtMost } from './clock.ts'
import type { Context } from './context.ts'
import { isLoopback } from './endpoint.ts'
import { GossipLane } from './gossip-lane.ts'
import { GOSSIP_PROTOCOL, type Gossip } from './gossip.ts'
import { KeptStream } from './kept-stream.ts'
import type { Admitted } from './overlay.ts'
import { STREAM_PROTOCOL, StreamLane } from './stream-lane.ts'

export const LINK_CHECK_MS = 3000
/** Counted in checks, not by the clock, so that a node whose own event loop was blocked blames nobody. */
const MAX_SILENT_CHECKS = 8
const HAND_OVER_MS = 500
const FLUSH_MS = 1000
const CLOSE_MS = 250

/** One admitted connection, with the stream and gossip lanes on it. */
export class Link {
  readonly id: string
  readonly host: string
  readonly pass: Pass
  readonly connection: Connection
  readonly stream: StreamLane
  readonly gossip: GossipLane
  state: 'opening' | 'up' | 'down' = 'opening'
  readonly #context: Context
  readonly #activity: Admitted['activity']
  readonly #onUp: (link: Link) => void
  readonly #kept: ReadonlyMap<string, KeptStream>
  #silentChecks = 0

  constructor(context: Context, gossip: Gossip, admitted: Admitted, onUp: (link: Link) => void) {
    const { id, connection } = admitted
    this.id = id
    this.host = admitted.host
    this.pass = admitted.pass
    this.connection = connection
    this.#context = context
    this.#activity = admitted.activity
    this.#onUp = onUp
    this.stream = new StreamLane(context, frame => this.deliver('stream', frame, false))
    this.gossip = new GossipLane(gossip, context, id, connection)
    this.#kept = new Map([
      [STREAM_PROTOCOL, new KeptStream(context, connection, STREAM_PROTOCOL, this.stream)],
      [GOSSIP_PROTOCOL, new KeptStream(context, connection, GOSSIP_PROTOCOL, this.gossip)],
    ])
  }

  accept(stream: Stream): void {
    this.#kept.get(stream.protocol)?.accept(stream)
  }

  /** The link counts as up once a broadcast would reach the peer, or sooner if the peer sends a frame. */
  markUp(): void {
    if (this.state !== 'opening') return
    this.state = 'up'
    this.#onUp(this)
  }

  deliver(lane: Lane, frame: Uint8Array, shared: boolean): void {
    this.markUp()
    if (this.state === 'up') this.#context.listener.frame(lane, this.id, frame, shared)
  }

  get timedOut(): boolean {
    return this.#silentChecks >= MAX_SILENT_CHECKS
  }

  /** On loopback the kernel reports a dead peer at once, so a link that is up there needs no checks. */
  get watched(): boolean {
    return this.state !== 'up' || !isLoopback(this.host)
  }

  /** Ends a connection that has gone silent. TCP alone would take a quarter of an hour, and retry ever more rarely. */
  check(): void {
    const alive = !this.watched || (this.state === 'up' && this.#activity.heard)
    this.#activity.heard = false
    this.#silentChecks = alive ? 0 : this.#silentChecks + 1
    if (this.timedOut) this.connection.abort(new Error('The peer has gone silent'))
    // The peer's yamux answers any data with a window update.
    else if (!alive) this.stream.send([])
  }

  /** Resolves once what was sent is on its stream, which may still have been opening, or after a bounded wait. */
  async handedOver(): Promise<void> {
    const deadline = performance.now() + HAND_OVER_MS
    // Gossipsub writes a message some promises after it was published.
    await nextTurn()
    while (this.state !== 'down' && (this.stream.holding || this.gossip.holding) && performance.now() < deadline) {
      await sleep(2)
    }
  }

  /** Stops both lanes. Resolves once the peer has read what they carried, or the connection has ended. */
  endLanes(): Promise<unknown> {
    return Promise.all([...this.#kept.values()].map(kept => kept.end()))
  }

  /** Closes the connection after a bounded wait for `flushed`. */
  async close(flushed: Promise<unknown>): Promise<void> {
    await waitAtMost(FLUSH_MS, flushed)
    await nextTurn()
    await waitAtMost(CLOSE_MS, this.connection.close())
    if (this.connection.status !== 'closed') this.connection.abort(new Error('The peer did not close in time'))
  }
}
