import { scaleLinear, scaleLog } from 'd3-scale'
import { curveLinear, curveStepAfter, line } from 'd3-shape'
import { markup } from './markup.ts'
import type { Markup } from './markup.ts'

export interface Axis {
  label: string
  format(value: number): string
  ticks?: readonly number[]
  logarithmic?: boolean
}

export interface Series {
  name: string
  points: { x: number; y: number; note?: string }[]
}

export interface Chart {
  title: string
  caption: string
  x: Axis
  y: Axis
  /** `steps` hold each value until the next; `dots` marks each point. */
  style: 'steps' | 'dots'
  series: Series[]
  marks?: { x: number; label: string; note: string }[]
}

const WIDTH = 560
const HEIGHT = 300
const [TOP, RIGHT, BOTTOM, LEFT] = [24, WIDTH - 24, HEIGHT - 44, 72]
const MARK_SPACING = 16

function scaleFor(
  axis: Axis,
  values: number[],
  range: [number, number],
): { place(value: number): number; ticks: readonly number[] } {
  const high = values.reduce((a, b) => Math.max(a, b), 0)
  if (axis.logarithmic) {
    const low = values.reduce((a, b) => Math.min(a, b), high)
    const place = scaleLog([low / 1.3, high * 1.3], range)
    return { place, ticks: axis.ticks ?? place.ticks(5) }
  }
  const place = scaleLinear([0, high || 1], range)
  if (!axis.ticks) place.nice(5)
  return { place, ticks: axis.ticks ?? place.ticks(5) }
}

/** Draws a chart as inline SVG, so that the page needs no script. */
export function drawChart(chart: Chart): Markup {
  const { title, series, marks = [] } = chart
  const points = series.flatMap(one => one.points)
  if (points.length === 0) return markup`<figure><h2>${title}</h2><p>Nothing was delivered.</p></figure>`
  const x = scaleFor(
    chart.x,
    [...points, ...marks].map(point => point.x),
    [LEFT, RIGHT],
  )
  const y = scaleFor(
    chart.y,
    points.map(point => point.y),
    [BOTTOM, TOP],
  )
  const trace = line<Series['points'][number]>(
    point => x.place(point.x),
    point => y.place(point.y),
  )
    .curve(chart.style === 'steps' ? curveStepAfter : curveLinear)
    .digits(1)

  const grid = y.ticks.map(
    tick => markup`<path class="grid" d="M${LEFT} ${y.place(tick)}H${RIGHT}"/>
<text x="${LEFT - 8}" y="${y.place(tick) + 4}" text-anchor="end">${chart.y.format(tick)}</text>`,
  )
  const ticks = x.ticks.map(
    tick => markup`<text x="${x.place(tick)}" y="${BOTTOM + 18}" text-anchor="middle">${chart.x.format(tick)}</text>`,
  )
  let labelledAt = -Infinity
  const faults = marks.map(mark => {
    const at = x.place(mark.x)
    const room = at - labelledAt >= MARK_SPACING
    if (room) labelledAt = at
    return markup`<g class="fault"><title>${mark.note}</title><path d="M${at} ${TOP - 4}V${BOTTOM}"/>
${room && markup`<text x="${at}" y="${TOP - 9}" text-anchor="middle">${mark.label}</text>`}</g>`
  })
  const traces = series.map((one, index) => {
    const dots = one.points.map(point => {
      const note = `${point.note ?? chart.x.format(point.x)}: ${one.name} ${chart.y.format(point.y)}`
      return markup`<circle cx="${x.place(point.x)}" cy="${y.place(point.y)}" r="3"><title>${note}</title></circle>`
    })
    return markup`<g class="series s${index}"><path d="${trace(one.points) ?? ''}"/>${chart.style === 'dots' && dots}</g>`
  })
  const legend = series.map((one, index) => markup`<span class="key s${index}">${one.name}</span>`)

  return markup`<figure><h2>${title}</h2><p class="legend">${series.length > 1 && legend}</p>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${grid}${ticks}${faults}${traces}
<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 6}" text-anchor="middle">${chart.x.label}</text>
<text transform="translate(12 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${chart.y.label}</text>
</svg><figcaption>${chart.caption}</figcaption></figure>`
}
