import { ShoalError } from '@shoal/protocol'
import { Timetable } from './timetable.ts'

/** Something due at a virtual time. Clearing `task` cancels it. */
export interface Appointment {
  task: (() => void) | undefined
}

/** The real event loop gets a turn this often, for signals, progress and unhandled rejections. */
const STEPS_PER_REAL_TURN = 4096

/** Virtual time: runs tasks in order of their times, and lets every promise settle between two of them. */
export class Scheduler {
  nowMs = 0
  steps = 0
  /** Each is called after every task, once its promises have settled. It returns true if it resolved one of its own. */
  readonly watchers = new Set<() => boolean>()
  readonly #timetable = new Timetable<Appointment>()

  after(delayMs: number, task: () => void): Appointment {
    return this.at(this.nowMs + delayMs, task)
  }

  at(atMs: number, task: () => void): Appointment {
    const appointment = { task }
    this.#timetable.add(Math.max(atMs, this.nowMs), appointment)
    return appointment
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
        .finally(() => (ended = true))
        .then(resolve, reject)
      void settled.then(queueStep)
    })
  }

  #watch(): boolean {
    if (this.watchers.size === 0) return false
    for (const watcher of this.watchers) if (watcher()) return true
    return false
  }

  #advance(limitMs: number): void {
    let next = this.#timetable.take()
    while (next && !next.task) next = this.#timetable.take()
    if (!next?.task) {
      throw new ShoalError(
        'TIMEOUT',
        'The simulation is deadlocked: the script is waiting and nothing is left to happen. ' +
          'Wait only on the world and its live nodes, not on real timers, files or sockets.',
      )
    }
    if (this.#timetable.takenAtMs > limitMs) {
      throw new ShoalError(
        'TIMEOUT',
        `The simulation passed its limit of ${limitMs} ms of virtual time. ` +
          'The script may be waiting for something that never happens; if not, raise `timeLimit`.',
      )
    }
    this.nowMs = this.#timetable.takenAtMs
    next.task()
  }
}
