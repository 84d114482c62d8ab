import {
  DURABLE_COLUMNS,
  LETTER_COLUMNS,
  SCHEDULE_COLUMNS,
  NODE_COLUMNS,
  QUEUE_COLUMNS,
  stateOf,
  STORE_COLUMNS,
  STUCK_COLUMNS,
} from '../src/inspect/columns.ts'
import type { NodeRow, Overview } from '../src/inspect/overview.ts'
import { counted } from '../src/values/figures.ts'
import { Chart } from './chart.ts'
import { byId, html, onMessage, setText } from './dom.ts'
import { drawGraph } from './graph.ts'
import './page.css'
import { drawTable } from './table.ts'
import { setUpTail } from './tail.ts'

const rates = new Chart('rates', { published: '--datagram', received: '--stream' })
const lag = new Chart('lag', { 'behind publishers': '--trouble', 'waiting for handlers': '--gossip' })

function draw(overview: Overview): void {
  const { mesh, time, nodes, stores, durables, stuck, queues, schedules, deadLetters, tried } = overview
  const total = (figure: keyof NodeRow): number | null => {
    const known = nodes.map(node => node[figure]).filter(value => typeof value === 'number')
    return known.length > 0 ? known.reduce((sum, value) => sum + value) : null
  }
  setText('summary', `mesh ${mesh}: ${counted(nodes.length, 'node')}, ${counted(stores.length, 'store')}`)
  byId('alone').hidden = nodes.length > 0
  byId('tried').replaceChildren(...tried.map(line => html('li', {}, line)))
  drawGraph(overview)
  rates.add(time, [total('publishRate'), total('receiveRate')])
  lag.add(time, [total('lag'), total('queued')])
  drawTable('nodes', NODE_COLUMNS, nodes, 'No nodes.', node => stateOf(node) !== 'ok')
  drawTable('stores', STORE_COLUMNS, stores, 'No store. Start one with "shoal store --dir data".')
  drawTable('durables', DURABLE_COLUMNS, durables, stores.length > 0 ? 'No durable names.' : '', row => !!row.stuck)
  byId('stuck-section').hidden = stuck.length === 0
  drawTable('stuck', STUCK_COLUMNS, stuck, '', () => true)
  drawTable('queues', QUEUE_COLUMNS, queues, 'No queues.', queue => queue.dead > 0)
  byId('schedules-section').hidden = schedules.length === 0
  drawTable('schedules', SCHEDULE_COLUMNS, schedules, '')
  byId('letters-section').hidden = deadLetters.length === 0
  drawTable('letters', LETTER_COLUMNS, deadLetters, '')
}

function showConnected(connected: boolean): void {
  setText('status', connected ? 'Live' : 'Disconnected from "shoal dashboard". Trying again…', !connected)
  document.querySelector('main')?.classList.toggle('stale', !connected)
}

const source = new EventSource('overview')
source.addEventListener('error', () => showConnected(false))
onMessage<Overview>(source, 'overview', overview => {
  showConnected(true)
  draw(overview)
})
setUpTail()
