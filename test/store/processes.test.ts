// Real processes and disks. SHOAL_TEST_KILLS=100 runs the first test in full.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from '@shoal/node'
import type { Loss, Node, NodeOptions, PublishOptions, StoreOptions, SubscribeOptions } from '@shoal/node'
import { createStore } from '@shoal/store'
import { expect, onTestFinished, test, vi } from 'vitest'
import { backupStore, exportStore, inspectStore, verifyStore } from '../../packages/store/src/operations.ts'
import { sandbox } from '../processes.ts'
import { seededRandom } from '../seeded.ts'
import { span } from './rig.ts'

const KILLS = Number(process.env.SHOAL_TEST_KILLS ?? 3)

const until = (holds: () => unknown) => vi.waitUntil(holds, { timeout: 40_000, interval: 10 })

function mesh() {
  const box = sandbox()
  const { home } = box
  const path = (name: string) => join(box.dir, name)
  async function owned<Member extends Pick<Node, 'close' | 'on'>>(starting: Promise<Member>) {
    const member = await starting
    member.on('error', () => {})
    onTestFinished(() => member.close({ timeout: 500 }))
    return member
  }
  const node = (options?: NodeOptions) => owned(createNode({ home, ...options }))
  return {
    box,
    path,
    node,
    store: (name: string, options?: Partial<StoreOptions>) => owned(createStore({ home, dir: path(name), ...options })),
    async storeProcess(name: string) {
      const child = box.cli(['store', '--dir', path(name)])
      await child.ready()
      return child
    },
    async reader(pattern: string, options: SubscribeOptions) {
      const [reader, data, losses] = [await node(), [] as any[], [] as Loss[]]
      reader.on('loss', loss => losses.push(loss))
      await reader.subscribe(pattern, event => data.push(event.data), options)
      return { node: reader, data, losses }
    },
  }
}

/** Publishes numbers from 0, with 32 under way, until it is stopped. */
function load(node: Node, subject: string, options: PublishOptions) {
  const state = { sent: 0, confirmed: [] as number[], failures: [] as unknown[] }
  let stopped = false
  const workers = span(0, 32).map(async () => {
    while (!stopped) {
      const number = state.sent++
      try {
        await node.publish(subject, number, options)
        state.confirmed.push(number)
      } catch (error) {
        return void state.failures.push(error)
      }
    }
  })
  const stop = () => ((stopped = true), Promise.all(workers))
  onTestFinished(() => void stop())
  const more = (count: number) => {
    const target = state.confirmed.length + count
    return until(() => state.confirmed.length >= target || state.failures.length > 0)
  }
  return Object.assign(state, { stop, more })
}

async function stored(dir: string, pattern = '>') {
  const data = []
  for await (const event of exportStore(dir, pattern)) data.push(event.data)
  return data
}

const isCount = (numbers: number[]) => numbers.every((number, i) => number === i)

test(
  'a store that is killed under load has every event that it confirmed',
  { timeout: 60_000 + KILLS * 20_000 },
  async () => {
    const { box, path, node, storeProcess } = mesh()
    const confirmed: number[] = []
    const random = seededRandom(1)
    for (const round of span(0, KILLS)) {
      // Every tenth time it is also killed while it starts.
      if (round % 10 === 9) {
        const starting = box.cli(['store', '--dir', path('data')])
        await sleep(random() * 1000)
        await starting.kill()
      }
      const store = await storeProcess('data')
      const publisher = await node()
      const publishing = load(publisher, `round.${round}`, { stored: true })
      await publishing.more(1 + Math.floor(random() * 2000))
      await store.kill()
      // The publisher is gone before the store returns, so nothing can be made good from its log.
      await publisher.close({ timeout: 100 })
      await publishing.stop()
      confirmed.push(publishing.confirmed.reduce((count, number) => Math.max(count, number + 1), 0))
    }

    await (await storeProcess('data')).kill('SIGTERM')
    for (const [round, count] of confirmed.entries()) {
      const found = await stored(path('data'), `round.${round}`)
      expect([count > 0, found.length >= count, isCount(found)], `round ${round}`).toEqual([true, true, true])
    }
    expect((await verifyStore(path('data'))).damaged).toEqual([])
    if (process.env.SHOAL_TEST_KILLS) console.log({ kills: KILLS, confirmed: confirmed.reduce((a, b) => a + b) })
  },
)

test('one of three stores is killed and wiped under load, and then two go down', async () => {
  const { path, node, reader, storeProcess } = mesh()
  const stores = await Promise.all(['a', 'b', 'c'].map(storeProcess))
  const publisher = await node({ log: { maxBytes: 8 * 1024 } })
  await until(() => publisher.stores().length === 3)
  const subscriber = await reader('n', { durable: 'd' })
  const publishing = load(publisher, 'n', { stored: 'majority' })
  await publishing.more(500)
  await stores[0].kill()
  rmSync(path('a'), { recursive: true })
  await publishing.more(500)
  await storeProcess('a')
  await publishing.more(500)
  await publishing.stop()
  const { sent, failures } = publishing
  expect(failures).toEqual([])

  await until(async () => (await inspectStore(path('a'))).events === sent)
  await until(() => subscriber.data.length >= sent)
  expect([subscriber.data.length, isCount(subscriber.data), subscriber.losses]).toEqual([sent, true, []])
  expect(isCount(await stored(path('a')))).toBe(true)

  await Promise.all([stores[1].kill(), stores[2].kill()])
  await until(() => publisher.stores().filter(store => store.node).length === 1)
  await expect(publisher.publish('n', -1, { stored: 'majority' })).rejects.toMatchObject({
    code: 'NO_STORE',
    message: expect.stringMatching(/only 1 of the 3 known can be reached. The event was not published/),
  })
})

test('a replay of 100,000 events turns live with no gap or repeat while publishing goes on', async () => {
  const { box, node, storeProcess } = mesh()
  await storeProcess('data')
  const publisher = await node({ log: { maxBytes: 256 * 1024 } })
  let sent = 0
  while (sent < 100_000) await publisher.publish('n', sent++, sent % 10_000 ? undefined : { stored: true })
  const subscriber = box.script(`
    import { createNode } from 'shoalmesh'
    const node = await createNode()
    node.on('loss', () => console.log('loss'))
    let [next, replayed, live] = [0, 0, 0]
    await node.subscribe('n', event => {
      if (event.data === 'end') return console.log(JSON.stringify({ next, replayed }))
      if (event.data !== next++) console.log('out of order')
      if (event.replayed) replayed++
      else if (++live === 5000) console.error('live')
    }, { from: 'start' })`)
  await until(async () => {
    for (const _ of span(0, 200)) await publisher.publish('n', sent++)
    return subscriber.stderr.includes('live')
  })
  await publisher.publish('n', 'end')
  const { next, replayed } = JSON.parse(await subscriber.line(/next/))
  expect([subscriber.lines.length, next]).toEqual([1, sent])
  expect(replayed).toBeGreaterThanOrEqual(100_000)

  // A process that closes in the middle of the same replay exits by itself, and its name goes on from there.
  const closing = `
    import { createNode } from 'shoalmesh'
    const node = await createNode()
    const seen = []
    await node.subscribe('n', async ({ data }) => {
      if (seen.push(data) === 20_000) void node.close()
    }, { durable: 'd', from: 'start' })
    process.on('exit', () => console.log(JSON.stringify([seen[0], seen.at(-1), seen.length])))`
  const [first, second] = [await box.script(closing).exited, await box.script(closing).exited]
  expect([first.code, first.stderr, second.code, second.stderr]).toEqual([0, '', 0, ''])
  const [[, last, count], [resumed]] = [JSON.parse(first.stdout), JSON.parse(second.stdout)]
  expect([last, resumed]).toEqual([count - 1, count])
  expect(count).toBeLessThan(100_000)
})

test('a full disk fails stored publishes, keeps what was stored, and recovers when there is room', async ({ skip }) => {
  const { path, node, reader, storeProcess } = mesh()
  mkdirSync(path('disk'))
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=6m', 'tmpfs', path('disk')]).status !== 0)
    skip('needs root, to mount')
  onTestFinished(() => void spawnSync('umount', ['-l', path('disk')]))
  writeFileSync(path('disk/ballast'), Buffer.alloc(4 * 2 ** 20))
  const store = await storeProcess('disk/data')
  const publisher = await node()
  const publish = (n: number) => publisher.publish('n', [n, 'x'.repeat(50_000)], { stored: true })
  let confirmed = 0
  const fill = async () => {
    for (; confirmed < 100; confirmed++) await publish(confirmed)
  }
  await expect(fill()).rejects.toMatchObject({ code: 'STORE_FULL', message: expect.stringMatching(/is full/) })
  await expect(publish(-1)).rejects.toThrow(/is full.*was not published/)
  await store.line(/is full/)
  expect(confirmed).toBeGreaterThan(10)

  // It starts on the full disk too, and serves what it has.
  await store.kill()
  await storeProcess('disk/data')
  const replay = await reader('n', { from: 'start' })
  await until(() => replay.data.length >= confirmed)
  rmSync(path('disk/ballast'))
  await until(async () => (await inspectStore(path('disk/data'))).events > confirmed)
  await vi.waitFor(() => publish(confirmed + 1), { timeout: 20_000 })
  expect((await stored(path('disk/data'))).map(([n]) => n)).toEqual(span(0, confirmed + 2))
})

test('a damaged record is found, never delivered, and restored once a replica is there', async () => {
  const { path, node, reader, store } = mesh()
  const stores = [await store('a'), await store('b')]
  const publisher = await node()
  for (const word of ['first', 'second', 'third']) await publisher.publish('n', `${word} event`, { stored: 2 })
  await publisher.close()
  for (const member of stores) await member.close()
  const file = path('a/data.mdb')
  writeFileSync(file, readFileSync(file, 'latin1').replaceAll('second event', 'sekond event'), 'latin1')
  expect(await verifyStore(path('a'))).toMatchObject({ events: 2, damaged: [expect.stringMatching(/^d\//)] })
  await expect(stored(path('a'))).rejects.toMatchObject({ code: 'STORE_DAMAGED' })

  const damaged = await store('a')
  const reported = new Promise(resolve => damaged.on('error', resolve))
  const replay = await reader('n', { from: 'start' })
  expect(await reported).toMatchObject({ code: 'STORE_DAMAGED' })
  await until(() => replay.data.length > 0)
  await store('b')
  const all = ['first event', 'second event', 'third event']
  await until(() => replay.data.length >= 3)
  await until(async () => (await verifyStore(path('a'))).events === 3)
  expect([replay.data, replay.losses, await stored(path('a'))]).toEqual([all, [], all])
  expect(await verifyStore(path('a'))).toMatchObject({ damaged: [], holes: [] })
})

test('a directory that is in use, truncated or of a newer format gets a message', async () => {
  const { box, path, node, store } = mesh()
  const refusal = async (message: RegExp) => {
    const { code, stderr } = await box.cli(['store', '--dir', path('data')]).exited
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringMatching(message)]])
  }
  const running = await store('data')
  await (await node()).publish('n', new Uint8Array(1_000_000), { stored: true })
  await expect(store('data')).rejects.toMatchObject({ code: 'STORE_IN_USE' })
  await running.close()

  const file = path('data/data.mdb')
  truncateSync(file, statSync(file).size >> 1)
  await refusal(/is damaged.*Restore a backup/)
  writeFileSync(path('data/format.json'), JSON.stringify({ format: 'shoal-store', version: 2 }))
  const before = readFileSync(file)
  await expect(store('data')).rejects.toMatchObject({ code: 'STORE_FORMAT' })
  expect(readFileSync(file).equals(before)).toBe(true)
})

test('a store may widen its subjects, but not over what another store keeps', async () => {
  const { node, reader, store } = mesh()
  const publisher = await node()
  await store('other', { subjects: ['c.>'] })
  await (await store('data', { subjects: ['a.>'] })).close()
  await expect(store('data')).rejects.toMatchObject({ code: 'INVALID_OPTION', message: expect.stringMatching(/past/) })
  await store('data', { subjects: ['a.>', 'b.>'] })
  await publisher.publish('b.x', 1, { stored: true })
  const { data } = await reader('b.>', { from: 'start' })
  await until(() => data.length > 0)
  expect(data).toEqual([1])
})

test('a backup taken under load is whole, and restoring it does not strand a subscriber', async () => {
  const { path, node, reader, store, storeProcess } = mesh()
  const running = await storeProcess('data')
  const publisher = await node({ log: { maxBytes: 8 * 1024 } })
  const subscriber = await reader('n', { durable: 'd' })
  const publishing = load(publisher, 'n', { stored: true })
  await publishing.more(500)
  const before = publishing.confirmed.length
  await backupStore(path('data'), path('backup'))
  await publishing.more(500)
  await publishing.stop()
  const backed = await stored(path('backup'))
  expect([backed.length >= before, backed.length < publishing.sent, isCount(backed)]).toEqual([true, true, true])
  expect((await verifyStore(path('backup'))).damaged).toEqual([])
  await expect(store('backup')).rejects.toMatchObject({ code: 'STORE_IN_USE', message: expect.stringMatching(/copy/) })

  await running.kill('SIGTERM')
  await store('backup')
  let { sent } = publishing
  await publisher.publish('n', sent++, { stored: true })
  await until(() => subscriber.data.length >= sent)
  await subscriber.node.close()
  await publisher.publish('n', sent, { stored: true })
  const resumed = await reader('n', { durable: 'd' })
  await until(() => resumed.data.length > 0)
  expect([isCount(subscriber.data), resumed.data, subscriber.losses, resumed.losses]).toEqual([true, [sent], [], []])
})
