import type { DialStage, PendingSeed } from '@shoal/protocol'
import { messageOf } from '../contract/checks.ts'
import type { SeedAttempt } from '../contract/host.ts'
import type { Context } from './context.ts'
import type { DialResult, Dialler } from './dialler.ts'
import { isLoopback, type Endpoint } from './endpoint.ts'
import type { Links } from './links.ts'
import { explainMismatch } from './mismatch.ts'

const FIRST_RETRY_MS = 100
const LAST_RETRY_MS = 5000
/** A node that refused will go on refusing until someone steps in, and each try costs both a TLS handshake. */
const LAST_REFUSED_RETRY_MS = 15_000
const LIST_AGAIN_MS = 5000
/** After this long without an answer, or without a link, a dial no longer keeps the next seed waiting. */
const UNANSWERED_MS = 300
const UNLINKED_MS = 1500
/**
 * A link may lead only to another newcomer, so frozen seeds must not hide those listed after them. On an overloaded host
 * every seed looks frozen, and more dials add to the load, so a node with a link passes over only this many.
 */
const MAX_PASSED_FROZEN = 3
const RECOVER_MS = 1000
const MAX_DIALS = 16
const MAX_SEEDS = 1024

export interface Seed {
  readonly address: string
  readonly endpoints: readonly Endpoint[]
  /** The incarnation expected there, if the source knows it. */
  readonly id?: string
}

/** A place where seeds are found: an entry of `peers`, the home directory or the local network. */
export interface SeedSource {
  readonly name: string
  /** How many seeds to stay linked to. */
  readonly wanted: number
  /** How many more to pick at random on joining, so that not every path runs through the first few. */
  readonly spare: number
  /** All nodes must list in one order: by linking to the first few, groups that formed apart then merge. */
  list(): Promise<Seed[]>
  /** The seed's node is no longer at its address. */
  forget?(seed: Seed): void
  close?(): void
}

interface Slot {
  readonly seed: Seed
  id: string | undefined
  dial?: { readonly startedAt: number; stage: DialStage }
  result?: DialResult
  failures: number
  retryAt: number
}

/** Keeps links to the first few seeds of one source that will have it, for as long as the node runs. */
export class Seeds {
  readonly #context: Context
  readonly #source: SeedSource
  readonly #links: Links
  readonly #dialler: Dialler
  readonly #onProgress: () => void
  #slots: Slot[] = []
  #listing = false
  #listAt = 0
  #lists = 0
  readonly #startedAt = performance.now()
  #listFault: string | undefined
  #timer: NodeJS.Timeout | undefined
  #closed = false

  constructor(context: Context, source: SeedSource, links: Links, dialler: Dialler, onProgress: () => void) {
    this.#context = context
    this.#source = source
    this.#links = links
    this.#dialler = dialler
    this.#onProgress = onProgress
    links.on('change', (id: string) => {
      if (!links.isUp(id)) this.#onLinkDown(id)
    })
  }

  /** The stages of the dials that are first attempts. Listing counts as one that has had no answer. */
  get awaited(): DialStage[] {
    if (this.#lists === 0) return ['unanswered']
    return this.#slots.flatMap(({ dial, result }) => (dial && !result ? dial.stage : []))
  }

  /** A seed that was not listening yet, or whose link was lost, counts again. One that has failed otherwise does not. */
  pending(): PendingSeed[] {
    const now = performance.now()
    if (this.#lists === 0)
      return [{ address: this.#source.name, stage: 'unanswered', ageMs: now - this.#startedAt, is: () => false }]
    return this.#slots.flatMap(({ seed, dial, result }): PendingSeed | [] => {
      const hopeful = !result || result.outcome === 'linked' || (result.outcome === 'unreachable' && result.refused)
      if (!dial || !hopeful) return []
      return {
        address: seed.address,
        id: seed.id,
        stage: dial.stage,
        ageMs: now - dial.startedAt,
        is: ({ id, contact }) => (seed.id ? seed.id === id : this.#dialler.leadsTo(seed.endpoints, contact)),
      }
    })
  }

  attempts(): SeedAttempt[] {
    const address = this.#source.name
    if (this.#lists === 0) return [{ address, outcome: 'dialling' }]
    if (this.#listFault && this.#slots.length === 0)
      return [{ address, outcome: 'unreachable', detail: this.#listFault }]
    return this.#slots.flatMap(slot => this.#attemptOf(slot) ?? [])
  }

  /** Lists the seeds again, and dials as needed. */
  refresh(): void {
    this.#list().catch(this.#recover)
  }

  close(): void {
    this.#closed = true
    clearTimeout(this.#timer)
    this.#source.close?.()
  }

  /** Only the timer keeps the seeds dialled, and an error may have come before it was set. */
  readonly #recover = (error: unknown): void => {
    this.#context.fail(error)
    clearTimeout(this.#timer)
    if (!this.#closed) this.#timer = setTimeout(() => this.refresh(), RECOVER_MS)
  }

  async #list(): Promise<void> {
    if (this.#listing || this.#closed) return
    this.#listing = true
    try {
      const known = new Map(this.#slots.map(slot => [keyOf(slot.seed), slot]))
      const seeds = (await this.#source.list()).slice(0, MAX_SEEDS)
      this.#slots = seeds.map(seed => known.get(keyOf(seed)) ?? { seed, id: seed.id, failures: 0, retryAt: 0 })
      this.#listFault = undefined
    } catch (error) {
      // The seeds listed before may still be good.
      this.#listFault = messageOf(error)
    }
    this.#listing = false
    // Nodes that start together appear one after another, so the first looks follow closely.
    this.#listAt = performance.now() + Math.min(LIST_AGAIN_MS, 250 * 2 ** this.#lists++)
    this.#advance()
    if (this.#lists === 1) this.#dialSpares()
  }

  #advance(): void {
    if (this.#closed) return
    const now = performance.now()
    const anyLinked = this.#slots.some(slot => this.#isLinked(slot))
    let wakeAt = this.#listing ? Infinity : this.#listAt
    let dials = this.#slots.filter(slot => slot.dial).length
    let frozen = 0
    let missing = this.#source.wanted
    for (const slot of this.#slots) {
      if (missing === 0) break
      if (slot.result?.outcome === 'self') continue
      if (this.#isLinked(slot)) {
        missing--
        continue
      }
      if (!slot.dial && slot.retryAt > now) wakeAt = Math.min(wakeAt, slot.retryAt)
      else if (!slot.dial && dials++ < MAX_DIALS) this.#dial(slot).catch(this.#recover)
      if (!slot.dial || slot.failures > 0) continue
      const { stage } = slot.dial
      const passable = !anyLinked || (stage === 'accepted' && frozen++ < MAX_PASSED_FROZEN)
      const patienceMs = stage === 'unanswered' ? UNANSWERED_MS : passable ? UNLINKED_MS : Infinity
      if (slot.dial.startedAt + patienceMs <= now) continue
      wakeAt = Math.min(wakeAt, slot.dial.startedAt + patienceMs)
      missing--
    }
    clearTimeout(this.#timer)
    if (wakeAt < Infinity) this.#timer = setTimeout(() => this.#wake(), Math.max(1, Math.ceil(wakeAt - now)))
    this.#onProgress()
  }

  #wake(): void {
    if (performance.now() >= this.#listAt) this.refresh()
    try {
      this.#advance()
    } catch (error) {
      this.#recover(error)
    }
  }

  #dialSpares(): void {
    const idle = this.#slots.filter(slot => !slot.dial && !slot.result && !this.#isLinked(slot))
    for (let count = 0; count < this.#source.spare && idle.length > 0; count++) {
      this.#dial(idle.splice(Math.floor(Math.random() * idle.length), 1)[0]).catch(this.#recover)
    }
  }

  async #dial(slot: Slot): Promise<void> {
    const { seed } = slot
    // On loopback the kernel accepts or refuses at once, so a delay is this process's own, or a busy listener's.
    const first: DialStage = seed.endpoints.every(({ host }) => isLoopback(host)) ? 'accepted' : 'unanswered'
    const dial = (slot.dial = { startedAt: performance.now(), stage: first as DialStage })
    const result = await this.#dialler.dial(seed.endpoints, stage => (dial.stage = stage))
    if (this.#closed) return
    slot.dial = undefined
    slot.result = result
    if (result.outcome === 'linked') {
      slot.id = result.id
      slot.failures = 0
    } else {
      const limitMs = result.outcome === 'unreachable' ? LAST_RETRY_MS : LAST_REFUSED_RETRY_MS
      slot.retryAt = performance.now() + jitter(Math.min(limitMs, FIRST_RETRY_MS * 2 ** slot.failures++))
    }
    if (result.outcome !== 'linked' && result.outcome !== 'self' && result.outcome !== 'unreachable') {
      this.#context.report(...explainMismatch(result.outcome, `The node at ${seed.address}`, this.#context))
    }
    const gone =
      result.outcome === 'self' || (result.outcome === 'unreachable' && result.refused) || slot.id !== seed.id
    if (gone && this.#source.forget) {
      this.#source.forget(seed)
      this.#slots = this.#slots.filter(other => other !== slot)
    }
    this.#advance()
  }

  #onLinkDown(id: string): void {
    const lost = this.#slots.filter(slot => slot.id === id)
    // A pause, since a peer that hung up is most likely still closing.
    for (const slot of lost) slot.retryAt = performance.now() + jitter(FIRST_RETRY_MS * 2)
    if (lost.length > 0) this.refresh()
  }

  #isLinked({ id }: Slot): boolean {
    return id !== undefined && this.#links.isUp(id)
  }

  #attemptOf(slot: Slot): SeedAttempt | undefined {
    const { address } = slot.seed
    const { result } = slot
    if (this.#isLinked(slot)) return { address, outcome: 'linked' }
    if (!result) return slot.dial && { address, outcome: 'dialling' }
    if (result.outcome === 'self') return undefined
    if (result.outcome === 'linked') return { address, outcome: 'unreachable', detail: 'the link was lost' }
    if (result.outcome === 'unreachable') return { address, outcome: 'unreachable', detail: result.detail }
    const [, detail] = explainMismatch(result.outcome, `The node at ${address}`, this.#context)
    return { address, outcome: result.outcome, detail }
  }
}

function keyOf({ id, address }: Seed): string {
  return id ?? address
}

function jitter(delayMs: number): number {
  return delayMs * (0.5 + Math.random() / 2)
}
