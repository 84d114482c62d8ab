import type { Chart, Series } from './chart.ts'
import { formatBytes, formatCount, formatMs } from './figures.ts'
import type { Report } from './report.ts'

/** Beyond this many nodes, dots would merge. */
const MAX_DOTS = 60

function throughput({ timeline, faults, time }: Report): Chart {
  const steps = Math.max(timeline.published.length, timeline.delivered.length)
  const rates = (name: 'published' | 'delivered'): Series => ({
    name,
    points: Array.from({ length: steps && steps + 1 }, (_, step) => ({
      x: (step * timeline.stepMs) / 1000,
      y: ((timeline[name][step] ?? 0) * 1000) / timeline.stepMs,
    })),
  })
  return {
    title: 'Throughput over time',
    caption: `In steps of ${formatMs(timeline.stepMs)}.${faults.length > 0 ? ' Dashed lines are the faults listed below.' : ''}`,
    x: { label: `seconds of ${time} time`, format: String },
    y: { label: 'events a second', format: rate => rate.toLocaleString('en-US', { notation: 'compact' }) },
    style: 'steps',
    series: [rates('delivered'), rates('published')],
    marks: faults.map(({ atMs, what }, index) => ({ x: atMs / 1000, label: String(index + 1), note: what })),
  }
}

function percentiles(report: Report): Chart {
  // Each further nine takes the same width.
  const place = (percentile: number): number => 100 / (100 - percentile)
  const points = report.percentiles.map(({ percentile, latencyMs }) => ({ x: place(percentile), y: latencyMs }))
  return {
    title: 'Latency percentiles',
    caption: 'From the time at which an event was to be sent until its handler was called.',
    x: {
      label: 'percentile',
      format: x => `${Number((100 - 100 / x).toFixed(2))}%`,
      ticks: [0, 50, 90, 99, 99.9, 99.99].map(place),
      logarithmic: true,
    },
    y: { label: 'latency', format: formatMs },
    style: 'dots',
    series: [{ name: 'latency', points: report.delivered > 0 ? points : [] }],
  }
}

function loadPerNode({ load }: Report): Chart {
  const ranked = load.toSorted((a, b) => b.bytesSent + b.bytesReceived - a.bytesSent - a.bytesReceived)
  const bytes = (name: string, field: 'bytesSent' | 'bytesReceived'): Series => ({
    name,
    points: ranked.map((node, index) => ({ x: index + 1, y: node[field], note: node.name })),
  })
  const every = Math.max(1, 10 ** Math.floor(Math.log10(load.length / 2)))
  return {
    title: 'Load per node',
    caption: `Bytes on the wire. The busiest node is ${ranked[0]?.name}.`,
    x: {
      label: 'nodes, busiest first',
      format: formatCount,
      ticks: ranked.map((_, index) => index + 1).filter(rank => rank === 1 || rank % every === 0),
    },
    y: { label: 'bytes', format: formatBytes },
    style: load.length > MAX_DOTS ? 'steps' : 'dots',
    series: [bytes('received', 'bytesReceived'), bytes('sent', 'bytesSent')],
  }
}

function latencyByFollowers({ byFollowers }: Report): Chart {
  const latency = (name: 'p50' | 'p99'): Series => ({
    name,
    points: byFollowers.map(({ followers, latencyMs }) => ({ x: followers, y: latencyMs[name] })),
  })
  return {
    title: 'Latency against follower count',
    caption: 'Events are grouped by how many subscriptions they went to, rounded down to a power of two.',
    x: {
      label: 'followers',
      format: count => `${formatCount(count)}${count > 1 ? '+' : ''}`,
      ticks: byFollowers.map(({ followers }) => followers),
      logarithmic: true,
    },
    y: { label: 'latency', format: formatMs },
    style: 'dots',
    series: [latency('p50'), latency('p99')],
  }
}

export function chartsOf(report: Report): Chart[] {
  return [throughput(report), percentiles(report), loadPerNode(report), latencyByFollowers(report)]
}
