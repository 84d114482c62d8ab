/** A part of the protocol that has work to do now, or at a deadline. */
export abstract class Task {
  /** The agenda's own bookkeeping. */
  ready = false
  dueAt = Infinity

  /** Does what is due, and returns the next deadline. It may be called early. */
  abstract poll(now: number): number
}

interface Entry {
  at: number
  task: Task
}

const RETRY_MS = 100
const GRID_MS = 100

/**
 * The last multiple of 100 ms up to `at`. Waking a process costs more than most of what it then does, so deadlines that
 * may come a little early share these times.
 */
export function onGrid(at: number): number {
  return Math.floor(at / GRID_MS) * GRID_MS
}

/** The one timer table: tasks to poll at the end of this turn, and a binary heap of deadlines. */
export class Agenda {
  polling = false
  #ready: Task[] = []
  readonly #heap: Entry[] = []
  readonly #onWork: () => void

  constructor(onWork: () => void) {
    this.#onWork = onWork
  }

  soon(task: Task): void {
    if (!task.ready) this.#enlist(task)
  }

  /**
   * Runs what is ready or due, and returns the next deadline. Work that this makes ready waits for the next call.
   * If a task throws, the others still run, it is tried again shortly, and the first error is thrown at the end.
   */
  poll(now: number): number {
    while (this.#heap.length > 0 && this.#heap[0].at <= now) {
      const { at, task } = this.#pop()
      if (task.dueAt !== at) continue
      task.dueAt = Infinity
      if (!task.ready) this.#ready.push(task)
      task.ready = true
    }
    const ready = this.#ready
    this.#ready = []
    let failure: { error: unknown } | undefined
    this.polling = true
    for (const task of ready) {
      try {
        this.run(task, now)
      } catch (error) {
        failure ??= { error }
        this.#schedule(task, now + RETRY_MS)
      }
    }
    this.polling = false
    if (failure) throw failure.error
    return this.#heap[0]?.at ?? Infinity
  }

  /** Polls one task at once. Only for use while the agenda is being polled, so that its deadline is not missed. */
  run(task: Task, now: number): void {
    task.ready = false
    this.#schedule(task, task.poll(now))
  }

  #schedule(task: Task, at: number): void {
    // A later deadline needs no entry: the earlier one polls the task, which then gives it again.
    if (at >= task.dueAt) return
    task.dueAt = at
    this.#push({ at, task })
  }

  #enlist(task: Task): void {
    task.ready = true
    if (this.#ready.length > 0) return void this.#ready.push(task)
    this.#ready = [task]
    this.#onWork()
  }

  #push(entry: Entry): void {
    const heap = this.#heap
    let i = heap.length
    while (i > 0 && heap[(i - 1) >> 1].at > entry.at) {
      heap[i] = heap[(i - 1) >> 1]
      i = (i - 1) >> 1
    }
    heap[i] = entry
  }

  #pop(): Entry {
    const heap = this.#heap
    const first = heap[0]
    const last = heap.pop()!
    if (heap.length === 0) return first
    let i = 0
    for (let child = 1; child < heap.length; child = 2 * i + 1) {
      if (child + 1 < heap.length && heap[child + 1].at < heap[child].at) child++
      if (heap[child].at >= last.at) break
      heap[i] = heap[child]
      i = child
    }
    heap[i] = last
    return first
  }
}
