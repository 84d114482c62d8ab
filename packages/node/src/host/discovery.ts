import { waitAtMost } from './clock.ts'
import type { Location } from './contact.ts'
import type { Context } from './context.ts'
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
/** A node keeps its answer to itself once this many settled ones have answered. */
const ENOUGH_ANSWERS = 3
const MAX_HEARD = 1024
/** All beacons are as long, so that their size tells nothing. The first byte is the kind. */
const BEACON_BYTES = 512
/** `early` is the answer of a node that is still asking itself, and so may know nobody. */
const KIND = { settled: 0, asking: 1, early: 2 }

/** Finds nodes on the local network by beacons, sealed like any datagram: a stranger can neither read nor prompt one. */
export class Discovery implements SeedSource {
  readonly name = 'the local network'
  readonly wanted = 2
  readonly spare = 1
  readonly #context: Context
  readonly #multicast: Multicast
  readonly #location: Location
  readonly #heard = new Map<string, { seed: Seed; at: number; settled: boolean }>()
  #onHeard: (() => void) | undefined
  #beacons: NodeJS.Timeout | undefined
  #answer: NodeJS.Timeout | undefined
  #answersHeard = 0
  #asking = true
  #closed = false

  constructor(context: Context, multicast: Multicast, location: Location) {
    this.#context = context
    this.#multicast = multicast
    this.#location = location
  }

  async list(): Promise<Seed[]> {
    const first = !this.#beacons
    if (first) await this.#begin().finally(() => (this.#asking = false))
    const now = performance.now()
    for (const [id, { at }] of this.#heard) if (now - at > FORGET_MS) this.#heard.delete(id)
    const heard = [...this.#heard.keys()].sort().map(id => this.#heard.get(id)!)
    // The first dials must not all go to other newcomers.
    if (first) heard.sort((a, b) => Number(b.settled) - Number(a.settled))
    return heard.map(({ seed }) => seed)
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
    this.#beacons = setInterval(
      this.#context.guard(() => this.#send(false)),
      BEACON_MS,
    ).unref()
    const heard = new Promise<void>(resolve => (this.#onHeard = resolve))
    await this.#multicast.join(TOPIC, (id, beacon) => this.#handle(id, beacon))
    const answered = (): boolean => [...this.#heard.values()].some(({ settled }) => settled)
    for (let asks = 0; asks < ASKS && !answered() && !this.#closed; asks++) {
      this.#send(true)
      await waitAtMost(ASK_MS, heard)
    }
  }

  #handle(id: string, beacon: Buffer): void {
    const endpoints = this.#location.pathsTo(beacon.toString('latin1', 1).trimEnd())
    if (this.#closed || endpoints.length === 0) return
    const settled = beacon[0] === KIND.settled
    if (this.#heard.has(id) || this.#heard.size < MAX_HEARD) {
      const seed = { id, address: formatEndpoint(endpoints[0]), endpoints }
      this.#heard.set(id, { seed, at: performance.now(), settled })
    }
    if (settled) {
      this.#answersHeard++
      this.#onHeard?.()
    }
    if (beacon[0] !== KIND.asking) return
    this.#answersHeard = 0
    this.#answer ??= setTimeout(
      this.#context.guard(() => {
        this.#answer = undefined
        if (this.#answersHeard < ENOUGH_ANSWERS) this.#send(false)
      }),
      Math.random() * ANSWER_WITHIN_MS,
    )
  }

  #send(asking: boolean): void {
    const kind = asking ? KIND.asking : this.#asking ? KIND.early : KIND.settled
    const contact = Buffer.from(this.#location.contact.padEnd(BEACON_BYTES - 1), 'latin1')
    this.#multicast.send(TOPIC, [Uint8Array.of(kind), contact])
  }
}
