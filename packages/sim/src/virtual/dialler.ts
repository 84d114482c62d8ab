import type { SeedAttempt } from '@shoal/node'
import { PATIENCE_MS } from '@shoal/protocol'
import type { DialStage, PendingSeed } from '@shoal/protocol'
import type { Fabric } from './fabric.ts'
import type { VirtualNetwork } from './network.ts'

/** TCP, TLS, and the proof of the key. */
const HANDSHAKE_ROUND_TRIPS = 4
const SYN_RETRY_MS = 1000
const SYN_TRIES = 5
const REDIAL_MS = [250, 5000] as const
/** The system accepts a connection for a frozen process. The dial then waits this long for it, looking this often. */
const HANDSHAKE_MS = 30_000
const ACCEPTED_POLL_MS = 250

interface Dial {
  readonly address: string
  readonly id: string | undefined
  readonly startedAt: number
  stage: DialStage
  tries: number
  onAccepted?(): void
  done(outcome: 'linked' | 'refused' | 'silent'): void
}

/** Makes a network's connections, and keeps one to each of its seeds. */
export class Dialler {
  readonly #fabric: Fabric
  readonly #network: VirtualNetwork
  readonly #seeds: Map<string, SeedAttempt['outcome']>
  /** The dials of seeds, but for those whose last dial met with silence. */
  readonly #pending = new Set<Dial>()
  readonly #dialling = new Set<string>()

  constructor(fabric: Fabric, network: VirtualNetwork, seeds: readonly string[]) {
    this.#fabric = fabric
    this.#network = network
    this.#seeds = new Map(seeds.filter(seed => seed !== network.address).map(seed => [seed, 'dialling']))
  }

  /** Resolves once each seed has linked or failed, or is frozen and has had the time that a real network gives it. */
  async start(): Promise<void> {
    const round = [...this.#seeds.keys()].map(
      seed => new Promise<void>(resolve => this.#dialSeed(seed, REDIAL_MS[0], true, resolve)),
    )
    await Promise.all(round)
  }

  attempts(): SeedAttempt[] {
    return [...this.#seeds].map(([address, outcome]) => ({ address, outcome }))
  }

  pendingSeeds(): PendingSeed[] {
    const now = this.#now
    return [...this.#pending].map(({ address, stage, startedAt }) => ({
      address,
      stage,
      ageMs: now - startedAt,
      is: ({ contact }) => contact === address,
    }))
  }

  dial(id: string, address: string): void {
    if (this.#dialling.has(id) || this.#network.links.has(id)) return
    this.#dialling.add(id)
    const done = (): void => void this.#dialling.delete(id)
    this.#connect({ address, id, startedAt: this.#now, stage: 'unanswered', tries: SYN_TRIES, done })
  }

  handleLinkDown(address: string): void {
    if (this.#seeds.get(address) === 'linked') this.#redial(address, REDIAL_MS[0], true)
  }

  get #now(): number {
    return this.#network.process.clock.now()
  }

  #redial(seed: string, waitMs: number, hopeful: boolean): void {
    this.#seeds.set(seed, 'unreachable')
    this.#network.process.clock.after(waitMs * this.#fabric.random.between(0.75, 1.25), () =>
      this.#dialSeed(seed, Math.min(2 * waitMs, REDIAL_MS[1]), hopeful),
    )
  }

  #dialSeed(seed: string, waitMs: number, hopeful: boolean, endRound?: () => void): void {
    if (!this.#network.serving) return endRound?.()
    const dial: Dial = {
      address: seed,
      id: undefined,
      startedAt: this.#now,
      stage: 'unanswered',
      tries: SYN_TRIES,
      onAccepted: () => {
        const patienceMs = PATIENCE_MS[this.#network.links.size > 0 ? 'linked' : 'alone'].accepted
        if (this.#now >= dial.startedAt + patienceMs) endRound?.()
      },
      done: outcome => {
        this.#pending.delete(dial)
        if (outcome === 'linked') this.#seeds.set(seed, 'linked')
        else this.#redial(seed, waitMs, outcome === 'refused')
        endRound?.()
      },
    }
    if (hopeful) this.#pending.add(dial)
    this.#connect(dial)
  }

  #connect(dial: Dial): void {
    const { address, id, done } = dial
    const fabric = this.#fabric
    const network = this.#network
    const { clock } = network.process
    const from = network.machine
    const to = fabric.machines.get(address)
    if (!to) return void clock.after(1, () => done('refused'))
    const path = fabric.path(from, to)
    const roundTripMs = path.latency + fabric.path(to, from).latency + fabric.random.next() * 2 * path.jitter
    let handshakeMs = to.listening ? HANDSHAKE_ROUND_TRIPS * roundTripMs : roundTripMs
    if (fabric.loses(from, to, path, 2 * HANDSHAKE_ROUND_TRIPS)) handshakeMs += fabric.random.between(200, SYN_RETRY_MS)
    clock.after(handshakeMs, () => {
      const peer = to.listening
      if (!network.serving) return done('silent')
      if (!fabric.connects(from, to)) {
        if (--dial.tries === 0) return done('silent')
        return void clock.after(SYN_RETRY_MS, () => this.#connect(dial))
      }
      if (peer && !peer.process.awake) {
        if (this.#now >= dial.startedAt + HANDSHAKE_MS) return done('silent')
        dial.stage = 'accepted'
        dial.onAccepted?.()
        return void clock.after(ACCEPTED_POLL_MS, () => this.#connect(dial))
      }
      if (!peer || (id !== undefined && peer.id !== id)) return done('refused')
      network.connect(peer)
      done(network.links.has(peer.id) ? 'linked' : 'refused')
    })
  }
}
