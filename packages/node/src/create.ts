import { createHash } from 'node:crypto'
import { realpath } from 'node:fs/promises'
import { hostname } from 'node:os'
import { checkOptions, invalidOption } from './api/checks.ts'
import { startNode } from './api/node.ts'
import type { NodeOptions, StoreOptions } from './api/options.ts'
import type { Node, Store } from './api/types.ts'
import { checkBehaviour } from './core/settings.ts'
import { createHost } from './host/index.ts'

const NETWORK_OPTIONS = ['mesh', 'key', 'keyFile', 'listen', 'announce', 'peers', 'discover', 'multicast', 'home']
const NODE_OPTIONS = new Set([...NETWORK_OPTIONS, 'name', 'lanes', 'flow', 'log', 'logger'])
const STORE_OPTIONS = new Set([...NODE_OPTIONS, 'dir', 'subjects', 'maxAge', 'maxBytes'])

function withName<Options extends NodeOptions>(options: Options): Options {
  const named = { ...options, name: options.name ?? (process.env.SHOAL_NAME || undefined) }
  checkBehaviour(named)
  return named
}

/** Joins the mesh. Resolves once the node has its peers' interest, or has found nobody. */
export async function createNode(options: NodeOptions = {}): Promise<Node> {
  checkOptions('createNode', options, NODE_OPTIONS)
  const named = withName(options)
  return startNode(await createHost(named), named)
}

/** Joins the mesh as a store, which keeps events in `dir` and replays them. */
export async function createStore(options: StoreOptions): Promise<Store> {
  checkOptions('createStore', options, STORE_OPTIONS)
  if (typeof options?.dir !== 'string' || options.dir === '')
    throw invalidOption('dir', 'the path of a directory', options?.dir)
  const named = withName(options)
  // A plain node never loads the store's code.
  const [{ checkKeep, startStore }, { openStorage }, { serveDirectory }] = await Promise.all([
    import('./store/store.ts'),
    import('./store/lmdb-storage.ts'),
    import('./store/directory-service.ts'),
  ])
  checkKeep(named)

  const storage = await openStorage(named.dir)
  serveDirectory(storage)
  const prepared = Promise.all([realpath(named.dir), createHost(named)])
  const [path, host] = await prepared.catch(async (error: unknown) => {
    await storage.close()
    throw error
  })
  return startStore(
    host,
    storage,
    named,
    createHash('sha256').update(`${hostname()}\n${path}`).digest('hex').slice(0, 16),
  )
}
