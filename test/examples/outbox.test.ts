import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { embedded, embeddedStore } from '../cli/mesh.ts'
import { range } from '../mesh.ts'
import { NODE, ROOT, sandbox } from '../processes.ts'

const VERSIONS = '/usr/lib/postgresql'
const bin = existsSync(VERSIONS)
  ? readdirSync(VERSIONS)
      .map(one => join(VERSIONS, one, 'bin'))
      .find(one => existsSync(join(one, 'postgres')))
  : undefined
const KILLS = 50
const ORDERS = 3000

/** PostgreSQL refuses to run as root. */
async function startPostgres(box) {
  const dir = join(box.dir, 'postgres')
  mkdirSync(dir)
  const root = process.getuid() === 0
  const [uid, gid] = root ? ['-u', '-g'].map(flag => Number(execFileSync('id', [flag, 'postgres']))) : []
  if (root) chmodSync(box.dir, 0o711)
  if (root) chownSync(dir, uid, gid)
  const under = root ? ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups'] : []
  const made = await box.spawn(join(bin, 'initdb'), ['-D', dir, '-U', 'shop', '--no-sync'], { under }).exited
  expect(made.code, made.stderr).toBe(0)
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as { port: number }
  await once(probe.close(), 'close')
  const server = box.spawn(join(bin, 'postgres'), ['-D', dir, '-h', '127.0.0.1', '-p', `${port}`, '-k', dir], {
    under,
    env: { LC_ALL: 'C' },
  })
  onTestFinished(async () => void (await server.kill('SIGQUIT')))
  await server.line(/ready to accept/)
  return port
}

test.skipIf(!bin)(
  `the relay is killed ${KILLS} times, and every order makes exactly one job`,
  async () => {
    const box = sandbox()
    const port = await startPostgres(box)
    const env = { PGHOST: '127.0.0.1', PGPORT: `${port}`, PGUSER: 'shop', PGDATABASE: 'postgres' }
    const start = (name, ...args) => box.spawn(NODE, [join(ROOT, 'examples/outbox', name), ...args], { env })
    const store = await embeddedStore(box)
    store.on('error', () => {})
    const worker = start('worker.js')
    expect(await start('order.js', `${ORDERS}`).exited).toMatchObject({ code: 0, stderr: '' })

    const db = new pg.Client({ host: '127.0.0.1', port, user: 'shop', database: 'postgres' })
    await db.connect()
    onTestFinished(() => db.end())
    for (const kill of range(KILLS)) {
      // With the lock, the relay surely dies between its publishes and its delete. Without, it dies anywhere.
      if (kill % 2 === 0) await db.query('BEGIN; LOCK outbox IN EXCLUSIVE MODE')
      const relay = start('relay.js')
      await relay.line(/^published/)
      if (kill % 2 === 1) await sleep(kill % 7)
      await relay.kill()
      if (kill % 2 === 0)
        await db.query(
          `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE query LIKE 'DELETE%'; COMMIT`,
        )
      if (Number((await db.query('SELECT count(*) FROM outbox')).rows[0].count) === 0)
        await start('order.js', '100').exited
    }
    const relay = start('relay.js')
    await expect.poll(async () => (await db.query('SELECT * FROM outbox')).rowCount, { timeout: 60_000 }).toBe(0)
    expect((await relay.kill('SIGTERM')).code).toBe(0)

    const queue = await (await embedded(box)).queue('shipping')
    await expect.poll(() => queue.info(), { timeout: 60_000 }).toMatchObject({ ready: 0, inFlight: 0, dead: 0 })
    await worker.kill('SIGTERM')
    const { rows } = await db.query('SELECT id FROM orders')
    expect(worker.lines.toSorted()).toEqual(rows.map(({ id }) => `shipped ${id}`).toSorted())
    expect(store.stats().repeatedIds).toBeGreaterThanOrEqual((KILLS / 2) * 20)
  },
  240_000,
)
