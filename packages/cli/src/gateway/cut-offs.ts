import { say } from '../terminal/output.ts'

const MAX_LINES_A_SECOND = 20

let inThisSecond = 0

/** Says why a client was cut off. A flood is summed up, so that strangers cannot fill the log. */
export function reportCutOff(client: string, error: string): void {
  if (inThisSecond === 0) setTimeout(endSecond, 1000).unref()
  if (++inThisSecond <= MAX_LINES_A_SECOND) say(`client ${client} was cut off: ${error}`)
}

function endSecond(): void {
  if (inThisSecond > MAX_LINES_A_SECOND) say(`${inThisSecond - MAX_LINES_A_SECOND} more clients were cut off`)
  inThisSecond = 0
}
