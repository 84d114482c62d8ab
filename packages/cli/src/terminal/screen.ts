import { printable } from '@shoal/protocol/text'
import { stop } from '../stop.ts'
import { cut } from './table.ts'

const CSI = '\u001b['
const ENTER = `${CSI}?1049h${CSI}?25l`
const LEAVE = `${CSI}?25h${CSI}?1049l`
const CTRL_C = '\u0003'

export interface ScreenLine {
  text: string
  heading?: boolean
}

/** The whole terminal, redrawn in place. `q` and Ctrl-C ask the verb to stop. */
export class Screen {
  #lines: readonly ScreenLine[] = []

  constructor() {
    process.stdout.write(ENTER)
    process.stdout.on('resize', this.#paint)
    if (process.stdin.isTTY) process.stdin.setRawMode(true).on('data', onKeys)
  }

  draw(lines: readonly ScreenLine[]): void {
    this.#lines = lines
    this.#paint()
  }

  /** Gives the terminal back as it was. */
  close(): void {
    if (process.stdin.isTTY) process.stdin.setRawMode(false).off('data', onKeys).pause()
    process.stdout.off('resize', this.#paint).write(LEAVE)
  }

  readonly #paint = (): void => {
    // A terminal that does not know its size reports 0.
    const [columns, rows] = [process.stdout.columns || 80, process.stdout.rows || 24]
    const hidden = this.#lines.length - rows + 1
    const shown: readonly ScreenLine[] =
      hidden > 1 ? [...this.#lines.slice(0, rows - 1), { text: `… and ${hidden} more lines` }] : this.#lines
    const painted = shown.map(({ text, heading }) => {
      const fitted = cut(printable(text), columns)
      return `${CSI}2K${heading ? `${CSI}1m${fitted}${CSI}0m` : fitted}`
    })
    const below = shown.length < rows ? `\r\n${CSI}J` : ''
    process.stdout.write(`${CSI}H${painted.join('\r\n')}${below}`)
  }
}

function onKeys(keys: Buffer): void {
  if (keys.includes('q') || keys.includes(CTRL_C)) stop()
}
