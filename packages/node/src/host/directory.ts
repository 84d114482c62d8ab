import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { formatEndpoint, parseEndpoint, type Endpoint } from './endpoint.ts'
import { makePrivateFolder } from './home.ts'
import { namespaceId } from './interfaces.ts'
import type { Seed, SeedSource } from './seeds.ts'

/** Start time, incarnation, pid namespace, pid, address. Names sort oldest first. */
const ENTRY = /^\d{15}_([0-9a-f]{16})_(\d+)_(\d+)_([0-9a-f]+)$/
const MESH_FILE = 'mesh'

interface Entry extends Seed {
  readonly path: string
}

/**
 * Where the nodes of one mesh on one host list themselves. An entry is an empty file whose name says everything, so
 * nobody can read half of one. Each node registers before it lists, so of any two at least one sees the other.
 */
export class Directory implements SeedSource {
  readonly name: string
  readonly wanted = 2
  readonly spare = 1
  readonly #mesh: string
  readonly #own: string

  constructor(home: string, mesh: string, id: string, local: Endpoint) {
    this.name = folderOf(home, mesh)
    this.#mesh = mesh
    const address = Buffer.from(formatEndpoint(local)).toString('hex')
    const fields = [String(Date.now()).padStart(15, '0'), id, namespaceId('pid'), process.pid, address]
    this.#own = join(this.name, fields.join('_'))
  }

  register(): void {
    makePrivateFolder(this.name)
    writeFileSync(this.#own, '', { mode: 0o600 })
    if (meshOf(this.name) !== this.#mesh) writeFileSync(join(this.name, MESH_FILE), this.#mesh, { mode: 0o600 })
  }

  async list(): Promise<Entry[]> {
    if (!existsSync(this.#own)) this.register()
    return liveEntries(this.name).filter(({ path }) => path !== this.#own)
  }

  forget({ path }: Entry): void {
    remove(path)
  }

  close(): void {
    remove(this.#own)
  }
}

/** The meshes that have a running node in this home, on this host. */
export function localMeshes(home: string): { mesh: string; nodes: number }[] {
  return filesIn(join(home, 'nodes')).flatMap(name => {
    const folder = join(home, 'nodes', name)
    const mesh = meshOf(folder)
    const nodes = folder === folderOf(home, mesh) ? liveEntries(folder).length : 0
    return nodes > 0 ? { mesh, nodes } : []
  })
}

/** A home may be shared with other hosts and containers, whose loopback is not this one. */
function folderOf(home: string, mesh: string): string {
  const scope = createHash('sha256').update(JSON.stringify([mesh, hostname(), namespaceId('net')]))
  return join(home, 'nodes', scope.digest('hex').slice(0, 16))
}

/** Oldest first. Removes the entries of processes that have died. */
function liveEntries(folder: string): Entry[] {
  const ownPidSpace = namespaceId('pid')
  return filesIn(folder).flatMap(file => {
    const [, id, pidSpace, pid, address = ''] = ENTRY.exec(file) ?? []
    const endpoint = parseEndpoint(Buffer.from(address, 'hex').toString())
    const path = join(folder, file)
    if (!endpoint) return []
    if (pidSpace !== ownPidSpace || isRunning(Number(pid))) {
      return { path, id, address: formatEndpoint(endpoint), endpoints: [endpoint] }
    }
    remove(path)
    return []
  })
}

function meshOf(folder: string): string {
  try {
    return readFileSync(join(folder, MESH_FILE), 'utf8')
  } catch {
    return ''
  }
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder).toSorted()
  } catch {
    return []
  }
}

function remove(path: string): void {
  try {
    rmSync(path, { force: true })
  } catch {
    // An entry that stays costs other nodes one refused dial.
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}
