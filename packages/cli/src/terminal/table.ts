import { printable } from '@shoal/protocol/text'
import stringWidth from 'string-width'

export interface Column<Row> {
  title: string
  cell(row: Row): string
  /** Figures are set to the right. */
  figure?: boolean
}

const MAX_CELL_WIDTH = 60

/** Lines of aligned columns, the titles first. */
export function formatTable<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string[] {
  const padded = columns.map(column => {
    const cells = [column.title.toUpperCase(), ...rows.map(row => cut(printable(column.cell(row)), MAX_CELL_WIDTH))]
    const width = cells.reduce((most, cell) => Math.max(most, stringWidth(cell)), 0)
    return cells.map(cell => {
      const gap = ' '.repeat(width - stringWidth(cell))
      return column.figure ? gap + cell : cell + gap
    })
  })
  return Array.from({ length: rows.length + 1 }, (_, at) =>
    padded
      .map(cells => cells[at])
      .join('  ')
      .trimEnd(),
  )
}

/** Shortens text to fit `width` cells of a terminal. */
export function cut(text: string, width: number): string {
  if (stringWidth(text) <= width) return text
  let kept = ''
  let used = 0
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    used += stringWidth(segment)
    if (used >= width) break
    kept += segment
  }
  return `${kept}…`
}
