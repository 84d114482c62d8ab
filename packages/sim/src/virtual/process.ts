import type { Clock } from '@shoal/node/runtime'
import type { Machine } from './machine.ts'
import type { Random } from './random.ts'
import type { Scheduler } from './scheduler.ts'

/** The wall clock of a machine with no skew, when a run begins. */
export const EPOCH_MS = Date.UTC(2030, 0, 1)

/** A turn of the event loop takes this long, so that a busy node cannot stop the clock. */
const TURN_MS = 0.02

type Task = () => void

/** One run of a program on a machine. It gates every timer and input, so that it can be frozen or killed. */
export class Process {
  readonly id: string
  readonly machine: Machine
  readonly clock: Clock
  state: 'running' | 'frozen' | 'dead' = 'running'
  readonly #scheduler: Scheduler
  readonly #onEscape: (id: string, error: unknown) => void
  #heldTimers: Task[] = []
  #heldInput: Task[] = []
  /** Held tasks that have been released but have not run. New input waits behind them. */
  #releasing = false
  /** What keeps it frozen: a signal, a busy handler, a hung disk. It runs once all have let go. */
  readonly #causes = new Set<unknown>()
  #busyUntilMs = 0

  constructor(scheduler: Scheduler, machine: Machine, random: Random, onEscape: (id: string, error: unknown) => void) {
    const half = (): string => random.integer(1, 0xffffffff).toString(16).padStart(8, '0')
    this.id = half() + half()
    this.machine = machine
    this.#scheduler = scheduler
    this.#onEscape = onEscape
    // Monotonic clocks have no common origin.
    const originMs = scheduler.nowMs - random.integer(20, 5000)
    this.clock = {
      now: () => scheduler.nowMs - originMs,
      wall: () => Math.floor(EPOCH_MS + scheduler.nowMs + machine.skewMs),
      after: (delayMs, task) => this.#after(delayMs, task),
      defer: task => void scheduler.after(TURN_MS, () => this.run(task)),
    }
  }

  /** Whether input is handled as it comes. */
  get awake(): boolean {
    return this.state === 'running' && !this.#releasing
  }

  /** Runs `task` now, or after a freeze, or never if the process is dead. */
  run(task: Task): void {
    if (this.awake) this.#call(task)
    else if (this.state !== 'dead') this.#heldInput.push(task)
  }

  freeze(cause: unknown = 'signal'): void {
    this.#causes.add(cause)
    if (this.state === 'running') this.state = 'frozen'
  }

  thaw(cause: unknown = 'signal'): void {
    this.#causes.delete(cause)
    if (this.state !== 'frozen' || this.#causes.size > 0) return
    this.state = 'running'
    if (this.#releasing) return
    this.#releasing = true
    this.#release([], 0)
  }

  /** Holds the event loop, after whatever holds it already. Resolves ahead of the timers and input that have waited. */
  block(durationMs: number): Promise<void> {
    this.#busyUntilMs = Math.max(this.#busyUntilMs, this.#scheduler.nowMs) + durationMs
    return new Promise(resolve => {
      this.freeze(resolve)
      this.#scheduler.at(this.#busyUntilMs, () => {
        this.thaw(resolve)
        if (this.state === 'running') resolve()
        else this.run(resolve)
      })
    })
  }

  kill(): void {
    if (this.state === 'dead') return
    this.state = 'dead'
    this.#heldTimers = []
    this.#heldInput = []
  }

  #call(task: Task): void {
    try {
      task()
    } catch (error) {
      this.#onEscape(this.id, error)
    }
  }

  /** As in Node, overdue timers fire before the input that would have shown them to be needless. */
  #release(tasks: Task[], index: number): void {
    this.#scheduler.after(0, () => {
      if (this.state !== 'running') {
        if (this.state === 'frozen') this.#heldInput = [...tasks.slice(index), ...this.#heldInput]
        this.#releasing = false
      } else if (index < tasks.length) {
        this.#release(tasks, index + 1)
        this.#call(tasks[index])
      } else if (this.#heldTimers.length + this.#heldInput.length > 0) {
        this.#release([...this.#heldTimers.splice(0), ...this.#heldInput.splice(0)], 0)
      } else this.#releasing = false
    })
  }

  #after(delayMs: number, task: Task): () => void {
    let cancelled = false
    // Node's timers wait at least a millisecond.
    const appointment = this.#scheduler.after(delayMs >= 1 ? delayMs : 1, () => {
      if (this.awake) this.#call(task)
      else if (this.state !== 'dead') this.#heldTimers.push(() => cancelled || task())
    })
    return () => {
      cancelled = true
      appointment.task = undefined
    }
  }
}
