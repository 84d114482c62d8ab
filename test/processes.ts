// Real processes for end-to-end tests. What a test starts or creates here goes when that test ends.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { EventEmitter } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))
export const CLI = join(ROOT, 'dist', 'cli.js')

/** The Node that child processes run on. */
export const NODE = process.env.SHOAL_TEST_NODE || process.execPath

const WAIT_MS = 40_000

/** The path of a system tool, or undefined: for `test.skipIf(!findTool('tmux'))`. */
export function findTool(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin']
  return folders.map(folder => join(folder, name)).find(path => existsSync(path))
}

/** The path of a file of outside data, or undefined where that folder is absent. */
export function sharedData(name: string): string | undefined {
  const path = join(ROOT, '..', 'shared', 'data', name)
  return existsSync(path) ? path : undefined
}

export interface StartOptions {
  env?: Record<string, string | undefined>
  cwd?: string
  /** Written to standard input, which is then closed. Without it, standard input stays open. */
  input?: string | Uint8Array
  /** A command to run the process under, such as `['ip', 'netns', 'exec', 'a']`. */
  under?: string[]
}

export interface Exit {
  code: number | null
  signal: NodeJS.Signals | null
  stdout: string
  stderr: string
}

export class Child {
  stdout = ''
  stderr = ''
  /** Resolves once the process has ended and its output has been read. */
  readonly exited: Promise<Exit>
  readonly #changes = new EventEmitter().setMaxListeners(0)
  #ended = false

  constructor(readonly process: ChildProcessWithoutNullStreams) {
    for (const stream of ['stdout', 'stderr'] as const) {
      process[stream].setEncoding('utf8').on('data', text => {
        this[stream] += text
        this.#changes.emit('change')
      })
    }
    // A process may exit without reading its input.
    process.stdin.on('error', () => {})
    process.on('error', error => (this.stderr += `${error.message}\n`))
    this.exited = new Promise(resolve => {
      process.on('close', (code, signal) => {
        this.#ended = true
        this.#changes.emit('change')
        resolve({ code, signal, stdout: this.stdout, stderr: this.stderr })
      })
    })
  }

  get pid(): number {
    return this.process.pid!
  }

  /** The complete lines of standard output so far. */
  get lines(): string[] {
    return this.stdout.split('\n').slice(0, -1)
  }

  /** Waits until `probe`, tried whenever there is output, gives something truthy. Fails with the output so far. */
  until<T>(probe: () => T, what = String(probe)): Promise<NonNullable<T>> {
    return new Promise((resolve, reject) => {
      const settle = (outcome: () => void) => {
        clearTimeout(timer)
        this.#changes.off('change', check)
        outcome()
      }
      const fail = (why: string) => {
        const output = `stdout: ${this.stdout.slice(-2000)}\nstderr: ${this.stderr.slice(-2000)}`
        settle(() => reject(new Error(`${why} waiting for ${what}\n${output}`)))
      }
      const check = () => {
        const found = probe()
        if (found) settle(() => resolve(found))
        else if (this.#ended) fail('The process ended while')
      }
      const timer = setTimeout(fail, WAIT_MS, 'Timed out')
      this.#changes.on('change', check)
      check()
    })
  }

  /** The first complete line, past or future, on either output that matches. */
  line(pattern: RegExp): Promise<string> {
    const find = () => [...this.lines, ...this.stderr.split('\n').slice(0, -1)].find(line => pattern.test(line))
    return this.until(find, String(pattern))
  }

  /** The line that a long-running verb prints once it serves. */
  ready(): Promise<string> {
    return this.line(/^ready/)
  }

  /** Sends a signal without waiting: for SIGSTOP and SIGCONT. */
  signal(signal: NodeJS.Signals): void {
    this.process.kill(signal)
  }

  /** Sends a signal and waits for the end. */
  kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<Exit> {
    this.signal(signal)
    return this.exited
  }
}

/** A temporary folder with its own SHOAL_HOME, in which `shoalmesh` resolves to this build. */
export class Sandbox {
  readonly dir = mkdtempSync(join(tmpdir(), 'shoal-'))
  /** Give this as `home` to a node in the test's own process, and it meets the children. */
  readonly home = join(this.dir, 'home')
  readonly env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SHOAL_'))),
    SHOAL_HOME: this.home,
  }
  readonly #children: Child[] = []
  #scripts = 0

  constructor() {
    mkdirSync(join(this.dir, 'node_modules'))
    symlinkSync(ROOT, join(this.dir, 'node_modules', 'shoalmesh'), 'junction')
  }

  /** Writes a file in the folder and returns its path. */
  write(name: string, content: string | Uint8Array): string {
    const path = join(this.dir, name)
    writeFileSync(path, content)
    return path
  }

  /** Starts any program. */
  spawn(command: string, args: string[], { env, cwd = this.dir, input, under = [] }: StartOptions = {}): Child {
    const [file, ...rest] = [...under, command, ...args]
    const child = new Child(spawn(file, rest, { cwd, env: { ...this.env, ...env } }))
    if (input !== undefined) child.process.stdin.end(input)
    this.#children.push(child)
    return child
  }

  /** Starts `shoal`. */
  cli(args: string[], options?: StartOptions): Child {
    return this.spawn(NODE, [CLI, ...args], options)
  }

  /** Starts JavaScript source as an ES module. It may import `shoalmesh` and `shoalmesh/sim`. */
  script(source: string, args: string[] = [], options?: StartOptions): Child {
    return this.spawn(NODE, [this.write(`script-${++this.#scripts}.mjs`, source), ...args], options)
  }

  async close(): Promise<void> {
    await Promise.all(
      this.#children.map(child => {
        child.signal('SIGKILL')
        // A grandchild may hold the pipes open.
        child.process.stdout.destroy()
        child.process.stderr.destroy()
        return child.exited
      }),
    )
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 3 })
  }
}

/** A sandbox for the running test. In `beforeAll` or a concurrent test, use `new Sandbox()` and close it. */
export function sandbox(): Sandbox {
  const box = new Sandbox()
  onTestFinished(() => box.close())
  return box
}
