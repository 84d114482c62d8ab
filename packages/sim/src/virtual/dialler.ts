import type { SeedAttempt } from '@shoal/node/api/host.ts'
import type { Fabric } from './fabric.ts'
import type { VirtualNetwork } from './network.ts'

/** TCP, TLS, and the proof of the key. */
const HANDSHAKE_ROUND_TRIPS = 4
const SYN_RETRY_MS = 1000
const SYN_TRIES = 5
const REDIAL_MS = [250, 5000] as const

/** Makes a network's connections, and keeps one to each of its seeds. */
export class Dialler {
  readonly #fabric: Fabric
  readonly #network: VirtualNetwork
  readonly #seeds: Map<string, SeedAttempt['outcome']>
  readonly #dialling = new Set<string>()

  constructor(fabric: Fabric, network: VirtualNetwork, seeds: readonly string[]) {
    this.#fabric = fabric
    this.#network = network
    this.#seeds = new Map(seeds.filter(seed => seed !== network.address).map(seed => [seed, 'dialling']))
  }

  /** Resolves once each seed has linked or failed. */
  async start(): Promise<void> {
    const round = [...this.#seeds.keys()].map(
      seed => new Promise<void>(resolve => this.#dialSeed(seed, REDIAL_MS[0], resolve)),
    )
    await Promise.all(round)
  }

  attempts(): SeedAttempt[] {
    return [...this.#seeds].map(([address, outcome]) => ({ address, outcome }))
  }

  dial(id: string, address: string): void {
    if (this.#dialling.has(id) || this.#network.links.has(id)) return
    this.#dialling.add(id)
    this.#connect(address, id, SYN_TRIES, () => this.#dialling.delete(id))
  }

  handleLinkDown(address: string): void {
    if (this.#seeds.get(address) === 'linked') this.#redial(address, REDIAL_MS[0])
  }

  #redial(seed: string, waitMs: number): void {
    this.#seeds.set(seed, 'unreachable')
    this.#network.process.clock.after(waitMs * this.#fabric.random.between(0.75, 1.25), () =>
      this.#dialSeed(seed, Math.min(2 * waitMs, REDIAL_MS[1])),
    )
  }

  #dialSeed(seed: string, waitMs: number, done?: () => void): void {
    if (!this.#network.serving) return done?.()
    this.#connect(seed, undefined, SYN_TRIES, linked => {
      if (linked) this.#seeds.set(seed, 'linked')
      else this.#redial(seed, waitMs)
      done?.()
    })
  }

  #connect(address: string, id: string | undefined, tries: number, done: (linked: boolean) => void): void {
    const fabric = this.#fabric
    const network = this.#network
    const { clock } = network.process
    const from = network.machine
    const to = fabric.machines.get(address)
    if (!to) return void clock.after(1, () => done(false))
    const path = fabric.path(from, to)
    const roundTripMs = path.latency + fabric.path(to, from).latency + fabric.random.next() * 2 * path.jitter
    let handshakeMs = to.listening ? HANDSHAKE_ROUND_TRIPS * roundTripMs : roundTripMs
    if (fabric.loses(from, to, path, 2 * HANDSHAKE_ROUND_TRIPS)) handshakeMs += fabric.random.between(200, SYN_RETRY_MS)
    clock.after(handshakeMs, () => {
      const peer = to.listening
      if (!network.serving) return done(false)
      if (!fabric.connects(from, to) || (peer && !peer.process.awake)) {
        if (tries === 1) return done(false)
        return void clock.after(SYN_RETRY_MS, () => this.#connect(address, id, tries - 1, done))
      }
      if (!peer || (id !== undefined && peer.id !== id)) return done(false)
      network.connect(peer)
      done(network.links.has(peer.id))
    })
  }
}
