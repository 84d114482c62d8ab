// The directory commands, when they or the store start, stall or die at a bad moment.
import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { createNode } from '@shoal/node'
import { createStore } from '@shoal/store'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { BackupTarget } from '../../packages/store/src/backup-target.ts'
import { serveDirectory } from '../../packages/store/src/directory-service.ts'
import { advance, startTask } from '../../packages/store/src/directory-tasks.ts'
import { openStorage } from '../../packages/store/src/lmdb-storage.ts'
import { backupStore, exportStore, inspectStore, verifyStore } from '../../packages/store/src/operations.ts'
import { jsonLines, serving } from '../cli/mesh.ts'
import { CLI, NODE, Sandbox, findTool, sandbox } from '../processes.ts'
import { span } from './rig.ts'

/** Several steps' worth, and more than a socket holds. */
const EVENTS = 100
const EVENT_BYTES = 50_000

const failure = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) })
const until = (holds: () => unknown) => vi.waitUntil(holds, { timeout: 40_000, interval: 2 })
const socketIn = (dir: string) =>
  join(
    dir,
    fs.readdirSync(dir).find(name => name.endsWith('.sock')),
  )
const put = (key: string, bytes: number, fill = 7) => ({ key, value: Buffer.alloc(bytes, fill) })
const isRoot = process.platform === 'linux' && process.getuid() === 0

const template = new Sandbox()
afterAll(() => template.close())
beforeAll(async () => {
  const store = await createStore({ home: template.home, dir: join(template.dir, 'data') })
  const node = await createNode({ home: template.home })
  await Promise.all(span(0, EVENTS).map(n => node.publish('n', [n, 'x'.repeat(EVENT_BYTES)], { stored: true })))
  await node.close()
  await store.close()
})

/** A stopped store that holds the events. */
function stopped(name = 'data') {
  const box = sandbox()
  const dir = join(box.dir, name)
  fs.cpSync(join(template.dir, 'data'), dir, { recursive: true })
  return { box, dir, file: join(dir, 'data.mdb'), copy: join(box.dir, 'copy') }
}

/** The part of a store that holds the directory, so that a test can choose what is written, and when. */
async function running(dir: string) {
  const storage = await openStorage(dir)
  onTestFinished(() => storage.close())
  serveDirectory(storage)
  return storage
}

async function numbers(events: AsyncIterable<{ data: any }>) {
  const found = []
  for await (const { data } of events) found.push(data[0])
  return found
}

/** An export that has given its first event, and is not being read. */
async function stalledExport(dir: string) {
  const events = exportStore(dir)
  onTestFinished(async () => void (await events.return(undefined)))
  expect((await events.next()).value.data[0]).toBe(0)
  return events
}

/** How much the file grows while one key is written over and over. */
async function growth(storage, file: string) {
  const before = fs.statSync(file).size
  for (const i of span(0, 40)) await storage.write([put('z/hot', 100_000, i)])
  return fs.statSync(file).size - before
}
const NO_PIN_BYTES = 1_500_000

test.each(['data', 'long'.repeat(30)])('commands at once agree, on a stopped and a running store (%#)', async name => {
  const { dir, copy } = stopped(name)
  const all = (to: string) =>
    Promise.all([
      inspectStore(dir),
      verifyStore(dir),
      numbers(exportStore(dir)),
      backupStore(dir, to).then(() => verifyStore(to)),
    ])
  fs.rmSync(join(dir, 'lock.mdb'))
  const before = await all(`${copy}1`)
  expect(before).toMatchObject([{ events: EVENTS }, { events: EVENTS, damaged: [] }, span(0, EVENTS), before[1]])
  for (const untouched of [dir, `${copy}1`]) expect(fs.readdirSync(untouched)).toEqual(['data.mdb', 'format.json'])
  await running(dir)
  expect(await all(`${copy}2`)).toEqual(before)
  await expect(backupStore(dir, `${copy}2`)).rejects.toEqual(failure('INVALID_OPTION', /not empty/))
  expect(await verifyStore(`${copy}2`)).toEqual(before[1])
})

test('a store starts at once under a stalled export, which goes on through it and pins nothing', async () => {
  const { dir, file } = stopped()
  const [early, storage] = [await stalledExport(dir), await running(dir)]
  const late = await stalledExport(dir)
  expect(await growth(storage, file)).toBeLessThan(NO_PIN_BYTES)
  for (const events of [early, late]) expect(await numbers(events)).toEqual(span(1, EVENTS))
})

test('an export goes on after a store has come, written and gone', async () => {
  const { dir, file } = stopped()
  const [events, storage] = [await stalledExport(dir), await running(dir)]
  await growth(storage, file)
  await storage.close()
  expect(await numbers(events)).toEqual(span(1, EVENTS))
})

test('commands and a store that start together all succeed', async () => {
  const { dir, copy } = stopped()
  for (const round of span(0, 4)) {
    const commands = Promise.all([
      verifyStore(dir),
      backupStore(dir, copy + round).then(() => verifyStore(copy + round)),
    ])
    if (round % 2) await until(() => fs.existsSync(copy + round))
    const storage = await running(dir)
    await storage.write([put('~', 100_000, round)])
    expect(await commands).toMatchObject(span(0, 2).map(() => ({ events: EVENTS, damaged: [] })))
    await storage.close()
  }
})

test('a store that stops fails the commands under way, and leaves no backup', async () => {
  const { dir, copy } = stopped()
  const storage = await running(dir)
  const events = await stalledExport(dir)
  const add = BackupTarget.prototype.add
  onTestFinished(() => void vi.restoreAllMocks())
  vi.spyOn(BackupTarget.prototype, 'add').mockImplementation(async function (records) {
    await add.call(this, records)
    if (records.length === 0) return
    // This is what a backup that is killed leaves behind.
    for (const use of [inspectStore, openStorage])
      await expect(use(copy)).rejects.toEqual(failure('STORE_DAMAGED', /not finished/))
    await storage.close()
  })
  await expect(backupStore(dir, copy)).rejects.toEqual(failure('STORE_FAILED', /stopped before/))
  await expect(numbers(events)).rejects.toEqual(failure('STORE_FAILED', /stopped before/))
  expect(fs.readdirSync(copy)).toEqual([])
})

test('a frozen store is given up on, and a killed one fails the command under way and no later one', async () => {
  const { box, dir } = stopped()
  const store = await serving(box, ['store', '--dir', dir])
  const [first, second] = [await stalledExport(dir), await stalledExport(dir)]
  store.signal('SIGSTOP')
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  let outcomes
  void Promise.allSettled([inspectStore(dir), numbers(first)]).then(settled => (outcomes = settled))
  await until(() => (vi.advanceTimersByTime(1000), outcomes))
  vi.useRealTimers()
  expect(outcomes.map(({ reason }) => reason)).toEqual(span(0, 2).map(() => failure('TIMEOUT', /frozen/)))
  await store.kill()
  await expect(numbers(second)).rejects.toEqual(failure('STORE_FAILED', /stopped before/))
  expect((await verifyStore(dir)).events).toBe(EVENTS)
})

test('a backup that is frozen or killed pins nothing', async () => {
  const { box, dir, file, copy } = stopped()
  const storage = await running(dir)
  const command = box.cli(['store', 'backup', '--dir', dir, '--to', copy])
  await until(() => storage.followers.size > 0)
  command.signal('SIGSTOP')
  expect(await growth(storage, file)).toBeLessThan(NO_PIN_BYTES)
  await command.kill()
  await until(() => storage.followers.size === 0)
  expect(await growth(storage, file)).toBeLessThan(NO_PIN_BYTES)
})

test.each([
  ['few', 20],
  ['too many', 110_000],
])('a backup equals one commit, when %s keys change under it', async (_, burst) => {
  const { dir } = stopped()
  const storage = await running(dir)
  const text = (entries: Iterable<[string, Uint8Array]>) =>
    Array.from(entries, ([key, value]) => `${key}=${value.length},${value[0]}`)
      .toSorted()
      .join()
  const [copied, commits] = [new Map<string, Uint8Array>(), [] as string[]]
  const task = startTask({ task: 'backup' }, storage.reader, storage)
  onTestFinished(() => void task.return())
  const pin = vi.spyOn(storage, 'pin')
  // However slow this test is, it does not count as a stall.
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  for (let step = 0, last = false; !last; step++) {
    const pinned = pin.mock.calls.length > 0
    const piece = advance(task, dir)
    expect(piece.error).toBeUndefined()
    for (const { value, bytes } of piece.items) void (bytes ? copied.set(value, bytes) : copied.delete(value))
    if (!pinned && pin.mock.calls.length > 0)
      commits.push(text(Array.from(storage.range('', '~'), ({ key, value }) => [key, value])))
    last = piece.last
    // Keys behind the scan and ahead of it are added, changed and deleted.
    const changes = ['a', 'z'].flatMap(side => [
      put(`${side}/same`, 300_000, step),
      put(`${side}/${step}`, 10),
      { key: `${side}/${step - 2}`, value: undefined },
    ])
    const first = copied.size > 0 && !storage.get('c/burst0')
    await storage.write([...changes, ...span(0, first ? burst : 0).map(i => put(`c/burst${i}`, 1))])
  }
  expect([commits.length, text(copied) === commits[0]]).toEqual([1, true])
})

test('a backup that stalls while it has a pin loses it, and fails', async () => {
  const { dir, file } = stopped()
  const storage = await running(dir)
  const task = startTask({ task: 'backup' }, storage.reader, storage)
  while (!task.next().value);
  await storage.write(span(0, 1000).map(i => put(`a/${i}`, 1)))
  const pin = vi.spyOn(storage, 'pin')
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  while (pin.mock.calls.length === 0) task.next()
  vi.advanceTimersByTime(3000)
  vi.useRealTimers()
  expect(await growth(storage, file)).toBeLessThan(NO_PIN_BYTES)
  expect(advance(task, dir).error).toEqual(failure('TIMEOUT', /stalled/))
})

test('a running store reports a bad page to each command, and goes on', async () => {
  const { dir, file, copy } = stopped()
  const storage = await running(dir)
  const descriptor = fs.openSync(file, 'r+')
  const { free, pageBytes } = storage.reader.snapshot
  fs.writeSync(descriptor, Buffer.alloc(pageBytes), 0, pageBytes, free.page * pageBytes)
  fs.closeSync(descriptor)
  for (const command of [inspectStore, verifyStore, () => backupStore(dir, copy), () => numbers(exportStore(dir))])
    await expect(command(dir)).rejects.toEqual(failure('STORE_DAMAGED', /page \d+/))
  expect(storage.get('meta/0')).toBeDefined()
})

test('a store that hangs up, as an older one does, is left alone', async () => {
  const { dir, copy } = stopped()
  const server = createServer(socket => socket.destroy()).listen(join(dir, 'writer-0123456789ab.sock'))
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  await expect(backupStore(dir, copy)).rejects.toEqual(failure('STORE_IN_USE', /older Shoal.*Restart it/))
  expect(fs.existsSync(copy)).toBe(false)
})

test('LMDB in another process, as in an older command, is refused only while the store runs', async () => {
  const { dir } = stopped()
  const source = `require('lmdb').open({ path: process.argv[1], noSubdir: false, readOnly: true })`
  const open = () => spawnSync(NODE, ['-e', source, dir], { encoding: 'utf8' })
  const storage = await running(dir)
  expect(open()).toMatchObject({ status: 1, stderr: expect.stringContaining('MDB_VERSION_MISMATCH') })
  await storage.close()
  expect(open().status).toBe(0)
})

test('the socket is open to those who may read and write the data file, and bad input on it is harmless', async () => {
  const { dir, file } = stopped()
  fs.chmodSync(file, 0o666)
  await running(dir)
  expect(fs.statSync(socketIn(dir)).mode & 0o777).toBe(0o666)
  for (const [data, socket] of [
    [0o664, 0o660],
    [0o644, 0o600],
  ]) {
    fs.chmodSync(file, data)
    await inspectStore(dir)
    expect(fs.statSync(socketIn(dir)).mode & 0o777).toBe(socket)
  }
  for (const bytes of [Buffer.from('GET / HTTP/1.1\r\n\r\n'), Buffer.of(1, 0, 0, 0, 0, 0, 0, 0, 1)]) {
    const socket = connect(socketIn(dir)).resume()
    socket.write(bytes)
    await once(socket, 'close')
  }
  expect((await inspectStore(dir)).events).toBe(EVENTS)
})

test.skipIf(!isRoot || !findTool('unshare'))(
  'a backup works from another container, with the same process id and a read-only mount',
  async ({ skip }) => {
    const { box, dir, copy } = stopped()
    const container = ['unshare', '--pid', '--mount', '--fork', '--kill-child']
    if (spawnSync(container[0], [...container.slice(1), 'true']).status !== 0) skip('needs namespaces')
    await serving(box, ['store', '--dir', dir], { under: container })
    fs.mkdirSync(copy)
    // The backup is on a disk that only this container has. A second one is taken from it, once it is read-only.
    const script = `mount --bind -o ro data data && mount -t tmpfs tmpfs copy || exit 1
      "$0" "$1" store backup --dir data --to copy/a && mount -o remount,ro copy || exit 1
      exec "$0" "$1" store verify --json --dir copy/a`
    const asFirstProcess = `mount --bind -o ro data data && exec "$0" "$1" store backup --dir data --to same-id`
    const results = await Promise.all(
      [script, asFirstProcess].map(text => box.spawn('sh', ['-c', text, NODE, CLI], { under: container }).exited),
    )
    expect(results).toMatchObject(span(0, 2).map(() => ({ code: 0, stderr: expect.stringMatching(/^copied 100 /) })))
    expect(jsonLines(results[0].stdout)).toMatchObject([{ events: EVENTS, damaged: [] }])
    expect(fs.readdirSync(copy)).toEqual([])
  },
)

test.skipIf(!isRoot)('a backup to a full disk fails, and leaves nothing', async ({ skip }) => {
  const { dir, copy } = stopped()
  fs.mkdirSync(copy)
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', copy]).status !== 0) skip('needs root, to mount')
  onTestFinished(() => void spawnSync('umount', ['-l', copy]))
  await expect(backupStore(dir, copy)).rejects.toEqual(failure('STORE_FULL', /copy/))
  expect(fs.readdirSync(copy)).toEqual([])
})
