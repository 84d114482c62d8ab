// What the store's simulated tests share.
import type { Change, Event, Loss, Node, PublishOptions, Store, SubscribeOptions } from '@shoal/node'
import { simulate } from '@shoal/sim'
import type { SimulationOptions, World } from '@shoal/sim'
import { expect, vi } from 'vitest'
import type { Storage } from '../../packages/node/src/contract/host.ts'
import type { SavedCursor } from '../../packages/node/src/core/methods.ts'
import type { Disk } from '../../packages/sim/src/virtual/disk.ts'
import { Universe } from '../../packages/sim/src/virtual/universe.ts'
import { readDocument } from '../../packages/store/src/documents.ts'
import { readMeta } from '../../packages/store/src/store.ts'
import { Table } from '../../packages/store/src/table.ts'
import { range } from '../mesh.ts'

/** `disks` fills as the script starts stores. */
type Script = (world: World, disks: Disk[]) => Promise<unknown>

const { disk: createDisk } = Universe.prototype

/** For a script that changes a disk behind the backs of the simulator's checkers. Returns what they object to. */
export async function runUnchecked(script: Script, options: SimulationOptions = {}) {
  const disks: Disk[] = []
  const spy = vi.spyOn(Universe.prototype, 'disk').mockImplementation(function (this: Universe) {
    disks.push(createDisk.call(this))
    return disks.at(-1)!
  })
  try {
    const report = await simulate({ seed: Number(process.env.SHOAL_TEST_SEED ?? 1), ...options }, async world => {
      await script(world, disks)
      expect(world.warnings.filter(({ code }) => code === 'INTERNAL')).toEqual([])
    })
    return report.violations
  } finally {
    spy.mockRestore()
  }
}

export async function run(script: Script, options?: SimulationOptions) {
  expect(await runUnchecked(script, options)).toEqual([])
}

/** The numbers from `from` up to, but not including, `to`. */
export const span = (from: number, to: number) => range(to - from, from)

export async function publishAll(
  node: Node,
  subject: string,
  data: unknown[],
  options: PublishOptions = { stored: true },
) {
  await Promise.all(data.map(item => node.publish(subject, item, options)))
}

/** A node that starts, publishes and closes. */
export async function publishOnce(world: World, subject: string, data: unknown[], options?: PublishOptions) {
  const node = await world.node()
  await publishAll(node, subject, data, options)
  await node.close()
  return node.id
}

/** A new node with one subscription, and all that it has been given. */
export async function read(world: World, pattern: string, options: SubscribeOptions, handlerMs = 0) {
  const node = await world.node()
  const events: Event[] = []
  const data: any[] = []
  const losses: Loss[] = []
  node.on('loss', loss => losses.push(loss))
  const handler = (event: Event) => {
    events.push(event)
    data.push(event.data)
    return handlerMs > 0 ? world.sleep(handlerMs) : undefined
  }
  const subscription = await node.subscribe(pattern, handler, options)
  const reached = (count: number, timeout?: number) => world.until(() => data.length >= count, { timeout })
  /** Waits for exactly this, and then long enough for any repeat or loss to show. */
  const gets = async (expected: unknown[], timeout?: number) => {
    await reached(expected.length, timeout).catch(() => {})
    await world.sleep(6000)
    expect({ data, losses }).toEqual({ data: expected, losses: [] })
  }
  return { node, subscription, events, data, losses, reached, gets }
}

/** Makes a durable name, and leaves. */
export async function register(world: World, pattern: string, durable: string) {
  await (await read(world, pattern, { durable })).node.close()
}

/** A new node with one watch, its changes as text, and the values that they add up to. */
export async function watch(world: World, pattern: string, pause?: (change: Change) => unknown) {
  const node = await world.node()
  const changes: string[] = []
  const values: Record<string, any> = {}
  const watching = await node.watch(pattern)
  void (async () => {
    for await (const change of watching) {
      if (change.type === 'value') {
        const { subject, data } = change.event
        values[subject] = data
        changes.push(`${subject}=${data instanceof Uint8Array ? data.length : data}`)
      } else if (change.type === 'delete') {
        delete values[change.subject]
        changes.push(`delete ${change.subject}`)
      } else changes.push(change.type)
      await pause?.(change)
    }
  })()
  await world.until(() => changes.includes('end'))
  return { node, changes, values }
}

export async function replicas(world: World, count: number): Promise<Store[]> {
  const stores = []
  for (const i of span(0, count)) stores.push(await world.store({ name: `store-${i}` }))
  await world.sleep(1000)
  return stores
}

function tableOf(disk: Disk, onDamage: (key: string) => void = () => {}) {
  const values = new Map(disk.entries().map(({ key, value }) => [key, value]))
  return new Table({ get: key => values.get(key) } as Storage, onDamage)
}

export const keysOn = (disk: Disk, prefix: string) =>
  disk
    .entries()
    .flatMap(({ key }) => (key.startsWith(prefix) ? [key] : []))
    .toSorted()

export const metaOn = (disk: Disk) => readMeta(tableOf(disk))!

export const cursorOn = (disk: Disk, name: string) =>
  readDocument<SavedCursor>(tableOf(disk), `durable/${name}`).value?.cursor

export function damagedOn(disk: Disk) {
  const damaged: string[] = []
  const table = tableOf(disk, key => damaged.push(key))
  for (const key of keysOn(disk, '')) table.bytes(key)
  return damaged
}

export function flipBit(disk: Disk, key: string) {
  const value = Buffer.from(disk.entries().find(entry => entry.key === key)!.value)
  value[value.length - 1] ^= 1
  disk.apply([{ key, value }])
}
