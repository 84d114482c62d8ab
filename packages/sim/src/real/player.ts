import { fork } from 'node:child_process'
import type { ChildProcess } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { deserialize } from 'node:v8'
import { ShoalError } from '@shoal/protocol'
import type { Progress } from '../workload/actor.ts'
import type { News, Order, Testament } from './messages.ts'

const MAX_STDERR_CHARS = 2000

/** A worker process, as its parent sees it. */
export class Player {
  readonly ready: Promise<void>
  progress: Progress = { publishing: true, owed: 0, delivered: 0 }
  /** Set if the process failed or ended unasked. */
  failure: ShoalError | undefined
  readonly #child: ChildProcess
  readonly #exited: Promise<void>
  #dismissed = false

  constructor(start: Order & { type: 'start' }) {
    // With SHOAL_PEERS or SHOAL_KEY from the shell, the load would go to a real mesh.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SHOAL_')))
    const child = fork(fileURLToPath(new URL('./sim-worker.js', import.meta.url)), {
      env,
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    })
    this.#child = child
    let stderr = ''
    child.stderr?.setEncoding('utf8').on('data', text => (stderr = (stderr + text).slice(-MAX_STDERR_CHARS)))
    this.#exited = new Promise(resolve => child.once('close', () => resolve()))
    this.ready = new Promise((resolve, reject) => {
      const fail = (cause: string): void => {
        if (this.#dismissed) return
        reject((this.failure ??= new ShoalError('UNFINISHED', `The process of ${start.role.name} failed: ${cause}`)))
      }
      child.on('error', error => fail(error.message))
      child.on('close', (code, signal) => fail(stderr.trim() || `it ended with ${signal ?? `code ${code}`}.`))
      child.on('message', (news: News) => {
        if (news.type === 'ready') resolve()
        else if (news.type === 'progress') this.progress = news.progress
        else fail(news.message)
      })
    })
    this.order(start)
  }

  order(order: Order): void {
    if (this.#child.connected) this.#child.send(order)
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#child.kill(signal)
  }

  /** Crashes the process, and returns what it had counted up to that instant. */
  async crash(path: string): Promise<Testament> {
    this.#dismissed = true
    this.order({ type: 'die', path })
    this.signal('SIGCONT')
    await this.#exited
    if (this.failure) throw this.failure
    this.progress = { ...this.progress, publishing: false }
    return deserialize(readFileSync(path)) as Testament
  }

  kill(): Promise<void> {
    this.#dismissed = true
    this.#child.kill('SIGKILL')
    return this.#exited
  }
}
