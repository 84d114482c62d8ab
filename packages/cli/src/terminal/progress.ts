import { say } from './output.ts'

const REDRAW_MS = 250
const LOG_MS = 2000
const CLEAR_LINE = '\r\u001b[K'

/** Shows `describe()` on standard error while work goes on: in place on a terminal, else as a line now and then. */
export function showProgress(describe: () => string): () => void {
  const { isTTY } = process.stderr
  // The cursor goes back to the start, so that any message overwrites the line.
  const draw = (): unknown => (isTTY ? process.stderr.write(`${CLEAR_LINE}${describe()}\r`) : say(describe()))
  const timer = setInterval(draw, isTTY ? REDRAW_MS : LOG_MS)
  return () => {
    clearInterval(timer)
    if (isTTY) process.stderr.write(CLEAR_LINE)
  }
}
