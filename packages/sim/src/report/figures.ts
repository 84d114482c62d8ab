import type { Report } from './report.ts'

/** Unless a promise was broken. */
const MAX_LISTED_FAULTS = 20

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US')
}

function significant(value: number): string {
  return value >= 100 ? formatCount(value) : String(Number(value.toPrecision(3)))
}

export function formatMs(ms: number): string {
  return ms >= 1000 ? `${significant(ms / 1000)} s` : `${significant(ms)} ms`
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3))
  return `${significant(bytes / 1000 ** power)} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`
}

export function describeRun(report: Report): string {
  const warmUp = report.warmUpMs > 0 ? `, after a warm-up of ${formatMs(report.warmUpMs)}` : ''
  const nodes = `${formatCount(report.nodes)} ${report.nodes === 1 ? 'node' : 'nodes'}`
  return `${nodes}, seed ${report.seed}, ${formatMs(report.durationMs)} of ${report.time} time${warmUp}`
}

export function describeVerdict(report: Report): string {
  const checks = [...new Set(report.violations.map(({ check }) => check))]
  return checks.length === 0 ? 'Every promise held.' : `Promises were broken: ${checks.join(', ')}.`
}

/** The figures that the terminal and the page both show. */
export function headlineFigures(report: Report): [label: string, value: string][] {
  const { p50, p99, max } = report.latencyMs
  const lanes = Object.entries(report.lanes).filter(([, events]) => events > 0)
  return [
    ['Published', `${formatCount(report.published)} events, ${formatBytes(report.payloadBytes)}`],
    ['Delivered', `${formatCount(report.delivered)} of ${formatCount(report.expected)}`],
    ['Rate', `${formatCount(report.deliveredPerSecond)} deliveries a second`],
    ['Lost', formatCount(report.lost)],
    ['Duplicates', formatCount(report.duplicates)],
    ['Latency', `p50 ${formatMs(p50)}, p99 ${formatMs(p99)}, max ${formatMs(max)}`],
    ['On the wire', `${formatBytes(report.wireBytes)}, ${formatCount(report.repairs)} repairs`],
    ['Lanes', lanes.map(([lane, events]) => `${lane} ${formatCount(events)}`).join(', ') || 'none'],
    ['Passed on', `${formatCount(report.forwardedFrames)} frames, in a tree or by a relay`],
    ['Amplification', `${significant(report.publisherAmplification)} bytes sent by publishers per payload byte`],
    ['Redundancy', `${report.redundancy.toFixed(2)} copies received per event`],
  ]
}

export function listFaults(faults: Report['faults']): string[] {
  return faults.map(({ atMs, what }) => `  ${String(Math.round(atMs)).padStart(6)} ms  ${what}`)
}

/** The report as lines of plain text. */
export function summarise(report: Report): string[] {
  const { faults, violations } = report
  const worthListing = violations.length > 0 || (report.scenario !== 'chaos' && faults.length <= MAX_LISTED_FAULTS)
  return [
    `${report.scenario}: ${describeRun(report)}`,
    '',
    ...headlineFigures(report).map(([label, value]) => `  ${label.padEnd(15)}${value}`),
    '',
    describeVerdict(report),
    ...violations.map(({ check, atMs, message }) => `  ${check}, at ${formatMs(atMs)}: ${message}`),
    ...(worthListing && faults.length > 0 ? ['', 'Faults:', ...listFaults(faults)] : []),
  ]
}
