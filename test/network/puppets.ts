// Processes that run whatever functions a test hands them, so that a test across machines still reads top to bottom.
import { join } from 'node:path'
import { generateKey } from '@shoal/node'
import { build } from 'esbuild'
import { ROOT, Sandbox, type Child, type StartOptions } from '../processes.ts'
import { until } from './hosts.ts'
import { Lan, type Machine } from './lan.ts'

const PUPPET = `
import { createInterface } from 'node:readline'
// If the test run is killed, nothing else would end this process.
const parent = process.ppid
setInterval(() => process.ppid === parent || process.exit(1), 1000).unref()
const it = { ...(await import(process.argv[2])) }
for await (const line of createInterface({ input: process.stdin })) {
  const { call, source, args } = JSON.parse(line)
  Promise.resolve()
    .then(() => (0, eval)(source)(it, ...args))
    .then(value => ({ value }), error => ({ error: error.stack }))
    .then(answer => console.log(call, JSON.stringify(answer)))
}`

export class Puppet {
  #calls = 0

  constructor(readonly child: Child) {}

  /** Runs `task(it, ...args)` in the process. `it` holds the module's exports, and whatever tasks leave in it. */
  async run(task, ...args) {
    const call = `#${++this.#calls} `
    this.child.process.stdin.write(`${JSON.stringify({ call: call.trim(), source: `(${task})`, args })}\n`)
    const line = await this.child.until(() => this.child.lines.findLast(each => each.startsWith(call)), String(task))
    const { value, error } = JSON.parse(line.slice(call.length))
    if (error) throw new Error(error)
    return value
  }

  /** Waits until `condition` is truthy in the process. */
  until(condition, ...args) {
    return until(
      async () => {
        if (!(await this.run(condition, ...args))) throw new Error(`Still false: ${condition}\n${this.child.stderr}`)
      },
      undefined,
      100,
    )
  }
}

let hostBundle: Promise<string> | undefined

/** The Host is no export of the package, so tests of it across processes bundle it themselves. */
function bundleHost(): Promise<string> {
  return (hostBundle ??= build({
    stdin: {
      contents: "export { createHost } from './host/index.ts'; export { startNode } from './api/node.ts'",
      resolveDir: join(ROOT, 'packages/node/src'),
    },
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url)",
    },
  }).then(result => result.outputFiles[0].text))
}

/** Machines, processes and a key for one test. Takes the test's own `onTestFinished`, so that tests can be concurrent. */
export class Stage {
  readonly lan = new Lan()
  readonly box = new Sandbox()
  readonly key = generateKey()
  #hostModule: Promise<string> | undefined

  constructor(finished) {
    finished(async () => {
      await this.box.close()
      await this.lan.close()
    })
  }

  puppet(module: string, options?: StartOptions): Puppet {
    return new Puppet(this.box.script(PUPPET, [module], options))
  }

  /** A process with `createHost` and `startNode` loaded. */
  async hostPuppet(options?: StartOptions): Promise<Puppet> {
    this.#hostModule ??= bundleHost().then(code => this.box.write('host.mjs', code))
    return this.puppet(await this.#hostModule, options)
  }

  /** A started Host on a machine, listening on all its IPv4 addresses unless told otherwise. */
  async host(machine: Pick<Machine, 'under'>, options = {}) {
    const puppet = await this.hostPuppet({ under: machine.under })
    return startHostIn(puppet, { key: this.key, listen: '0.0.0.0:7400', ...options })
  }
}

/** Leaves `network`, `frames`, `links`, `changes` and `problems` in the puppet's `it`. */
export async function startHostIn(puppet: Puppet, hostOptions = {}) {
  const started = await puppet.run(async (it, options) => {
    const { id, network } = await it.createHost(options)
    Object.assign(it, { network, frames: [], links: new Set(), changes: [], problems: [] })
    await network.start({
      frame(lane, neighbour, bytes, shared) {
        it.frames.push({
          lane,
          neighbour,
          shared,
          bytes: bytes.length,
          text: Buffer.from(bytes.subarray(0, 32)).toString(),
        })
      },
      linkUp: peer => it.links.add(peer) && it.changes.push(`up ${peer}`),
      linkDown: peer => it.links.delete(peer) && it.changes.push(`down ${peer}`),
      problem: code => it.problems.push(code),
    })
    return { peer: { id, contact: network.contact }, address: network.address, attempts: network.attempts() }
  }, hostOptions)
  return Object.assign(puppet, started, { id: started.peer.id })
}
