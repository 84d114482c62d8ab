// The tables that the terminal and the dashboard both show.
import type { Column } from '../terminal/table.ts'
import { formatBytes, formatCount, formatDuration } from '../values/figures.ts'
import type { DurableRow, LetterRow, NodeRow, QueueRow, ScheduleRow, StoreRow, StuckRow } from './overview.ts'

function figure<Row>(title: string, of: (row: Row) => number | undefined): Column<Row> {
  const cell = (row: Row): string => {
    const value = of(row)
    return value === undefined ? '-' : formatCount(value)
  }
  return { title, cell, figure: true }
}

export function stateOf({ answered, fault, stuck, leftBehind }: NodeRow): string {
  if (!answered) return 'no answer'
  if (fault) return `disk ${fault}`
  if (stuck > 0) return 'stuck'
  return leftBehind ? 'left behind' : 'ok'
}

export const NODE_COLUMNS: readonly Column<NodeRow>[] = [
  { title: 'node', cell: row => row.name },
  { title: 'state', cell: stateOf },
  { title: 'lane', cell: row => row.lanes.join(',') || '-' },
  figure('out/s', row => row.publishRate),
  figure('in/s', row => row.receiveRate),
  figure('lag', row => row.lag),
  figure('queued', row => row.queued),
  figure('repairs', row => row.repairs),
  figure('losses', row => row.losses),
  { title: 'subscriptions', cell: row => row.subscriptions.join(', ') },
]

export const STORE_COLUMNS: readonly Column<StoreRow>[] = [
  { title: 'store', cell: row => row.name },
  figure('events', row => row.events),
  { title: 'size', cell: row => formatBytes(row.bytes), figure: true },
  { title: 'keeps', cell: row => row.subjects.join(', ') },
]

export const DURABLE_COLUMNS: readonly Column<DurableRow>[] = [
  { title: 'durable', cell: row => row.name },
  { title: 'pattern', cell: row => row.pattern },
  figure('backlog', row => row.backlog),
  { title: 'holder', cell: row => (row.stuck ? 'stuck' : row.held ? 'live' : 'away') },
]

export const STUCK_COLUMNS: readonly Column<StuckRow>[] = [
  { title: 'stuck', cell: row => row.durable },
  { title: 'subject', cell: row => row.subject },
  { title: 'event', cell: row => `${row.publisher.slice(0, 8)}:${row.seq}` },
  figure('tries', row => row.attempts),
  { title: 'error', cell: row => row.error },
]

export const QUEUE_COLUMNS: readonly Column<QueueRow>[] = [
  { title: 'queue', cell: row => row.name },
  figure('ready', row => row.ready),
  figure('in flight', row => row.inFlight),
  figure('dead', row => row.dead),
  figure('consumers', row => row.consumers),
  figure('delayed', row => row.delayed),
  { title: 'state', cell: row => (row.paused ? 'paused' : 'running') },
  { title: 'subjects', cell: row => row.subjects.join(', ') },
]

export const SCHEDULE_COLUMNS: readonly Column<ScheduleRow>[] = [
  { title: 'schedule', cell: row => row.name },
  { title: 'queue', cell: row => row.queue },
  { title: 'when', cell: row => (row.every ? `every ${formatDuration(row.every)}` : `${row.cron} (${row.timeZone})`) },
  { title: 'next', cell: row => (row.next ? new Date(row.next).toISOString().replace(/\.\d+/, '') : 'never') },
  { title: 'subject', cell: row => row.subject },
]

export const LETTER_COLUMNS: readonly Column<LetterRow>[] = [
  { title: 'queue', cell: row => row.queue },
  { title: 'subject', cell: row => row.subject },
  { title: 'id', cell: row => row.id ?? '-' },
  figure('tries', row => row.attempt),
  { title: 'error', cell: row => row.error },
]
