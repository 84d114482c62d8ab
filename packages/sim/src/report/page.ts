import { drawChart } from './chart.ts'
import { chartsOf } from './charts.ts'
import { describeRun, describeVerdict, formatBytes, formatCount, formatMs, headlineFigures } from './figures.ts'
import { Markup, markup } from './markup.ts'
import type { Report } from './report.ts'

const MAX_TABLE_NODES = 20

const STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1c2430; --soft: #566070; --line: #dde2e9; --paper: #fff;
  --first: #1769aa; --second: #b85c00; --good: #17703a; --bad: #b3261e }
@media (prefers-color-scheme: dark) { :root { --ink: #e6eaf0; --soft: #a3adbb; --line: #333c49; --paper: #14181e;
  --first: #6cb4ee; --second: #f0a04b; --good: #6fcf8f; --bad: #ff8a80 } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 1160px;
  margin: 0 auto; padding: 24px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 0 } h2 { font-size: 17px; margin: 28px 0 4px } p { margin: 4px 0 }
.run, dt, figcaption, th { color: var(--soft) } figcaption { font-size: 13px }
.verdict { font-weight: 600; color: var(--good) } .verdict.broken { color: var(--bad) }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(200px, 1fr)); gap: 12px 24px; margin: 20px 0 0 }
dt { font-size: 13px } dd { margin: 0; font-weight: 600 }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 0 32px }
figure { margin: 0 } svg { width: 100% } svg text { fill: var(--soft); font-size: 12px }
.grid { stroke: var(--line) } .s0 { color: var(--first) } .s1 { color: var(--second) }
.series path { fill: none; stroke: currentColor; stroke-width: 2 } .series circle { fill: currentColor }
.series.s1 path { stroke-width: 1.25 }
.fault path { stroke: var(--bad); stroke-dasharray: 3 4; opacity: .6 } .fault text { fill: var(--bad) }
.legend { min-height: 20px; font-size: 13px } .key { margin-right: 16px } .key::before { content: "\\25CF  " }
.table { overflow-x: auto } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: 4px 0 4px 16px; border-bottom: 1px solid var(--line); white-space: nowrap }
th { font-weight: 500 } th:first-child, td:first-child { text-align: left; padding-left: 0 }
ol { columns: 340px; padding-left: 32px; column-gap: 48px }
`)

function busiestNodes({ load }: Report): Markup {
  const ranked = load.toSorted((a, b) => b.bytesSent + b.bytesReceived - a.bytesSent - a.bytesReceived)
  const rows = ranked.slice(0, MAX_TABLE_NODES).map(node => {
    const latencies = [node.meanLatencyMs, node.maxLatencyMs].map(ms => (node.delivered > 0 ? formatMs(ms) : '-'))
    const counts = [node.published, node.delivered].map(formatCount)
    const cells = [node.name, ...counts, formatBytes(node.bytesSent), formatBytes(node.bytesReceived), ...latencies]
    return markup`<tr>${cells.map(cell => markup`<td>${cell}</td>`)}</tr>`
  })
  const heads = ['Node', 'Published', 'Delivered', 'Sent', 'Received', 'Mean latency', 'Worst latency']
  return markup`<h2>${load.length > MAX_TABLE_NODES ? `The ${MAX_TABLE_NODES} busiest nodes` : 'Nodes'}</h2>
<div class="table"><table><thead><tr>${heads.map(head => markup`<th>${head}</th>`)}</tr></thead>
<tbody>${rows}</tbody></table></div>`
}

/** One HTML page with no script, which loads nothing. */
export function renderPage(report: Report): string {
  const figures = headlineFigures(report).map(([label, value]) => markup`<div><dt>${label}</dt><dd>${value}</dd></div>`)
  const violations = report.violations.map(
    ({ check, atMs, message }) => markup`<li><b>${check}</b>, at ${formatMs(atMs)}: ${message}</li>`,
  )
  const faults = report.faults.map(({ atMs, what }) => markup`<li>At ${formatMs(atMs)}: ${what}</li>`)
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,"><title>${report.scenario}: Shoal simulation</title><style>${STYLE}</style></head>
<body><main><h1>${report.scenario}</h1><p class="run">${describeRun(report)}</p>
<p class="verdict${violations.length > 0 && ' broken'}">${describeVerdict(report)}</p>
${violations.length > 0 && markup`<ul>${violations}</ul>`}
<dl>${figures}</dl>
<div class="charts">${chartsOf(report).map(drawChart)}</div>
${faults.length > 0 && markup`<h2>Faults</h2><ol>${faults}</ol>`}
${report.load.length > 0 && busiestNodes(report)}
</main></body></html>
`.text
}
