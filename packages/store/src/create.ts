import { createHash } from 'node:crypto'
import { realpath } from 'node:fs/promises'
import { hostname } from 'node:os'
import type { Store, StoreOptions } from '@shoal/node'
import { createHost } from '@shoal/node/host'
import { NODE_OPTIONS, checkOptions, invalidOption, withName } from '@shoal/node/runtime'

const STORE_OPTIONS = new Set([...NODE_OPTIONS, 'dir', 'subjects', 'maxAge', 'maxBytes'])

/** Joins the mesh as a store, which keeps events in `dir` and replays them. */
export async function createStore(options: StoreOptions): Promise<Store> {
  checkOptions('createStore', options, STORE_OPTIONS)
  if (typeof options?.dir !== 'string' || options.dir === '')
    throw invalidOption('dir', 'the path of a directory', options?.dir)
  const named = withName(options)
  // A plain node never loads the store's code.
  const [{ checkKeep, startStore }, { openStorage }, { serveDirectory }] = await Promise.all([
    import('./store.ts'),
    import('./lmdb-storage.ts'),
    import('./directory-service.ts'),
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
