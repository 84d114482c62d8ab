import { amount, rounded, type Standing } from './standings.ts'

const COLUMNS = 2
const PANEL_WIDTH = 620
const NAME_WIDTH = 125
const BAR_WIDTH = 380
const LINE_HEIGHT = 20
const MARGIN = 20

/** An SVG with a panel for each standing. Each has its own scale, from zero. */
export function chart(lines: Standing[]): string {
  const shown = lines.filter(line => line.scores.length > 0)
  const panels: string[] = []
  let top = MARGIN + 30
  for (let i = 0; i < shown.length; i += COLUMNS) {
    const across = shown.slice(i, i + COLUMNS)
    for (const [column, line] of across.entries()) {
      panels.push(`<g transform="translate(${MARGIN + column * PANEL_WIDTH} ${top})">${panel(line)}</g>`)
    }
    top += (Math.max(...across.map(line => line.scores.length)) + 2) * LINE_HEIGHT
  }
  const width = MARGIN + COLUMNS * PANEL_WIDTH
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${top}" viewBox="0 0 ${width} ${top}" font-family="sans-serif" font-size="12" fill="#1f2328">
<title>Shoal beside other systems</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="${MARGIN}" y="${MARGIN + 6}" fill="#59636e">Bars are medians, and lines run from the least to the most. Longer is better for rates (k/s), shorter for times (µs) and memory.</text>
${panels.join('\n')}
</svg>
`
}

function panel({ title, measure, scores, shoal, ratio }: Standing): string {
  const longest = Math.max(...scores.map(score => score.most))
  const x = (value: number) => Math.round(NAME_WIDTH + (value / longest) * BAR_WIDTH)
  const bars = scores.map((score, i) => {
    const y = (i + 1) * LINE_HEIGHT
    const width = Math.max(1, x(score.median) - NAME_WIDTH)
    return [
      `<text x="${NAME_WIDTH - 8}" y="${y + 12}" text-anchor="end">${score.name}</text>`,
      `<rect x="${NAME_WIDTH}" y="${y}" width="${width}" height="15" fill="${score.name === shoal?.name ? '#2f9ec4' : '#b7bfc7'}"/>`,
      `<path d="M${x(score.least)} ${y + 7.5}H${x(score.most)}" stroke="#1f2328"/>`,
      `<text x="${x(score.most) + 6}" y="${y + 12}">${amount(score.median, measure)}</text>`,
    ].join('')
  })
  const heading = ratio === undefined ? title : `${title}: ${rounded(ratio)} ×`
  return `<text y="12" font-size="13" font-weight="bold">${heading}</text>${bars.join('')}`
}
