// What other systems and containers do to a store. macOS and Docker Desktop are mocked; the limits are real.
import { randomBytes } from 'node:crypto'
import * as fs from 'node:fs'
import { open } from 'node:fs/promises'
import { Server, Socket } from 'node:net'
import { join } from 'node:path'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { callWriters } from '../../packages/store/src/directory-lock.ts'
import { openStorage } from '../../packages/store/src/lmdb-storage.ts'
import { sandbox } from '../processes.ts'

vi.mock('node:fs', async original => {
  const real = await original<typeof fs>()
  return { ...real, chmodSync: vi.fn(real.chmodSync) }
})

afterEach(() => {
  vi.restoreAllMocks()
  vi.mocked(fs.chmodSync).mockReset()
  vi.unstubAllEnvs()
})

const put = [{ key: 'a', value: Buffer.of(1) }]
const failure = (code: string) => Object.assign(new Error(code), { code })
const locks = (dir: string) => fs.readdirSync(dir).filter(name => name.startsWith('writer-'))

async function opened(dir: string) {
  const storage = await openStorage(dir)
  onTestFinished(() => storage.close())
  return storage
}

async function expectSoleWriter(dir: string) {
  const storage = await opened(dir)
  await storage.write(put)
  await expect(openStorage(dir)).rejects.toMatchObject({ code: 'STORE_IN_USE' })
  const writers = await callWriters(dir)
  expect(writers).toEqual([expect.any(Socket)])
  ;(writers[0] as Socket).destroy()
  await storage.close()
  expect(locks(dir)).toEqual([])
  expect([...(await opened(dir)).get('a')!]).toEqual([1])
}

function bindMount(code = 'ENOTSUP'): string {
  const dir = join(sandbox().dir, 'mount')
  const { listen } = Server.prototype
  vi.spyOn(Server.prototype, 'listen').mockImplementation(function (this: Server, options: any) {
    if (!options.path?.startsWith(dir)) return listen.call(this, options)
    process.nextTick(() => this.emit('error', failure(code)))
    return this
  })
  return dir
}

/** Another container's socket is not in this one's temporary folder. */
function hideSocket(dir: string): string {
  const lease = join(dir, locks(dir)[0])
  fs.rmSync(fs.readFileSync(lease, 'utf8'))
  return lease
}

test.for(['ENOTSUP', 'EINVAL', 'EPERM'])('a mount that refuses sockets with %s has one writer', code =>
  expectSoleWriter(bindMount(code)),
)

test('a mount that refuses to chmod a socket has one writer', async () => {
  vi.mocked(fs.chmodSync).mockImplementation(() => {
    throw failure('EINVAL')
  })
  await expectSoleWriter(join(sandbox().dir, 'mount'))
  expect(fs.chmodSync).toHaveBeenCalled()
})

test('on such a mount, a store in another container keeps out stores and commands', async () => {
  const dir = bindMount()
  await opened(dir)
  hideSocket(dir)
  await expect(openStorage(dir)).rejects.toMatchObject({ code: 'STORE_IN_USE' })
  await expect(callWriters(dir)).rejects.toThrow(/another container/)
})

test('a lease that is not renewed is taken over, and a holder that has lost its own writes no more', async () => {
  const dir = bindMount()
  const storage = await opened(dir)
  fs.rmSync(hideSocket(dir))
  await expect(storage.write(put)).rejects.toThrow(/lost its lock/)
  await storage.close()

  const dead = join(dir, 'writer-000000000000.lease')
  fs.writeFileSync(dead, join(dir, 'gone'))
  fs.utimesSync(dead, 1, 1)
  expect((await opened(dir)).get('a')).toBeUndefined()
  expect(fs.existsSync(dead)).toBe(false)
})

test.for(['long', 'missing'])('a long path has one writer, with a TMPDIR that is %s', async kind => {
  const box = sandbox()
  const long = join(box.dir, 'x'.repeat(120))
  fs.mkdirSync(long)
  vi.stubEnv('TMPDIR', kind === 'long' ? long : `/${randomBytes(4).toString('hex')}`)
  await expectSoleWriter(join(long, 'store'))
})

test('on macOS a write waits for a flush after its commit, and fails with it', async () => {
  const dir = join(sandbox().dir, 'store')
  await (await opened(dir)).close()
  vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin')
  const storage = await opened(dir)
  await using handle = await open(join(dir, 'format.json'))
  const header = () => fs.readFileSync(join(dir, 'data.mdb')).toString('hex', 0, 2 * storage.reader.snapshot.pageBytes)
  const flushed: string[] = []
  const sync = vi.spyOn(Object.getPrototypeOf(handle), 'sync').mockImplementation(async () => flushed.push(header()))
  const before = header()
  await storage.write(put)
  expect([header() === before, flushed.length, flushed[0] === header()]).toEqual([false, 1, true])
  sync.mockRejectedValue(failure('EIO'))
  await expect(storage.write([{ key: 'b', value: Buffer.of(2) }])).rejects.toMatchObject({ code: 'STORE_FAILED' })
})

test("releasing a value never takes Node's pool with it, however large that is", async () => {
  const storage = await opened(join(sandbox().dir, 'store'))
  const { poolSize } = Buffer
  onTestFinished(() => void (Buffer.poolSize = poolSize))
  Buffer.poolSize = 64 * 1024
  const pool = Buffer.allocUnsafeSlow(Buffer.poolSize)
  const own = Buffer.allocUnsafeSlow(2 * Buffer.poolSize)
  for (const value of [pool.subarray(0, 100), own]) storage.release(value)
  expect([pool.length, own.length]).toEqual([64 * 1024, 0])
})

test('a 32-bit build is told so before anything is made', async () => {
  vi.spyOn(process, 'arch', 'get').mockReturnValue('arm')
  const dir = join(sandbox().dir, 'store')
  await expect(openStorage(dir)).rejects.toThrow(/needs a 64-bit.* for arm/)
  expect(fs.existsSync(dir)).toBe(false)
})

test.runIf(process.platform === 'linux')(
  'under ulimit -v, a store that was made without it opens and grows',
  async () => {
    const box = sandbox()
    await (await opened(join(box.dir, 'store'))).close()
    const source = `
    import { createTestMesh } from 'shoalmesh/testing'
    const mesh = await createTestMesh()
    await mesh.store({ dir: 'store' })
    await (await mesh.node()).publish('a', Buffer.alloc(4_000_000), { stored: true })
    await mesh.close()`
    const under = ['sh', '-c', 'ulimit -v 4000000 && exec "$@"', 'sh']
    expect(await box.script(source, [], { under }).exited).toMatchObject({ code: 0, stderr: '' })
  },
)
