import type { Result } from '../measure.ts'
import { amount, rounded, standings, type Standing } from './standings.ts'

/** The ratios, then every contender with its spread and cost, then Shoal's own figures, then what did not run. */
export function markdown(results: Result[]): string {
  const lines = results.flatMap(standings)
  const figures = results.flatMap(result => result.figures)
  const parts = [
    table(['Work', 'Shoal', 'Against', 'Ratio', 'Target', 'Met'], lines.flatMap(ratioRow)),
    table(['Work', 'System', 'Median', 'Least to most', 'CPU per event', 'Peak memory'], lines.flatMap(detailRows)),
    table(
      ['Figure', 'Measured', 'Target', 'Met'],
      figures.map(({ label, value, unit, limit }) => [
        label,
        `${rounded(value)} ${unit}`,
        ...(limit === undefined ? ['', ''] : [`≤ ${rounded(limit)}`, verdict(value <= limit)]),
      ]),
    ),
    results.flatMap(problems).join('\n'),
  ]
  return `${parts.filter(Boolean).join('\n\n')}\n`
}

export function problems({ title, skipped, failure, entries }: Result): string[] {
  return [
    ...(skipped ? [`- ${title}: skipped, ${skipped}`] : []),
    ...(failure ? [`- ${title}: FAILED: ${failure}`] : []),
    ...entries.filter(entry => entry.failure).map(entry => `- ${title}, ${entry.name}: FAILED: ${entry.failure}`),
  ]
}

function ratioRow({ title, measure, target, shoal, rival, ratio, met }: Standing): string[][] {
  if (!shoal || !rival || ratio === undefined) return []
  const against = `${rival.name}: ${amount(rival.median, measure)}`
  const wanted = `${measure === 'rate' ? '≥' : '≤'} ${target}`
  return [[title, amount(shoal.median, measure), against, `${rounded(ratio)} ×`, wanted, verdict(met === true)]]
}

function detailRows({ title, measure, scores }: Standing): string[][] {
  return scores.map((score, i) => [
    i === 0 ? title : '',
    score.name,
    amount(score.median, measure),
    `${amount(score.least, measure)} to ${amount(score.most, measure)}`,
    measure === 'memory' ? '' : `${rounded(score.cpuMicrosPerEvent)} µs`,
    `${rounded(score.peakBytes / 2 ** 20)} MiB`,
  ])
}

function verdict(met: boolean): string {
  return met ? 'yes' : '**no**'
}

function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return ''
  const widths = head.map((name, i) => Math.max(name.length, ...rows.map(row => row[i].length)))
  const line = (cells: string[]) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`
  return [head, widths.map(width => '-'.repeat(width)), ...rows].map(line).join('\n')
}
