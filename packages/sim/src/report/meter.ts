import { build, decodeFromCompressedBase64, encodeIntoCompressedBase64 } from 'hdr-histogram-js'
import type { Histogram } from 'hdr-histogram-js'

const FIRST_STEP_MS = 50
const MAX_STEPS = 240

/** A meter as plain data, for another process. */
export interface SavedMeter {
  stepMs: number
  published: number[]
  delivered: number[]
  latencies: [followers: number, histogram: string][]
}

function histogram(): Histogram {
  return build({ bitBucketSize: 64, autoResize: true, numberOfSignificantValueDigits: 3 })
}

/** Events over time, and their latencies. Its size does not grow with the length of a run. */
export class Meter {
  stepMs = FIRST_STEP_MS
  published: number[] = []
  delivered: number[] = []
  /** Microseconds, by the event's follower count rounded down to a power of two. */
  readonly latencies = new Map<number, Histogram>()

  countPublished(atMs: number): void {
    this.#count('published', atMs, 1)
  }

  countDelivered(atMs: number, latencyMs: number, followers: number): void {
    this.#count('delivered', atMs, 1)
    this.#band(2 ** (31 - Math.clz32(followers || 1))).recordValue(Math.max(0, Math.round(latencyMs * 1000)))
  }

  allLatencies(): Histogram {
    const all = histogram()
    for (const band of this.latencies.values()) all.add(band)
    return all
  }

  save(): SavedMeter {
    const { stepMs, published, delivered } = this
    const latencies = [...this.latencies].map(([band, one]): [number, string] => [
      band,
      encodeIntoCompressedBase64(one),
    ])
    return { stepMs, published, delivered, latencies }
  }

  add(saved: SavedMeter): void {
    while (this.stepMs < saved.stepMs) this.#coarsen()
    for (const series of ['published', 'delivered'] as const) {
      saved[series].forEach((count, step) => this.#count(series, step * saved.stepMs, count))
    }
    for (const [band, encoded] of saved.latencies) this.#band(band).add(decodeFromCompressedBase64(encoded, 64))
  }

  #band(followers: number): Histogram {
    let band = this.latencies.get(followers)
    if (!band) this.latencies.set(followers, (band = histogram()))
    return band
  }

  #count(series: 'published' | 'delivered', atMs: number, count: number): void {
    while (atMs >= this.stepMs * MAX_STEPS) this.#coarsen()
    const step = Math.max(0, Math.floor(atMs / this.stepMs))
    while (this[series].length <= step) this[series].push(0)
    this[series][step] += count
  }

  #coarsen(): void {
    const halve = (counts: number[]): number[] =>
      Array.from({ length: Math.ceil(counts.length / 2) }, (_, step) => counts[2 * step] + (counts[2 * step + 1] ?? 0))
    this.stepMs *= 2
    this.published = halve(this.published)
    this.delivered = halve(this.delivered)
  }
}
