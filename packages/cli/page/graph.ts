import { stateOf } from '../src/inspect/columns.ts'
import type { NodeRow, Overview, Route } from '../src/inspect/overview.ts'
import { formatCount } from '../src/values/figures.ts'
import { byId, setText, svg } from './dom.ts'

const MAX_NODES = 40
/** With more nodes than this there is room for names only. */
const MAX_DETAILED = 14
const MAX_LABEL_CHARS = 16
const RING = { x: 320, y: 220, across: 180, down: 165 }
const NODE_RADIUS = 10

interface Point {
  x: number
  y: number
}

/** Draws the nodes on a ring, where each keeps its place from one second to the next. */
export function drawGraph({ nodes, routes }: Overview): void {
  const troubledFirst = nodes.toSorted((a, b) => Number(stateOf(a) === 'ok') - Number(stateOf(b) === 'ok'))
  const chosen = new Set(troubledFirst.slice(0, MAX_NODES))
  const shown = nodes.filter(node => chosen.has(node))
  const places = new Map(
    shown.map((node, at) => {
      const angle = Math.PI + (2 * Math.PI * at) / shown.length
      return [node.id, { x: RING.x + RING.across * Math.cos(angle), y: RING.y + RING.down * Math.sin(angle) }]
    }),
  )
  const arrows = routes.flatMap(route => {
    const [from, to] = [places.get(route.from), places.get(route.to)]
    return from && to ? arrow(route, from, to) : []
  })
  const marks = shown.map(node => mark(node, places.get(node.id)!, shown.length <= MAX_DETAILED))
  byId('graph').replaceChildren(...arrows, ...marks)
  setText('graph-note', nodes.length > shown.length ? `${shown.length} of ${nodes.length} nodes are drawn.` : '')
}

function arrow(route: Route, from: Point, to: Point): SVGElement {
  const tip = Math.hypot(to.x - from.x, to.y - from.y) - NODE_RADIUS - 4
  const degrees = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI
  // Set a little to one side, so that the arrows of two nodes that send to each other do not overlap.
  const transform = `translate(${from.x} ${from.y}) rotate(${degrees}) translate(0 2)`
  return svg(
    'g',
    { class: route.leftBehind ? 'behind' : route.lane, transform },
    svg('title', {}, `${route.label}, lag ${formatCount(route.lag)}`),
    svg('line', { x1: NODE_RADIUS, x2: tip - 6 }),
    svg('polygon', { points: `${tip},0 ${tip - 9},-4 ${tip - 9},4` }),
  )
}

function mark(node: NodeRow, { x, y }: Point, detailed: boolean): SVGElement {
  const side = x < RING.x - 1 ? -1 : 1
  // Near the top and the bottom, neighbours lie side by side, so labels move outwards too.
  const rise = ((y - RING.y) / RING.down) ** 5 * 18
  const label = { x: side * (NODE_RADIUS + 6), 'text-anchor': side < 0 ? 'end' : 'start' }
  const name = node.name.length > MAX_LABEL_CHARS ? `${node.name.slice(0, MAX_LABEL_CHARS - 1)}…` : node.name
  const size = NODE_RADIUS * 2
  return svg(
    'g',
    { class: stateOf(node) === 'ok' ? 'node' : 'node trouble', transform: `translate(${x} ${y})` },
    svg('title', {}, `${node.name} at ${node.address}`),
    node.isStore
      ? svg('rect', { x: -NODE_RADIUS, y: -NODE_RADIUS, width: size, height: size })
      : svg('circle', { r: NODE_RADIUS }),
    svg('text', { ...label, y: rise + (detailed ? -2 : 5) }, name),
    detailed ? svg('text', { ...label, y: rise + 13, class: 'detail' }, detailOf(node)) : '',
  )
}

function detailOf(node: NodeRow): string {
  const { publishRate = 0, receiveRate = 0 } = node
  if (stateOf(node) !== 'ok') return stateOf(node)
  if (publishRate > receiveRate) return `${formatCount(publishRate)}/s out`
  return receiveRate > 0 ? `${formatCount(receiveRate)}/s in` : ''
}
