import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { TreePage } from './lmdb-pages.ts'
import { openStorage } from './lmdb-storage.ts'
import { inspectStore } from './operations.ts'

const failure = code => expect.objectContaining({ code })
const put = (key, bytes, fill = 7) => ({ key, value: Buffer.alloc(bytes, fill) })
const keysOf = storage => Array.from(storage.range('', '\u{10ffff}'), entry => entry.key)
const contents = dir => fs.readdirSync(dir).map(name => [name, fs.readFileSync(join(dir, name), 'latin1')])

function folder(parent = tmpdir()) {
  const dir = fs.mkdtempSync(join(parent, 'shoal-'))
  onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }))
  return dir
}

async function opened(dir) {
  const storage = await openStorage(dir)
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
  for (const use of [openStorage, inspectStore]) await expect(use(dir)).rejects.toEqual(failure('STORE_FORMAT'))
  expect([contents(dir), fs.statSync(dir).mtimeMs]).toEqual(before)
})

test('what is not a store is refused, and a half-made one is made again', async () => {
  const dir = folder()
  await expect(inspectStore(join(dir, 'absent'))).rejects.toEqual(failure('NO_STORE'))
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

test('a truncated, overwritten or missing file is reported', async () => {
  const dir = await filled()
  const path = join(dir, 'data.mdb')
  const whole = fs.readFileSync(path)
  const cuts = [0, 100, 4096, 8192, whole.length >> 1, whole.length - 20_000].map(length => whole.subarray(0, length))
  const fills = [0, 4096, 8192].flatMap(from => [0, 'garbage'].map(fill => Buffer.from(whole).fill(fill, from)))
  for (const bytes of [...cuts, ...fills]) {
    fs.writeFileSync(path, bytes)
    for (const use of [openStorage, inspectStore]) await expect(use(dir)).rejects.toEqual(failure('STORE_DAMAGED'))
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

test('with any one page zeroed while it is open, each read and write is right or fails as damaged', async () => {
  // LMDB's failures are printed by `lmdb`.
  vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => void vi.restoreAllMocks())
  // In memory where possible, since this makes thousands of commits.
  const dir = folder(fs.existsSync('/dev/shm') ? '/dev/shm' : undefined)
  const file = join(dir, 'data.mdb')
  // Long keys make a tree of three levels.
  const keys = Array.from({ length: 240 }, (_, i) => String(1000 + i).padEnd(300, 'x'))
  const first = await opened(dir)
  for (let round = 0; round < 4; round++)
    await first.write(keys.filter((_, i) => i % 4 === round).map((key, i) => put(key, i === 0 ? 5000 : 60)))
  await first.close()
  const whole = fs.readFileSync(file)
  const failed = new Set()
  for (let at = 0; at < whole.length; at += 4096) {
    fs.writeFileSync(file, whole)
    const storage = await opened(dir)
    const descriptor = fs.openSync(file, 'r+')
    fs.writeSync(descriptor, Buffer.alloc(4096), 0, 4096, at)
    fs.closeSync(descriptor)
    const attempt = async (name, work) => {
      try {
        return { result: await work() }
      } catch (error) {
        expect(error, `${name}, page ${at / 4096}`).toEqual(failure('STORE_DAMAGED'))
        failed.add(name)
      }
    }
    const left = new Set(keys)
    const read = async () => {
      const found = []
      for (const key of left) found.push(await attempt('get', () => storage.get(key) !== undefined))
      expect(found.filter(outcome => outcome?.result === false)).toEqual([])
      for (const reverse of [false, true]) {
        const scan = await attempt('scan', () => Array.from(storage.range('1', '2', { reverse }), entry => entry.key))
        if (scan) expect(scan.result).toEqual(reverse ? [...left].toReversed() : [...left])
      }
      return found.filter(Boolean).length
    }
    await read()
    await attempt('put', () => storage.write(keys.map(key => put(key, 70))))
    for (let i = 0; i < keys.length - 12; i += 6) {
      const batch = keys.slice(i, i + 6)
      const deleted = await attempt('delete', () => storage.write(batch.map(key => ({ key, value: undefined }))))
      if (deleted) for (const key of batch) left.delete(key)
      if (i % 48 === 0) await read()
    }
    const readable = await read()
    await storage.close()
    // Damage that hid keys is never tidied away.
    const reopened = await attempt('open', () => openStorage(dir))
    if (reopened) expect([readable, keysOf(reopened.result)]).toEqual([left.size, [...left]])
    await reopened?.result.close()
  }
  expect(failed).toEqual(new Set(['get', 'scan', 'put', 'delete', 'open']))
})

test('a write is refused while a page of a deep free tree is zeroed', async () => {
  const dir = folder()
  const storage = await opened(dir)
  const keys = Array.from({ length: 100 }, (_, i) => `k${i}`)
  await storage.write(keys.map(key => put(key, 1500)))
  const pin = storage.pin()
  for (let i = 0; storage.reader.snapshot.free.depth < 2; i++) await storage.write([put(keys[i % 100], 1500)])
  pin.release()
  const { snapshot } = storage.reader
  const leaf = new TreePage(snapshot, snapshot.free.page, false).child(0)
  const descriptor = fs.openSync(join(dir, 'data.mdb'), 'r+')
  fs.writeSync(descriptor, Buffer.alloc(snapshot.pageBytes), 0, snapshot.pageBytes, leaf * snapshot.pageBytes)
  fs.closeSync(descriptor)
  await expect(storage.write([put('a', 1)])).rejects.toEqual(failure('STORE_DAMAGED'))
  expect(keysOf(storage)).toHaveLength(100)
})

test('a range that is held across writes goes on from its last key', async () => {
  const storage = await opened(await filled())
  for (const reverse of [false, true]) {
    const [all, seen] = [keysOf(storage), []]
    for (const { key } of storage.range('', 'z', { reverse }))
      if (seen.push(key) % 200 === 0) for (const bytes of [10, 20, 30]) await storage.write(all.map(k => put(k, bytes)))
    expect(seen).toEqual(reverse ? all.toReversed() : all)
  }
})

test('writes fail when the disk fails one, at any point of a commit, and later ones succeed', async ({ skip }) => {
  if (spawnSync('strace', ['-V']).status !== 0) skip('needs strace')
  const dir = await filled()
  const source = `
    const { openStorage } = await import(${JSON.stringify(new URL('lmdb-storage.ts', import.meta.url))})
    const storage = await openStorage(process.argv[1])
    // A write that never settles would keep the process alive, and strace ignores SIGTERM.
    setTimeout(() => process.exit(1), 45_000).unref()
    for (let i = 0; i < 30; i++)
      console.log(await storage.write([{ key: 'w' + i, value: Buffer.of(i) }]).then(() => 'w' + i, error => error.code))
    await storage.close()`
  const faults = ['-e', 'inject=pwrite64:error=EIO:when=3+7', '-e', 'inject=fdatasync:error=EIO:when=4+9']
  const node = [process.execPath, '--import', 'tsx', '--input-type=module', '-e', source, dir]
  const { status, stdout } = spawnSync(
    'strace',
    ['-f', '-o', '/dev/null', '-P', join(dir, 'data.mdb'), ...faults, ...node],
    {
      encoding: 'utf8',
      env: { ...process.env, UV_THREADPOOL_SIZE: '1' },
    },
  )
  const outcomes = stdout.trim().split('\n')
  const written = outcomes.filter(outcome => outcome !== 'STORE_FAILED')
  expect([status, outcomes.length, written.length > 5, written.length < 30]).toEqual([0, 30, true, true])
  expect(keysOf(await opened(dir))).toEqual(expect.arrayContaining(written))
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
  expect(stored.length).toBeGreaterThan(20)
  expect(keysOf(storage)).toEqual(stored.toSorted())
  storage = await storage.close().then(() => opened(join(disk, 'store')))
  await expect(storage.write([put('x', 60_000)])).rejects.toEqual(failure('STORE_FULL'))
  fs.rmSync(join(disk, 'ballast'))
  await storage.write([put('x', 60_000)])
  expect(keysOf(storage)).toEqual([...stored.toSorted(), 'x'])
})
