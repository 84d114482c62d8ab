import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { openStorage } from './lmdb-storage.ts'

const failure = code => expect.objectContaining({ code })
const put = (key, bytes, fill = 7) => ({ key, value: Buffer.alloc(bytes, fill) })
const keysOf = storage => Array.from(storage.range('', '\u{10ffff}'), entry => entry.key)
const contents = dir => fs.readdirSync(dir).map(name => [name, fs.readFileSync(join(dir, name), 'latin1')])

function folder() {
  const dir = fs.mkdtempSync(join(tmpdir(), 'shoal-'))
  onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }))
  return dir
}

async function opened(dir, options) {
  const storage = await openStorage(dir, options)
  onTestFinished(() => storage.close())
  return storage
}

/** A closed store with branches, overflow pages and a free list. */
async function filled() {
  const dir = folder()
  const storage = await openStorage(dir)
  for (let round = 0; round < 4; round++) {
    await storage.write(Array.from({ length: 150 }, (_, i) => put(`k${i * 4 + round}`, i === 0 ? 9000 : 60)))
  }
  await storage.write([put('last', 60_000)])
  await storage.close()
  return dir
}

/** Another process, with the store open, that writes until it is killed. */
async function writer(dir) {
  const source = `
    const { openStorage } = await import(${JSON.stringify(new URL('lmdb-storage.ts', import.meta.url))})
    const storage = await openStorage(process.argv[1])
    for (let i = 0; i < 100_000; i++) {
      const value = Buffer.from(String(i).padEnd(9000))
      await storage.write([{ key: 'a', value }, { key: 'b', value }])
      console.log(i)
    }`
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', source, dir])
  const closed = once(child, 'close')
  let output = ''
  child.stdout.on('data', text => (output += text))
  const kill = () => (child.kill('SIGKILL'), closed)
  onTestFinished(kill)
  await once(child.stdout, 'data')
  return { child, kill, confirmed: () => Number(output.split('\n').at(-2)) }
}

test('agrees with a sorted map under random writes and ranges, across reopening', async () => {
  const dir = join(folder(), 'new.dir', 'data.d')
  const key = fc.string({ unit: fc.constantFrom('\x01', 'a', 'b', 'é', '\uffff', '🐟'), maxLength: 3 })
  const value = fc.option(
    fc.oneof(
      fc.uint8Array(),
      fc.nat(90_000).map(n => Buffer.alloc(n, n)),
    ),
    { nil: undefined },
  )
  const changes = fc.array(fc.record({ key: key.filter(Boolean), value }), { maxLength: 20 })
  const order = (a, b) => Buffer.from(a).compare(Buffer.from(b))
  const text = bytes => bytes && Buffer.from(bytes).toString('latin1')
  const model = new Map()
  let storage = await opened(dir)
  for (const [i, [batch, start, end]] of fc.sample(fc.tuple(changes, key, key), { seed: 1, numRuns: 150 }).entries()) {
    await storage.write(batch)
    for (const change of batch) model.set(change.key, text(change.value))
    if (i % 10 === 0) storage = await storage.close().then(() => opened(dir))
    const got = batch.map(change => storage.get(change.key))
    expect(got.map(text)).toEqual(batch.map(change => model.get(change.key)))
    const wanted = [...model]
      .filter(([k, v]) => v !== undefined && order(start, k) <= 0 && order(k, end) < 0)
      .toSorted(([a], [b]) => order(a, b))
    const read = reverse => [...storage.range(start, end, { reverse })].map(entry => [entry.key, text(entry.value)])
    expect(read(false)).toEqual(wanted)
    expect(read(true)).toEqual(wanted.toReversed())
  }
})

test('a bad key fails the whole write, and closing waits for a write', async () => {
  const dir = folder()
  const storage = await opened(dir)
  await expect(storage.write([put('a', 1), put('x'.repeat(1001), 1)])).rejects.toEqual(failure('STORE_FAILED'))
  await Promise.all([storage.write([put('b', 1)]), storage.close()])
  expect(() => storage.get('b')).toThrow(failure('CLOSED'))
  expect(keysOf(await opened(dir))).toEqual(['b'])
})

test('missing parents are made, and a path that cannot be made is refused', async () => {
  const root = folder()
  await opened(join(root, 'a', 'b'))
  fs.writeFileSync(join(root, 'file'), '')
  const unfit = [join(root, 'file'), join(root, 'file', 'a'), ...(process.platform === 'linux' ? ['/proc/shoal'] : [])]
  for (const dir of unfit) await expect(openStorage(dir)).rejects.toEqual(failure('STORE_FAILED'))
})

test('a newer format is refused untouched', async () => {
  const dir = await filled()
  fs.writeFileSync(join(dir, 'format.json'), '{"format":"shoal-store","version":2}')
  fs.rmSync(join(dir, 'lock.mdb'))
  const before = [contents(dir), fs.statSync(dir).mtimeMs]
  for (const readOnly of [false, true])
    await expect(openStorage(dir, { readOnly })).rejects.toEqual(failure('STORE_FORMAT'))
  expect([contents(dir), fs.statSync(dir).mtimeMs]).toEqual(before)
})

test('what is not a store is refused, and a half-made one is made again', async () => {
  const dir = folder()
  await expect(openStorage(join(dir, 'absent'), { readOnly: true })).rejects.toEqual(failure('NO_STORE'))
  fs.writeFileSync(join(dir, 'data.mdb'), 'foreign')
  await expect(openStorage(dir)).rejects.toEqual(failure('STORE_DAMAGED'))
  await expect(openStorage(join(dir, 'data.mdb'))).rejects.toEqual(failure('STORE_FAILED'))
  expect(contents(dir)).toEqual([['data.mdb', 'foreign']])
  fs.writeFileSync(join(dir, 'format.json.new'), '')
  expect(keysOf(await opened(dir))).toEqual([])
})

test.each(['short', 'long'.repeat(40)])('of writers that start together, one wins (%#)', async name => {
  const dir = join(folder(), name)
  const results = await Promise.allSettled([1, 2, 3, 4].map(() => opened(dir)))
  const outcomes = results.map(result => result.reason?.code ?? 'open').toSorted()
  expect(outcomes).toEqual(['STORE_IN_USE', 'STORE_IN_USE', 'STORE_IN_USE', 'open'])
  await results.find(result => result.value).value.close()
  expect(fs.readdirSync(dir)).toEqual(['data.mdb', 'format.json', 'lock.mdb'])
})

test('a writer keeps others out, even frozen, and once killed leaves its writes and no lock', async () => {
  const dir = folder()
  const other = await writer(dir)
  other.child.kill('SIGSTOP')
  await expect(openStorage(dir)).rejects.toEqual(failure('STORE_IN_USE'))
  await other.kill()
  const storage = await opened(dir)
  expect(Number(String(storage.get('a')))).toBeGreaterThanOrEqual(other.confirmed())
  expect(storage.get('b')).toEqual(storage.get('a'))
})

test('a reader and a backup work beside a running writer', async () => {
  const dir = folder()
  const other = await writer(dir)
  for (let i = 0; i < 20; i++) await (await openStorage(dir, { readOnly: true })).close()
  const confirmed = other.confirmed()
  const reader = await opened(dir, { readOnly: true })
  await expect(reader.write([put('c', 1)])).rejects.toEqual(failure('STORE_FAILED'))
  const copyDir = join(folder(), 'copy')
  await reader.backup(copyDir)
  await expect(reader.backup(copyDir)).rejects.toEqual(failure('INVALID_OPTION'))
  const copy = await opened(copyDir)
  expect(Number(String(copy.get('a')))).toBeGreaterThanOrEqual(confirmed)
  expect(copy.get('b')).toEqual(copy.get('a'))
})

test("a reader in the writer's own process leaves it working", async () => {
  const dir = await filled()
  const storage = await opened(dir)
  const reader = await openStorage(dir, { readOnly: true })
  expect(keysOf(reader)).toHaveLength(601)
  await reader.close()
  await storage.write([put('more', 1)])
  expect(keysOf(storage)).toHaveLength(602)
})

test('a truncated, overwritten or missing file is reported', async () => {
  const dir = await filled()
  const path = join(dir, 'data.mdb')
  const whole = fs.readFileSync(path)
  const cuts = [0, 100, 4096, 8192, whole.length >> 1, whole.length - 20_000].map(length => whole.subarray(0, length))
  const fills = [0, 4096, 8192].flatMap(from => [0, 'garbage'].map(fill => Buffer.from(whole).fill(fill, from)))
  for (const bytes of [...cuts, ...fills]) {
    fs.writeFileSync(path, bytes)
    for (const readOnly of [false, true])
      await expect(openStorage(dir, { readOnly })).rejects.toEqual(failure('STORE_DAMAGED'))
    expect(fs.readFileSync(path).equals(bytes)).toBe(true)
  }
  fs.rmSync(path)
  await expect(openStorage(dir)).rejects.toEqual(failure('STORE_DAMAGED'))
})

test('with any one page overwritten, the store is refused or has every key and can be written', async () => {
  const dir = await filled()
  const whole = fs.readFileSync(join(dir, 'data.mdb'))
  const outcomes = new Set()
  for (let at = 0; at < whole.length; at += 4096) {
    fs.writeFileSync(join(dir, 'data.mdb'), Buffer.from(whole).fill('garbage', at, at + 4096))
    const storage = await opened(dir).catch(error => void outcomes.add(error.code))
    if (!storage) continue
    await storage.write(keysOf(storage).map(key => put(key, 10)))
    outcomes.add(keysOf(storage).length)
    await storage.close()
  }
  expect(outcomes).toEqual(new Set(['STORE_DAMAGED', 601]))
})

test('a full disk refuses writes, keeps what was stored, and recovers', async ({ skip }) => {
  const disk = folder()
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', disk]).status !== 0) skip('needs root, to mount')
  onTestFinished(() => void spawnSync('umount', ['-l', disk]))
  fs.writeFileSync(join(disk, 'ballast'), Buffer.alloc(2 ** 21))
  let storage = await opened(join(disk, 'store'))
  const stored = []
  const fill = async () => {
    for (let i = 100; i < 200; i++) {
      await storage.write([put(`a${i}`, 10), put(`b${i}`, 60_000)])
      stored.push(`a${i}`, `b${i}`)
    }
  }
  await expect(fill()).rejects.toEqual(failure('STORE_FULL'))
  await expect(storage.write([put('x', 60_000)])).rejects.toEqual(failure('STORE_FULL'))
  const withDelete = [put('x', 500_000), { key: 'a100', value: undefined }]
  await expect(storage.write(withDelete)).rejects.toEqual(failure('STORE_FULL'))
  await expect(openStorage(join(disk, 'second'))).rejects.toEqual(failure('STORE_FULL'))
  await expect(storage.backup(join(disk, 'copy'))).rejects.toEqual(failure('STORE_FULL'))
  expect(stored.length).toBeGreaterThan(20)
  expect(keysOf(storage)).toEqual(stored.toSorted())
  storage = await storage.close().then(() => opened(join(disk, 'store')))
  await expect(storage.write([put('x', 60_000)])).rejects.toEqual(failure('STORE_FULL'))
  fs.rmSync(join(disk, 'ballast'))
  await storage.write([put('x', 60_000)])
  expect(keysOf(storage)).toEqual([...stored.toSorted(), 'x'])
})
