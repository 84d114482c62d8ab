import type { Core, Want } from '@shoal/node/runtime'
import type { JobBoard } from '@shoal/protocol/queue'
import type { StoredJob } from './state.ts'

const PAGE_BYTES = 4 * 1024 * 1024

/** Shares a queue's ready jobs among the consumers that are asking, and keeps them waiting while there are none. */
export class Dispatcher<Holder> {
  readonly #core: Core
  readonly #board: JobBoard<StoredJob, Holder>
  readonly #mayHandOut: () => boolean
  /** Those that have waited longest come first. */
  readonly #waiting = new Map<Holder, Want & { answer(jobs: StoredJob[]): void }>()
  #timerAt = Infinity
  #stopTimer: (() => void) | undefined

  /** `mayHandOut` is asked just before any job leaves the board. */
  constructor(core: Core, board: JobBoard<StoredJob, Holder>, mayHandOut: () => boolean) {
    this.#mayHandOut = mayHandOut
    this.#core = core
    this.#board = board
  }

  async take(holder: Holder, want: Want): Promise<StoredJob[]> {
    const { waits } = this.#core
    const jobs = this.#mayHandOut() ? this.#board.take(holder, want.max, PAGE_BYTES, this.#core.now()) : []
    if (jobs.length > 0 || want.waitMs === 0) return jobs
    this.dismiss(holder)
    return waits.for<StoredJob[]>({}, String, answer => {
      const stop = waits.after(want.waitMs, () => answer([]))
      this.#waiting.set(holder, { ...want, answer })
      this.#armTimer()
      return () => {
        stop()
        this.#waiting.delete(holder)
      }
    })
  }

  /** Ends a consumer's wait with no jobs. */
  dismiss(holder: Holder): void {
    this.#waiting.get(holder)?.answer([])
  }

  /** Evens out what the waiting consumers hold, so that none is idle while another's buffer fills. */
  dispatch(): void {
    if (!this.#mayHandOut()) return
    const now = this.#core.now()
    let ready = this.#waiting.size > 0 ? this.#board.countReady(now) : 0
    const askers = (ready > 0 ? [...this.#waiting] : [])
      .map(([holder, want]) => ({ holder, want, held: this.#board.heldBy(holder).size }))
      .toSorted((a, b) => a.held - b.held)
    let heldByRest = askers.reduce((sum, { held }) => sum + held, 0)
    for (const [i, { holder, want, held }] of askers.entries()) {
      if (ready === 0) break
      const share = Math.max(1, Math.ceil((ready + heldByRest) / (askers.length - i)) - held)
      const jobs = this.#board.take(
        holder,
        Math.min(want.max, Math.ceil(share / want.size) * want.size),
        PAGE_BYTES,
        now,
      )
      want.answer(jobs)
      ready -= jobs.length
      heldByRest -= held
    }
    this.#armTimer()
  }

  /** Wakes waiting consumers when a retry falls due. */
  #armTimer(): void {
    const dueAt = this.#board.nextDueAt
    if (dueAt >= this.#timerAt || this.#waiting.size === 0) return
    this.#stopTimer?.()
    this.#timerAt = dueAt
    this.#stopTimer = this.#core.waits.after(Math.max(1, Math.ceil(dueAt - this.#core.now())), () => {
      this.#timerAt = Infinity
      this.dispatch()
    })
  }
}
