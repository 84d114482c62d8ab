import type { Column } from '../src/terminal/table.ts'
import { byId, html } from './dom.ts'

const MAX_ROWS = 500

export function drawTable<Row>(
  id: string,
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  whenEmpty: string,
  inTrouble?: (row: Row) => boolean,
): void {
  if (rows.length === 0) return byId(id).replaceChildren(html('p', { class: 'note' }, whenEmpty))
  const align = (column: Column<Row>): Record<string, string> => (column.figure ? { class: 'figure' } : {})
  const head = html('tr', {}, ...columns.map(column => html('th', { scope: 'col', ...align(column) }, column.title)))
  const body = rows.slice(0, MAX_ROWS).map(row => {
    const cells = columns.map(column => html('td', { title: column.cell(row), ...align(column) }, column.cell(row)))
    return html('tr', inTrouble?.(row) ? { class: 'trouble' } : {}, ...cells)
  })
  const more = rows.length > MAX_ROWS ? html('p', { class: 'note' }, `And ${rows.length - MAX_ROWS} more.`) : ''
  byId(id).replaceChildren(html('table', {}, html('thead', {}, head), html('tbody', {}, ...body)), more)
}
