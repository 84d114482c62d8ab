import { ShoalError } from '@shoal/protocol/error.ts'

/** Something due at a virtual time. Clearing `task` cancels it. */
export interface Appointment {
  readonly atMs: number
  readonly order: number
  task: (() => void) | undefined
}

/** The real event loop gets a turn this often, for signals, progress and unhandled rejections. */
const STEPS_PER_REAL_TURN = 4096

function before(a: Appointment, b: Appointment): boolean {
  return a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order)
}

/** Virtual time: runs tasks in order of their times, and lets every promise settle between two of them. */
export class Scheduler {
  nowMs = 0
  steps = 0
  /** Each is called after every task, once its promises have settled. It returns true if it resolved one of its own. */
  readonly watchers = new Set<() => boolean>()
  readonly #heap: Appointment[] = []
  #order = 0

  after(delayMs: number, task: () => void): Appointment {
    return this.at(this.nowMs + delayMs, task)
  }

  at(atMs: number, task: () => void): Appointment {
    const entry: Appointment = { atMs: Math.max(atMs, this.nowMs), order: this.#order++, task }
    const heap = this.#heap
    let index = heap.length
    while (index > 0) {
      const parent = (index - 1) >> 1
      if (!before(entry, heap[parent])) break
      heap[index] = heap[parent]
      index = parent
    }
    heap[index] = entry
    return entry
  }

  /** Runs until `main` settles. Rejects if a task throws, nothing is left to run, or time passes `limitMs`. */
  run<Result>(main: () => Promise<Result>, limitMs: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      let ended = false
      const settled = Promise.resolve()
      // A tick queued from a microtask runs only when no microtask is left, and costs no system call.
      const queueStep = (): void => process.nextTick(step)
      const step = (): void => {
        if (ended) return
        try {
          if (!this.#watch()) this.#advance(limitMs)
        } catch (error) {
          return reject(error)
        }
        if (++this.steps % STEPS_PER_REAL_TURN === 0) setImmediate(step)
        else void settled.then(queueStep)
      }
      void settled
        .then(main)
        .then(resolve, reject)
        .finally(() => (ended = true))
      void settled.then(queueStep)
    })
  }

  #watch(): boolean {
    if (this.watchers.size === 0) return false
    for (const watcher of this.watchers) if (watcher()) return true
    return false
  }

  #advance(limitMs: number): void {
    let next = this.#take()
    while (next && !next.task) next = this.#take()
    if (!next?.task) {
      throw new ShoalError(
        'TIMEOUT',
        'The simulation is deadlocked: the script is waiting and nothing is left to happen. ' +
          'Wait only on the world and its live nodes, not on real timers, files or sockets.',
      )
    }
    if (next.atMs > limitMs) {
      throw new ShoalError(
        'TIMEOUT',
        `The simulation passed its limit of ${limitMs} ms of virtual time. ` +
          'The script may be waiting for something that never happens; if not, raise `timeLimit`.',
      )
    }
    this.nowMs = next.atMs
    next.task()
  }

  #take(): Appointment | undefined {
    const heap = this.#heap
    const first = heap[0]
    const last = heap.pop()
    if (!last || last === first) return last
    let index = 0
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++
      if (!before(heap[child], last)) break
      heap[index] = heap[child]
      index = child
    }
    heap[index] = last
    return first
  }
}
