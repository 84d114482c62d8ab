import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { formatEndpoint, parseEndpoint, type Endpoint } from './endpoint.ts'
import { makePrivateFolder } from './home.ts'
import { bootId, namespaceId, placeId } from './interfaces.ts'
import type { Seed, SeedSource } from './seeds.ts'

/** Start time, incarnation, pid namespace, pid, address. Names sort oldest first. */
const ENTRY = /^\d{15}_([0-9a-f]{16})_(\d+)_(\d+)_([0-9a-f]+)$/
const MESH_FILE = 'mesh'
const PLACE_FILE = 'place'
/** Containers that share a home leave a folder each. Only this many are read, those changed last. */
const MAX_FOLDERS = 256

interface Entry extends Seed {
  readonly path: string
  /** Whether its folder is known to be this host's, so that the entry may be removed. */
  readonly certain: boolean
}

/**
 * Where the nodes of one mesh on one host list themselves. An entry is an empty file whose name says everything, so
 * nobody can read half of one. Each node registers before it lists, so of any two at least one sees the other.
 *
 * A home may be shared with other hosts and containers, whose loopback is not this one, so a node registers in a folder
 * named after its host name and network namespace. Every release looks there. But a host's name can change, so a node
 * also reads the mesh's other folders: all of one that is marked with this place, and of any other, the entries whose
 * processes run here.
 */
export class Directory implements SeedSource {
  readonly spare = 1
  readonly #home: string
  readonly #mesh: string
  readonly #file: string
  #own: string
  #folders = 1
  /** Entries that turned out to be another host's, for as long as they are listed. */
  #foreign = new Set<string>()

  constructor(home: string, mesh: string, id: string, local: Endpoint) {
    this.#home = home
    this.#mesh = mesh
    const address = Buffer.from(formatEndpoint(local)).toString('hex')
    this.#file = [String(Date.now()).padStart(15, '0'), id, namespaceId('pid'), process.pid, address].join('_')
    this.#own = join(folderOf(home, mesh), this.#file)
  }

  get name(): string {
    return dirname(this.#own)
  }

  /** The oldest two, and the oldest of each further folder, whose nodes may be of a release that reads no other. */
  get wanted(): number {
    return this.#folders + 1
  }

  register(): void {
    const folder = folderOf(this.#home, this.#mesh)
    const own = join(folder, this.#file)
    makePrivateFolder(folder)
    mark(folder, MESH_FILE, this.#mesh)
    if (bootId()) mark(folder, PLACE_FILE, placeId())
    writeFileSync(own, '', { mode: 0o600 })
    if (own !== this.#own) remove(this.#own)
    this.#own = own
  }

  async list(): Promise<Entry[]> {
    if (!existsSync(this.#own) || this.name !== folderOf(this.#home, this.#mesh)) this.register()
    const folders = meshFolders(this.#home)
      .filter(({ folder, mesh }) => mesh === this.#mesh && folder !== this.name)
      .map(({ folder }) => folder)
    const found = [this.name, ...folders].map(folder => liveEntries(folder, folder === this.name))
    this.#foreign = new Set(found.flat().flatMap(({ path }) => (this.#foreign.has(path) ? path : [])))
    const groups = found
      .map(entries => entries.filter(({ path }) => path !== this.#own && !this.#foreign.has(path)))
      .filter(entries => entries.length > 0)
    this.#folders = Math.max(1, groups.length)
    return [...oldestFirst(groups.map(([head]) => head)), ...oldestFirst(groups.flatMap(entries => entries.slice(1)))]
  }

  forget({ path, certain }: Entry): void {
    if (certain) remove(path)
    else this.#foreign.add(path)
  }

  close(): void {
    remove(this.#own)
  }
}

/** The meshes that have a running node in this home, on this host. */
export function localMeshes(home: string): { mesh: string; nodes: number }[] {
  const counts = new Map<string, number>()
  for (const { folder, mesh } of meshFolders(home)) {
    const nodes = liveEntries(folder, folder === folderOf(home, mesh)).length
    if (nodes > 0) counts.set(mesh, (counts.get(mesh) ?? 0) + nodes)
  }
  return [...counts].map(([mesh, nodes]) => ({ mesh, nodes }))
}

function folderOf(home: string, mesh: string): string {
  const scope = createHash('sha256').update(JSON.stringify([mesh, hostname(), namespaceId('net')]))
  return join(home, 'nodes', scope.digest('hex').slice(0, 16))
}

function meshFolders(home: string): { folder: string; mesh: string }[] {
  let folders = filesIn(join(home, 'nodes')).map(name => join(home, 'nodes', name))
  if (folders.length > MAX_FOLDERS) {
    const changes = new Map(folders.map(folder => [folder, changedAt(folder)]))
    folders = folders.toSorted((a, b) => changes.get(b)! - changes.get(a)!).slice(0, MAX_FOLDERS)
  }
  return folders.map(folder => ({ folder, mesh: markOf(folder, MESH_FILE) })).filter(({ mesh }) => mesh !== '')
}

/** Oldest first. In a folder that is certainly this host's, it removes the entries of processes that have died. */
function liveEntries(folder: string, underCurrentName: boolean): Entry[] {
  const certain = underCurrentName || markOf(folder, PLACE_FILE) === placeId()
  const ownPidSpace = namespaceId('pid')
  return filesIn(folder).flatMap(file => {
    const [, id, pidSpace, pid, address = ''] = ENTRY.exec(file) ?? []
    const endpoint = parseEndpoint(Buffer.from(address, 'hex').toString())
    const path = join(folder, file)
    if (!endpoint) return []
    const entry = { path, certain, id, address: formatEndpoint(endpoint), endpoints: [endpoint] }
    if (!certain) return pidSpace === ownPidSpace && sharesLoopback(Number(pid)) ? entry : []
    if (pidSpace !== ownPidSpace || isRunning(Number(pid))) return entry
    remove(path)
    return []
  })
}

function oldestFirst(entries: Entry[]): Entry[] {
  return entries.toSorted((a, b) => (basename(a.path) < basename(b.path) ? -1 : 1))
}

function mark(folder: string, file: string, text: string): void {
  if (markOf(folder, file) !== text) writeFileSync(join(folder, file), text, { mode: 0o600 })
}

function markOf(folder: string, file: string): string {
  try {
    return readFileSync(join(folder, file), 'utf8')
  } catch {
    return ''
  }
}

function changedAt(folder: string): number {
  try {
    return statSync(folder).mtimeMs
  } catch {
    return 0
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

function sharesLoopback(pid: number): boolean {
  return isRunning(pid) && namespaceId('net', pid) === namespaceId('net')
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}
