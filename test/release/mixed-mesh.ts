// Processes of either build in one mesh. They are given no settings, and meet through the sandbox's SHOAL_HOME.
import { copyFileSync, mkdirSync, realpathSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect } from 'vitest'
import { NODE, sandbox, type Child, type Sandbox } from '../processes.ts'
import { BUILDS, type Build } from './release.ts'

export const PATIENTLY = { timeout: 40_000, interval: 50 }

/**
 * An arrow function. It is sent as text, so it can use nothing from around it.
 * `state` lasts from one step to the next.
 */
type Step<Argument> = (node: any, state: any, argument: Argument) => unknown

export class Actor {
  #lastId = 0

  constructor(readonly child: Child) {}

  async run<Argument>(step: Step<Argument>, argument?: Argument): Promise<any> {
    const id = ++this.#lastId
    this.child.process.stdin.write(`${JSON.stringify({ id, source: String(step), argument })}\n`)
    const { value, error } = JSON.parse(await this.child.line(new RegExp(`^\\{"id":${id}\\b`)))
    if (error) throw new Error(error)
    return value
  }

  /** Tries a step until what it returns is as expected. */
  poll<Argument>(step: Step<Argument>, argument?: Argument) {
    return expect.poll(() => this.run(step, argument), PATIENTLY)
  }

  /** Closes the node, which must have reported no loss and no error, and returns its state. */
  async close(): Promise<any> {
    const state = await this.run((node, kept) => node.close().then(() => kept))
    this.child.process.stdin.end()
    expect(await this.child.exited).toMatchObject({ code: 0, stderr: '' })
    expect(state.problems).toEqual([])
    return state
  }
}

/** A folder in which `shoalmesh` is the given build. */
export function folderFor(box: Sandbox, build: Build): string {
  const folder = join(box.dir, build)
  mkdirSync(join(folder, 'node_modules'), { recursive: true })
  symlinkSync(BUILDS[build], join(folder, 'node_modules', 'shoalmesh'), 'junction')
  return folder
}

export class MixedMesh {
  readonly box = sandbox()

  constructor() {
    for (const build of ['release', 'current'] as const)
      copyFileSync(new URL('actor.mjs', import.meta.url), join(folderFor(this.box, build), 'actor.mjs'))
  }

  async node(build: Build): Promise<Actor> {
    const child = this.box.spawn(NODE, [join(build, 'actor.mjs')])
    expect(await child.ready()).toBe(`ready ${pathToFileURL(realpathSync(join(BUILDS[build], 'dist', 'index.js')))}`)
    return new Actor(child)
  }

  cli(build: Build, ...args: string[]): Child {
    return this.box.spawn(NODE, [join(BUILDS[build], 'dist', 'cli.js'), ...args])
  }

  /** The output of a command that must succeed. */
  async output(build: Build, ...args: string[]): Promise<string> {
    const exit = await this.cli(build, ...args).exited
    expect(exit.code, `shoal ${args.join(' ')}\n${exit.stderr}`).toBe(0)
    return exit.stdout
  }

  async store(build: Build, dir: string): Promise<Child> {
    const store = this.cli(build, 'store', '--dir', dir)
    await store.ready()
    return store
  }
}

/** A store that has reported a loss, or left work unfinished, exits with 1. */
export async function stop(store: Child): Promise<void> {
  const { code, stderr } = await store.kill('SIGTERM')
  expect(code, stderr).toBe(0)
}
