import uPlot from 'uplot'
import { formatCount } from '../src/values/figures.ts'
import { byId } from './dom.ts'

const HEIGHT = 150
const MIN_SPAN_S = 30
const MAX_POINTS = 300
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 2 })

/** Read at each draw, so that the charts follow a change between light and dark. */
function colour(name: string): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(name)
}

function clock(seconds: number): string {
  return new Date(seconds * 1000).toTimeString().slice(0, 8)
}

/** The last few minutes of some figures. `lines` maps each label to a colour of the page. */
export class Chart {
  readonly #plot: uPlot
  readonly #data: [number[], ...(number | null)[][]]

  constructor(id: string, lines: Record<string, string>) {
    const holder = byId(id)
    const rule = { stroke: colour('--rule'), width: 1 }
    const axis = { stroke: colour('--faint'), grid: rule, ticks: rule }
    // With the pointer elsewhere, the legend shows the latest values.
    const value =
      (format: (value: number) => string): uPlot.Series.Value =>
      (plot, pointed, series, at) => {
        const shown = at === null ? plot.data[series]?.at(-1) : pointed
        return typeof shown === 'number' ? format(shown) : '-'
      }
    this.#data = [[], ...Object.keys(lines).map(() => [])]
    const options: uPlot.Options = {
      width: holder.clientWidth,
      height: HEIGHT,
      cursor: { drag: { x: false }, y: false },
      scales: {
        x: { range: (_, least, most) => [Math.min(least, most - MIN_SPAN_S), most] },
        y: { range: (_, __, most) => [0, Math.max(most * 1.1, 4)] },
      },
      axes: [
        { ...axis, size: 28, space: 90, values: (_, ticks) => ticks.map(clock) },
        { ...axis, values: (_, ticks) => ticks.map(tick => COMPACT.format(tick)) },
      ],
      series: [
        { label: 'time', value: value(clock) },
        ...Object.entries(lines).map(([label, name]) => {
          return { label, stroke: colour(name), width: 2, points: { show: false }, value: value(formatCount) }
        }),
      ],
    }
    this.#plot = new uPlot(options, this.#data, holder)
    new ResizeObserver(() => this.#plot.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder)
  }

  add(timeMs: number, values: (number | null)[]): void {
    for (const [at, value] of [timeMs / 1000, ...values].entries()) {
      const column = this.#data[at] as (number | null)[]
      if (column.push(value) > MAX_POINTS) column.shift()
    }
    this.#plot.setData(this.#data)
  }
}
