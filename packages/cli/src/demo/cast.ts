import { fork, type ChildProcess } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Order, Report, Role } from './roles.ts'

/** The build puts it beside this code. */
const PROGRAM = new URL('./demo-process.js', import.meta.url)

/** One process of the demo. */
export class Actor {
  readonly exited: Promise<unknown>
  readonly #child: ChildProcess
  readonly #reports = new Map<Report['type'], Report>()
  #killed = false

  constructor(role: Role, env: NodeJS.ProcessEnv, onCrash: (error: Error) => void) {
    // Detached, so that Ctrl-C reaches only the demo, which then ends the others and cleans up.
    this.#child = fork(PROGRAM, [JSON.stringify(role)], {
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    })
    this.#child.on('message', (report: Report) => this.#reports.set(report.type, report))
    this.#child.on('error', onCrash)
    this.exited = new Promise(resolve => {
      this.#child.on('close', (code, signal) => {
        if (code !== 0 && !this.#killed)
          onCrash(new Error(`The demo's ${role.role} ended with ${signal ?? `code ${code}`}.`))
        resolve(code)
      })
    })
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  tell(order: Order): void {
    this.#child.send(order)
  }

  /** Its report of this type, past or future. */
  async report<Type extends Report['type']>(type: Type): Promise<Report & { type: Type }> {
    while (!this.#reports.has(type)) await new Promise(resolve => this.#child.once('message', resolve))
    return this.#reports.get(type) as Report & { type: Type }
  }

  kill(): Promise<unknown> {
    this.#killed = true
    this.#child.kill('SIGKILL')
    return this.exited
  }
}

/** The demo's processes, in a mesh and a folder of their own, apart from anything else on this host. */
export class Cast {
  readonly dir = mkdtempSync(join(tmpdir(), 'shoal-demo-'))
  readonly #actors: Actor[] = []
  readonly #onCrash: (error: Error) => void
  #dismissed = false

  constructor(onCrash: (error: Error) => void) {
    this.#onCrash = onCrash
  }

  start(role: Role): Actor {
    if (this.#dismissed) throw new Error('The demo is over.')
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('SHOAL_'))
    const actor = new Actor(
      role,
      { ...Object.fromEntries(inherited), SHOAL_HOME: join(this.dir, 'home') },
      this.#onCrash,
    )
    this.#actors.push(actor)
    return actor
  }

  async dismiss(): Promise<void> {
    this.#dismissed = true
    await Promise.all(this.#actors.map(actor => actor.kill()))
    rmSync(this.dir, { recursive: true, force: true })
  }
}
