const TERMINAL_EVERY_MS = 100
const LOG_EVERY_MS = 5000

/** Progress on standard error: one line that is rewritten on a terminal, and an occasional line in a log. */
export class ProgressLine {
  #shownAtMs = performance.now()
  #showing = false

  show(text: string): void {
    const { stderr } = process
    if (performance.now() - this.#shownAtMs < (stderr.isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return
    this.#shownAtMs = performance.now()
    this.#showing = stderr.isTTY
    stderr.write(stderr.isTTY ? `\r${text.slice(0, (stderr.columns || 80) - 1)}\u001b[K` : `${text}\n`)
  }

  clear(): void {
    if (this.#showing) process.stderr.write('\r\u001b[K')
    this.#showing = false
  }
}
