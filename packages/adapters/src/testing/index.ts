import { randomBytes } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ShoalError, createNode, generateKey } from '@shoal/node'
import type { Node, NodeOptions, Store, StoreOptions, WaitOptions } from '@shoal/node'
import { createStore } from '@shoal/store'

/** Under the 5 s that test runners give a hook, though nodes and stores close one after the other. */
const CLOSE_TIMEOUT_MS = 1500

/** A mesh with a name, key and home of its own, on loopback. */
export interface TestMesh extends AsyncDisposable {
  /** For code that calls `createNode` itself. Its node joins this mesh, and is the caller's to close. */
  readonly options: Readonly<NodeOptions>
  /** The same as environment variables, for a child process. */
  readonly env: Readonly<Record<string, string>>
  /** Options for finding peers are replaced by the mesh's own, so a service's real settings are safe to pass. */
  node(options?: NodeOptions): Promise<Node>
  /** Without a `dir`, it gets an empty one that goes with the mesh. */
  store(options?: Partial<StoreOptions>): Promise<Store>
  /** Closes the nodes, then the stores, and removes the mesh's files. */
  close(options?: WaitOptions): Promise<void>
}

/** Makes a mesh that meets no other node, whatever the environment says. */
export async function createTestMesh(): Promise<TestMesh> {
  const dir = await mkdtemp(join(tmpdir(), 'shoal-test-'))
  const [mesh, key, home] = [`test-${randomBytes(8).toString('hex')}`, generateKey(), join(dir, 'home')]
  const [listen, announce] = ['127.0.0.1:0', '127.0.0.1']
  // Every option for which a node would otherwise read the environment.
  const isolation = {
    mesh,
    key,
    keyFile: undefined,
    home,
    listen,
    announce,
    peers: [],
    discover: false,
    multicast: false,
  }
  const nodes: Promise<Node>[] = []
  const stores: Promise<Store>[] = []
  let closing: Promise<void> | undefined

  function adopt<Member>(members: Promise<Member>[], create: (number: number) => Promise<Member>): Promise<Member> {
    if (closing) return Promise.reject(new ShoalError('CLOSED', 'This test mesh is closed. Make another.'))
    const member = create(members.length + 1)
    members.push(member)
    return member
  }

  async function shutDown(options: WaitOptions): Promise<void> {
    // Nodes go first, as they save their cursors at the stores.
    const results = [...(await closeAll(nodes, options)), ...(await closeAll(stores, options))]
    await rm(dir, { recursive: true, force: true, maxRetries: 3 })
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  const close: TestMesh['close'] = options => (closing ??= shutDown({ timeout: CLOSE_TIMEOUT_MS, ...options }))
  return {
    options: Object.freeze(isolation),
    env: Object.freeze({
      SHOAL_MESH: mesh,
      SHOAL_KEY: key,
      SHOAL_KEY_FILE: '',
      SHOAL_HOME: home,
      SHOAL_LISTEN: listen,
      SHOAL_ANNOUNCE: announce,
      SHOAL_PEERS: '',
      SHOAL_DISCOVER: '0',
      SHOAL_MULTICAST: '0',
    }),
    node: (options = {}) =>
      adopt(nodes, number => createNode({ ...options, name: options.name ?? `node-${number}`, ...isolation })),
    store: (options = {}) =>
      adopt(stores, number => {
        const name = `store-${number}`
        return createStore({
          ...options,
          name: options.name ?? name,
          dir: options.dir ?? join(dir, name),
          ...isolation,
        })
      }),
    close,
    [Symbol.asyncDispose]: () => close(),
  }
}

/** One that failed to start has told its own caller. */
function closeAll(members: Promise<Node | Store>[], options: WaitOptions): Promise<PromiseSettledResult<void>[]> {
  return Promise.allSettled(members.map(async starting => (await starting.catch(() => undefined))?.close(options)))
}
