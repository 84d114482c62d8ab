import { waitAtMost } from './clock.ts'
import type { Location } from './contact.ts'
import { formatEndpoint } from './endpoint.ts'
import type { Multicast } from './multicast.ts'
import type { Seed, SeedSource } from './seeds.ts'

const TOPIC = 'discovery'
const BEACON_MS = 5000
const FORGET_MS = 4 * BEACON_MS
/** A newcomer asks this many times, this far apart, before it takes itself to be alone. */
const ASKS = 3
const ASK_MS = 200
const ANSWER_WITHIN_MS = 50
/** A node keeps its answer to itself once this many others have answered. */
const ENOUGH_ANSWERS = 3
const MAX_HEARD = 1024
/** All beacons are as long, so that their size tells nothing. The first byte is 1 if answers are wanted. */
const BEACON_BYTES = 512

/** Finds nodes on the local network by beacons, sealed like any datagram: a stranger can neither read nor prompt one. */
export class Discovery implements SeedSource {
  readonly name = 'the local network'
  readonly wanted = 2
  readonly spare = 1
  readonly #multicast: Multicast
  readonly #location: Location
  readonly #heard = new Map<string, { seed: Seed; at: number }>()
  #onHeard: (() => void) | undefined
  #beacons: NodeJS.Timeout | undefined
  #answer: NodeJS.Timeout | undefined
  #answersHeard = 0
  #closed = false

  constructor(multicast: Multicast, location: Location) {
    this.#multicast = multicast
    this.#location = location
  }

  async list(): Promise<Seed[]> {
    if (!this.#beacons) await this.#begin()
    const now = performance.now()
    for (const [id, { at }] of this.#heard) if (now - at > FORGET_MS) this.#heard.delete(id)
    return [...this.#heard.keys()].sort().map(id => this.#heard.get(id)!.seed)
  }

  forget({ id }: Seed): void {
    this.#heard.delete(id!)
  }

  close(): void {
    this.#closed = true
    clearInterval(this.#beacons)
    clearTimeout(this.#answer)
    this.#onHeard?.()
  }

  async #begin(): Promise<void> {
    this.#beacons = setInterval(() => this.#send(false), BEACON_MS).unref()
    const heard = new Promise<void>(resolve => (this.#onHeard = resolve))
    await this.#multicast.join(TOPIC, (id, beacon) => this.#handle(id, beacon))
    for (let asks = 0; asks < ASKS && this.#heard.size === 0 && !this.#closed; asks++) {
      this.#send(true)
      await waitAtMost(ASK_MS, heard)
    }
  }

  #handle(id: string, beacon: Buffer): void {
    const endpoints = this.#location.pathsTo(beacon.toString('latin1', 1).trimEnd())
    if (this.#closed || endpoints.length === 0) return
    if (this.#heard.has(id) || this.#heard.size < MAX_HEARD) {
      this.#heard.set(id, { seed: { id, address: formatEndpoint(endpoints[0]), endpoints }, at: performance.now() })
    }
    this.#onHeard?.()
    if (beacon[0] !== 1) return void this.#answersHeard++
    this.#answersHeard = 0
    this.#answer ??= setTimeout(() => {
      this.#answer = undefined
      if (this.#answersHeard < ENOUGH_ANSWERS) this.#send(false)
    }, Math.random() * ANSWER_WITHIN_MS)
  }

  #send(asking: boolean): void {
    const contact = Buffer.from(this.#location.contact.padEnd(BEACON_BYTES - 1), 'latin1')
    this.#multicast.send(TOPIC, [Uint8Array.of(asking ? 1 : 0), contact])
  }
}
