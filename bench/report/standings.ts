import type { Entry, Result } from '../measure.ts'
import type { Cost } from '../rows.ts'
import { median, type Sample } from '../work/workload.ts'

export interface Score {
  name: string
  median: number
  least: number
  most: number
  cpuMicrosPerEvent: number
  peakBytes: number
}

/** One line of the table: a row's contenders on one measure. */
export interface Standing {
  title: string
  /** In events a second, microseconds or bytes. */
  measure: 'rate' | 'time' | 'memory'
  target: number
  /** Those that finished. */
  scores: Score[]
  shoal: Score | undefined
  rival: Score | undefined
  /** Missing unless every contender finished: one that failed might have been the best. */
  ratio: number | undefined
  met: boolean | undefined
}

const COSTS: Record<Cost, { name: string; measure: Standing['measure']; read: (sample: Sample) => number }> = {
  cpu: { name: 'CPU an event', measure: 'time', read: ({ cpuMs, events }) => (cpuMs * 1000) / events },
  median: { name: 'median', measure: 'time', read: ({ latency }) => latency!.medianMs * 1000 },
  p99: { name: 'p99', measure: 'time', read: ({ latency }) => latency!.p99Ms * 1000 },
  memory: { name: 'resident memory', measure: 'memory', read: ({ memoryBytes }) => memoryBytes! },
}

export function standings(result: Result): Standing[] {
  const { title, target, entries } = result
  if (target === undefined) return []
  if (typeof target === 'number') {
    return [standing(title, 'rate', target, entries, sample => (sample.events / sample.elapsedMs) * 1000)]
  }
  return Object.entries(target).map(([cost, most]) => {
    const { name, measure, read } = COSTS[cost as Cost]
    return standing(`${title}, ${name}`, measure, most, entries, read)
  })
}

/** Three significant digits. */
export function rounded(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
}

export function amount(value: number, measure: Standing['measure']): string {
  if (measure === 'memory') return `${rounded(value / 2 ** 20)} MiB`
  return measure === 'rate' ? `${rounded(value / 1000)}k/s` : `${rounded(value)} µs`
}

function standing(
  title: string,
  measure: Standing['measure'],
  target: number,
  entries: Entry[],
  read: (sample: Sample) => number,
): Standing {
  const scores = entries.filter(entry => entry.failure === undefined).map(entry => score(entry, read))
  const shoal = scores.find(({ name }) => name === entries[0].name)
  const sign = measure === 'rate' ? 1 : -1
  const rival = scores.filter(other => other !== shoal).toSorted((a, b) => sign * (b.median - a.median))[0]
  const ratio = shoal && rival && scores.length === entries.length ? shoal.median / rival.median : undefined
  const met = ratio === undefined ? undefined : sign * ratio >= sign * target
  return { title, measure, target, scores, shoal, rival, ratio, met }
}

function score({ name, samples, peakBytes = 0 }: Entry, read: (sample: Sample) => number): Score {
  const values = samples.map(read)
  const cpuMicrosPerEvent = median(samples.map(sample => (sample.cpuMs * 1000) / sample.events))
  return {
    name,
    median: median(values),
    least: Math.min(...values),
    most: Math.max(...values),
    cpuMicrosPerEvent,
    peakBytes,
  }
}
