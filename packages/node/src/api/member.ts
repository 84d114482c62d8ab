import type { Peer as ProtocolPeer } from '@shoal/protocol'
import { isReserved } from '@shoal/protocol/subject'
import type { SeedAttempt } from '../contract/host.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { OwnStats, Peer, Stats } from '../contract/reports.ts'
import type { Survey } from '../contract/survey.ts'
import { CLOSE_TIMEOUT_MS } from '../core/closable.ts'
import { identify } from '../core/core.ts'
import type { Core } from '../core/core.ts'
import { ScopedEmitter } from '../core/scope.ts'
import { checkWait } from '../core/waits.ts'

/** Lists in a survey are cut to these lengths, so that asking a large node stays cheap. */
export const MAX_SURVEYED = 1000
const MAX_SURVEYED_PATTERNS = 20

/** What a node and a store have in common: who they are, what they see, and closing once. */
export abstract class MeshMember extends ScopedEmitter {
  readonly id: string
  readonly name: string
  readonly address: string
  readonly #core: Core
  #closing: Promise<void> | undefined

  constructor(core: Core) {
    super()
    this.#core = core
    this.id = core.host.id
    this.name = core.name
    this.address = core.host.network.address
    core.reporter.emitter = this
  }

  protected get closing(): boolean {
    return this.#closing !== undefined
  }

  protected abstract gauges(): OwnStats
  protected abstract shutDown(timeoutMs: number): Promise<void>

  peers(): Peer[] {
    return this.#members('alive').map(peer => this.#describe(peer))
  }

  stats(): Stats {
    const { engine, counters, host, tails } = this.#core
    const { gossip, stream, datagram } = counters.lanes
    return {
      ...counters,
      lanes: { gossip: { ...gossip }, stream: { ...stream }, datagram: { ...datagram } },
      ...host.network.counters(),
      ...this.gauges(),
      peers: engine.members.aliveCount,
      links: engine.members.links.size,
      logBytes: engine.outbox.log.bytes,
      inboxBytes: engine.window.heldBytes + tails.bytes,
    }
  }

  attempts(): SeedAttempt[] {
    return this.#core.host.network.attempts()
  }

  async close(options: WaitOptions = {}): Promise<void> {
    checkWait(options)
    this.#closing ??= this.shutDown(options.timeout ?? CLOSE_TIMEOUT_MS)
    await this.#closing
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** The part of a survey that nodes and stores answer alike. */
  protected account(): Pick<Survey, 'stats' | 'peers' | 'silent'> {
    const brief = (state: ProtocolPeer['state']): Peer[] =>
      this.#members(state)
        .slice(0, MAX_SURVEYED)
        .map(member => this.#describe(member))
        .map(peer => ({ ...peer, patterns: peer.patterns.slice(0, MAX_SURVEYED_PATTERNS) }))
    return { stats: this.stats(), peers: brief('alive'), silent: brief('gone') }
  }

  #members(state: ProtocolPeer['state']): ProtocolPeer[] {
    return [...this.#core.engine.members.peers.values()].filter(peer => peer.state === state)
  }

  #describe(peer: ProtocolPeer): Peer {
    const { route, path, isStore } = peer
    const patterns = patternsOf(peer)
    const rides = route?.riding ? route.invite : undefined
    return {
      ...identify(peer),
      patterns: isStore ? [] : patterns,
      stores: isStore ? patterns : [],
      receives: route?.used ?? false,
      lane: rides === 'gossip' ? 'gossip' : rides === 'multicast' ? 'datagram' : path.lane,
      shared: rides !== undefined,
      tree: rides === 'tree',
      relayed: path.relayed,
      rttMs: path.roundTrip.measured ? path.roundTrip.ms : undefined,
      lag: route ? Math.max(0, route.wanted - route.done) : 0,
      leftBehind: route !== undefined && this.#core.engine.outbox.pacing.isLeftBehind(route),
    }
  }
}

export function patternsOf({ interests }: ProtocolPeer): string[] {
  return [...new Set([...(interests?.values() ?? [])].map(({ pattern }) => pattern))].filter(
    pattern => !isReserved(pattern),
  )
}

/** Starts a member. It lets go of the host if that fails, and holds its first reports until listeners can be added. */
export async function startMember<T>(
  host: Core['host'],
  create: () => [core: Core, member: T],
  run?: (member: T) => Promise<void>,
): Promise<T> {
  let core: Core | undefined
  try {
    const [created, member] = create()
    core = created
    await core.start()
    await run?.(member)
    host.clock.defer(() => created.reporter.release())
    return member
  } catch (error) {
    await (core ? core.stop(0) : host.network.close())
    throw error
  }
}
