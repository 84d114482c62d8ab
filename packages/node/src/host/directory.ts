import { createHash } from 'node:crypto'
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { formatEndpoint, parseEndpoint, type Endpoint } from './endpoint.ts'
import { namespaceId } from './interfaces.ts'
import type { Seed, SeedSource } from './seeds.ts'

/** Start time, incarnation, pid namespace, pid, address. Names sort oldest first. */
const ENTRY = /^\d{15}_([0-9a-f]{16})_(\d+)_(\d+)_([0-9a-f]+)$/

interface Entry extends Seed {
  readonly file: string
}

/**
 * Where the nodes of one mesh on one host list themselves. An entry is an empty file whose name says everything, so
 * nobody can read half of one. Each node registers before it lists, so of any two at least one sees the other.
 */
export class Directory implements SeedSource {
  readonly name: string
  readonly wanted = 2
  readonly spare = 1
  readonly #own: string
  readonly #pidSpace = namespaceId('pid')

  constructor(home: string, mesh: string, id: string, local: Endpoint) {
    // A home may be shared with other hosts and containers, whose loopback is not this one.
    const scope = createHash('sha256').update(JSON.stringify([mesh, hostname(), namespaceId('net')]))
    this.name = join(home, 'nodes', scope.digest('hex').slice(0, 16))
    const address = Buffer.from(formatEndpoint(local)).toString('hex')
    this.#own = [String(Date.now()).padStart(15, '0'), id, this.#pidSpace, process.pid, address].join('_')
  }

  register(): void {
    mkdirSync(this.name, { recursive: true, mode: 0o700 })
    writeFileSync(join(this.name, this.#own), '', { mode: 0o600 })
  }

  async list(): Promise<Entry[]> {
    let files = this.#files()
    if (!files.includes(this.#own)) {
      this.register()
      files = this.#files()
    }
    return files.sort().flatMap(file => {
      const [, id, pidSpace, pid, address = ''] = ENTRY.exec(file) ?? []
      const endpoint = parseEndpoint(Buffer.from(address, 'hex').toString())
      if (!endpoint || file === this.#own) return []
      if (pidSpace !== this.#pidSpace || isRunning(Number(pid))) {
        return { file, id, address: formatEndpoint(endpoint), endpoints: [endpoint] }
      }
      this.#remove(file)
      return []
    })
  }

  forget({ file }: Entry): void {
    this.#remove(file)
  }

  close(): void {
    this.#remove(this.#own)
  }

  #files(): string[] {
    try {
      return readdirSync(this.name)
    } catch {
      return []
    }
  }

  #remove(file: string): void {
    try {
      rmSync(join(this.name, file), { force: true })
    } catch {
      // An entry that stays costs other nodes one refused dial.
    }
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}
