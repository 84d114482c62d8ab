import { spawn, type ChildProcess } from 'node:child_process'
import { readFileSync, readdirSync } from 'node:fs'
import type { Commands } from '../worker/commands.ts'
import type { Answer } from '../worker/main.ts'
import type { Place } from './network.ts'

/** Linux reports CPU time in hundredths of a second, whatever the kernel's own tick. */
const TICK_MS = 10
const CALL_TIMEOUT_MS = 180_000
const STOP_TIMEOUT_MS = 5000

/** A process that the benchmark started, measured from outside so that brokers and clients are treated alike. */
export class Program {
  readonly name: string
  readonly child: ChildProcess
  readonly ended: Promise<string>

  constructor(name: string, place: Place, command: string[], env: NodeJS.ProcessEnv, kind: 'worker' | 'server') {
    const [file, ...args] = [...place.prefix, ...command]
    this.name = name
    this.child = spawn(file, args, {
      env,
      stdio: kind === 'worker' ? ['ignore', 2, 2, 'ipc'] : ['ignore', 'pipe', 'pipe'],
    })
    this.ended = new Promise(resolve => {
      this.child.on('exit', (code, signal) => resolve(`${name} ended with ${signal ?? code}`))
      this.child.on('error', error => resolve(`${name} failed: ${error.message}`))
    })
  }

  /** User and system time of all its threads. The scheduler's count is exact, but leaves out threads that have ended. */
  cpuMs(): number {
    const stat = this.#read('stat')
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    let exactNs = 0
    for (const thread of readdirSync(`/proc/${this.child.pid}/task`)) {
      try {
        exactNs += parseInt(this.#read(`task/${thread}/schedstat`))
      } catch {
        // It has just ended, or the kernel keeps no such count.
      }
    }
    return Math.max(exactNs / 1e6, (Number(fields[11]) + Number(fields[12])) * TICK_MS)
  }

  /** Resident now, at its peak, or now without mapped files. */
  memoryBytes(field: 'VmRSS' | 'VmHWM' | 'RssAnon'): number {
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(this.#read('status'))?.[1]) * 1024
  }

  async stop(): Promise<void> {
    // A worker that exits by itself writes its profile.
    if (this.child.connected) this.child.disconnect()
    else this.child.kill(this.child.spawnargs.includes('--cpu-prof') ? 'SIGTERM' : 'SIGKILL')
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_TIMEOUT_MS)
    await this.ended
    clearTimeout(timer)
  }

  #read(file: string): string {
    return readFileSync(`/proc/${this.child.pid}/${file}`, 'utf8')
  }
}

export class Worker extends Program {
  address: string | undefined
  readonly #waiting = new Map<number, (answer: Omit<Answer, 'id'>) => void>()
  #calls = 0

  constructor(name: string, place: Place, command: string[], env: NodeJS.ProcessEnv) {
    super(name, place, command, env, 'worker')
    this.child.on('message', (answer: Answer) => this.#waiting.get(answer.id)?.(answer))
    void this.ended.then(error => this.#waiting.forEach(settle => settle({ error })))
  }

  call<Name extends keyof Commands>(
    name: Name,
    ...args: Parameters<Commands[Name]>
  ): Promise<Awaited<ReturnType<Commands[Name]>>> {
    const id = this.#calls++
    return new Promise((resolve, reject) => {
      const settle = ({ value, error }: Omit<Answer, 'id'>): void => {
        clearTimeout(timer)
        this.#waiting.delete(id)
        if (error === undefined) resolve(value as never)
        else reject(new Error(`${this.name}, ${name}: ${error}`))
      }
      const timer = setTimeout(settle, CALL_TIMEOUT_MS, { error: `no answer in ${CALL_TIMEOUT_MS / 1000} s` })
      this.#waiting.set(id, settle)
      this.child.send({ id, name, args }, error => error && settle({ error: error.message }))
    })
  }
}
