import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { System } from '../worker/client.ts'
import { brokerCommand, brokerReady, freePort } from './broker.ts'
import { gatewayServers } from './gateway.ts'
import { LOOPBACK, Network, type Place } from './network.ts'
import { WORKER } from './prepare.ts'
import { Program, Worker } from './program.ts'

export interface RigOptions {
  /** Gives each process a host of its own. */
  namespaces?: boolean
  /** Shoal's options, beyond the defaults. */
  shoal?: object
  /** Makes each worker a Socket.IO server. */
  socketIo?: boolean
  /** Where each worker writes a CPU profile. */
  profileDir?: string
  /** The program of each process, if it is not this tree's. */
  worker?: string
}

const standing = new Set<Rig>()

process.on('exit', () => standing.forEach(rig => rig.abandon()))
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1))

/** The processes, directory and network of one system in one row. */
export class Rig {
  readonly system: System
  readonly programs = new Set<Program>()
  readonly #options: RigOptions
  readonly #dir = mkdtempSync(join(tmpdir(), 'shoal-bench-'))
  readonly #env: NodeJS.ProcessEnv
  readonly #network: Network | undefined
  #seed: string | undefined

  constructor(system: System, options: RigOptions) {
    this.system = system
    this.#options = options
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('SHOAL_'))
    this.#env = { ...Object.fromEntries(inherited), SHOAL_HOME: join(this.#dir, 'home') }
    this.#network = options.namespaces ? new Network() : undefined
    standing.add(this)
  }

  /** Starts the broker, if the system has one. Shoal between hosts needs a key instead. */
  async start(): Promise<void> {
    if (this.system === 'shoal') {
      if (this.#network) this.#env.SHOAL_KEY = randomBytes(32).toString('hex')
      return
    }
    const place = this.place()
    const port = await freePort()
    const command = brokerCommand(this.system, place.host, port, this.#dir)
    const servers = command
      ? { commands: [command], env: {}, port }
      : await gatewayServers(this.system, port, this.#dir, this.#options.profileDir)
    if (!servers) return
    const env = { ...this.#env, ...servers.env }
    const started = servers.commands.map(each => new Program(each[0], place, each, env, 'server'))
    for (const program of started) this.programs.add(program)
    await brokerReady(started.at(-1)!)
    this.#seed = `${place.host}:${servers.port}`
  }

  /** Runs `work` on new processes of their own, with the same options. */
  async apart<T>(name: string, work: (rig: Rig) => Promise<T>): Promise<T> {
    const { profileDir } = this.#options
    const rig = new Rig(this.system, { ...this.#options, profileDir: profileDir && join(profileDir, name) })
    return work(rig).finally(() => rig.stop())
  }

  place(): Place {
    return this.#network?.addHost() ?? LOOPBACK
  }

  worker(name: string, place = this.place()): Promise<Worker> {
    return this.#connect(name, place, {})
  }

  /** Starts a Shoal store, on the same directory each time. */
  store(options: object = {}): Promise<Worker> {
    return this.#connect('store', this.place(), options, join(this.#dir, 'store'))
  }

  /** Closes a worker in good order. */
  async retire(worker: Worker): Promise<void> {
    await worker.call('close')
    await worker.stop()
    this.programs.delete(worker)
  }

  cpuMs(): number {
    return [...this.programs].reduce((sum, program) => sum + program.cpuMs(), 0)
  }

  peakBytes(): number {
    return [...this.programs].reduce((sum, program) => sum + program.memoryBytes('VmHWM'), 0)
  }

  /** What each worker that still answers says of itself. */
  async describe(): Promise<Record<string, object | undefined>> {
    const workers = [...this.programs].filter(program => program instanceof Worker)
    const ask = (worker: Worker) =>
      Promise.race([worker.call('describe'), sleep(15_000, undefined, { ref: false })]).catch(() => undefined)
    return Object.fromEntries(await Promise.all(workers.map(async worker => [worker.name, await ask(worker)])))
  }

  async stop(): Promise<void> {
    await Promise.all([...this.programs].toReversed().map(program => program.stop()))
    this.abandon()
  }

  abandon(): void {
    for (const program of this.programs) program.child.kill('SIGKILL')
    this.#network?.remove()
    rmSync(this.#dir, { recursive: true, force: true, maxRetries: 3 })
    standing.delete(this)
  }

  async #connect(name: string, place: Place, own: object, storeDir?: string): Promise<Worker> {
    const { profileDir, shoal, worker: program = WORKER } = this.#options
    const file = `${this.system}-${name.replaceAll(' ', '-')}.cpuprofile`
    const profile = profileDir ? ['--cpu-prof', `--cpu-prof-dir=${profileDir}`, `--cpu-prof-name=${file}`] : []
    const worker = new Worker(name, place, [process.execPath, '--expose-gc', ...profile, program], this.#env)
    this.programs.add(worker)
    const joining = this.#network && { listen: `${place.host}:0`, peers: this.#seed ? [this.#seed] : [] }
    const options = { ...joining, ...shoal, ...own }
    worker.address = await worker.call('connect', {
      system: this.system,
      host: place.host,
      seed: this.#seed,
      options,
      storeDir,
      socketIo: this.#options.socketIo,
    })
    this.#seed ??= worker.address
    return worker
  }
}
