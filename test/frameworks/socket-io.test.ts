// One suite, with real clients on three server processes, for this adapter and for the Redis adapter.
import { join } from 'node:path'
import { io } from 'socket.io-client'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { range, until } from '../mesh.ts'
import { NODE, ROOT, Sandbox, type Child } from '../processes.ts'
import { REDIS, startRedis } from './brokers.ts'

describe.for(['Shoal', 'Redis'])('with %s', adapter => {
  if (adapter === 'Redis' && !REDIS) return test.skip('needs redis-server')
  let box: Sandbox
  let redis: string[] = []
  const servers: Record<string, { child: Child; port: string }> = {}

  async function start(name: string) {
    const child = box.spawn(NODE, [join(ROOT, 'test/frameworks/socket-io-server.js'), name, ...redis])
    servers[name] = { child, port: (await child.ready()).split(' ')[1] }
  }

  async function connect(server: string, rooms: unknown[] = [], namespace = '/') {
    const options = { transports: ['websocket'], forceNew: true, reconnection: false, auth: { user: server } }
    const socket = io(`http://127.0.0.1:${servers[server].port}`, options).io.socket(namespace, options)
    onTestFinished(() => void socket.io.engine.close())
    const news: any[] = []
    socket.on('news', (...args) => news.push(args.length === 1 ? args[0] : args))
    socket.on('question', (question, answer) => client.mute || answer(`${server} ${question}`))
    await new Promise((resolve, reject) => socket.once('connect', () => resolve(0)).once('connect_error', reject))
    const client = {
      socket,
      news,
      mute: false,
      async do(command: string, ...args: unknown[]) {
        const { value, error } = await socket.emitWithAck('do', command, args)
        if (error) throw new Error(error)
        return value
      },
    }
    for (const room of rooms) await client.do('join', room)
    return client
  }

  /** What each client has had by the time that a last broadcast from `sender` reaches it. */
  async function heard(sender, ...clients) {
    await sender.do('emit', {}, 'end')
    await until(() => clients.every(({ news }) => news.includes('end')))
    return clients.map(({ news }) => news.splice(0).slice(0, -1))
  }

  const awaitServers = (client, count: number) => until(async () => (await client.do('servers')) === count)

  beforeAll(async () => {
    box = new Sandbox()
    if (adapter === 'Redis') redis = [String(await startRedis(box))]
    await Promise.all(['A', 'B', 'C'].map(start))
  })
  afterAll(() => box.close())

  test('every server counts the others', async () => {
    for (const name of ['A', 'B', 'C']) await awaitServers(await connect(name), 3)
  })

  test('rooms, unions, exceptions, and the sender left out', async () => {
    const [a, b, c] = await Promise.all([connect('A', ['x']), connect('B', ['x', 'y']), connect('C', ['y'])])
    await a.do('emit', { to: 'x' }, 'x')
    await a.do('emit', { to: ['x', 'y'] }, 'both')
    await a.do('emit', { to: ['x', 'y', ...range(100).map(String)] }, 'many')
    await a.do('emit', { to: 'y', except: 'x' }, 'only y')
    await a.do('emit', { others: true }, 'others')
    await a.do('emit', { local: true }, 'local')
    await a.do('emit', { to: c.socket.id }, 'by id')
    await a.do('emit', { to: 'empty' }, 'nobody')
    expect(await heard(a, a, b, c)).toEqual([
      ['x', 'both', 'many', 'local'],
      ['x', 'both', 'many', 'others'],
      ['both', 'many', 'only y', 'others', 'by id'],
    ])
    await b.do('leave', 'x')
    await a.do('emit', { to: 'x' }, 'after')
    expect(await heard(a, b)).toEqual([[]])
  })

  test('any room name', async () => {
    const rooms = ['*', '>', 'a.b', 'a%2Eb', 'a b', '.', '%', 'é🐟', '\n', '_SHOAL.x', '__proto__', 7, '7']
    rooms.push('x'.repeat(5000), `${'x'.repeat(5000)}y`)
    const sender = await connect('A')
    const members = await Promise.all(rooms.map(room => connect('B', [room])))
    for (const [n, room] of rooms.entries()) await sender.do('emit', { to: room }, n)
    expect(await heard(sender, ...members)).toEqual(rooms.map((_, n) => [n]))
  })

  test('namespaces are apart', async () => {
    const [a, b] = await Promise.all([connect('A', [], '/a b.*'), connect('B', ['x'], '/a b.*')])
    const [plainA, plainB] = await Promise.all([connect('A'), connect('B', ['x'])])
    await a.do('emit', { to: 'x' }, 'odd')
    expect([await heard(a, b), await heard(plainA, plainB)]).toEqual([[['odd']], [[]]])
  })

  test('binary data and several arguments', async () => {
    const [a, b] = await Promise.all([connect('A'), connect('B', ['x'])])
    const args = [Buffer.of(0, 255), { deep: [{ bytes: Buffer.alloc(300_000, 7) }], text: 'é🐟' }, null]
    await a.do('emit', { to: 'x' }, ...args)
    const [[[small, { deep, text }, last]]] = await heard(a, b)
    expect([small, deep[0].bytes.equals(Buffer.alloc(300_000, 7)), text, last]).toEqual([args[0], true, 'é🐟', null])
  })

  test("one server's broadcasts keep their order across rooms, while others join", async () => {
    const [a, b, joiner] = await Promise.all([connect('A'), connect('B', ['x', 'y']), connect('B')])
    const joins = Promise.all(range(200).map(n => joiner.do('join', `room ${n}`)))
    await a.do('burst', ['x', 'y', [], b.socket.id, ['x', 'y']], 5000)
    await joins
    expect(await heard(a, b)).toEqual([range(5000)])
  })

  test('a client that has connected or joined is reached at once from another server', async () => {
    const a = await connect('A')
    for (const n of range(25)) {
      const b = await connect('B')
      await a.do('emit', { to: b.socket.id }, 'welcome')
      await b.do('join', `new ${n}`)
      await a.do('emit', { to: `new ${n}` }, 'joined')
      expect(await heard(a, b)).toEqual([['welcome', 'joined']])
    }
  })

  test('broadcasts with acks', async () => {
    const [a, b] = await Promise.all([connect('A'), connect('B', ['x']), connect('C', ['x', 'y'])])
    expect((await a.do('ask', {}, 20_000, 1)).toSorted()).toEqual(['A 1', 'B 1', 'C 1'])
    expect((await a.do('ask', { to: ['x', 'y'] }, 20_000, 2)).toSorted()).toEqual(['B 2', 'C 2'])
    expect(await a.do('ask', { to: 'y' }, 20_000, 3)).toEqual(['C 3'])
    expect(await a.do('ask', { to: 'empty' }, 20_000, 4)).toEqual([])
    expect(await a.do('askRemote', b.socket.id)).toBe('B you')
    b.mute = true
    expect(await a.do('ask', { to: 'x' }, 1000, 5)).toEqual({ error: 'operation has timed out', responses: ['C 5'] })
  })

  test('fetchSockets, socketsJoin, socketsLeave and disconnectSockets', async () => {
    const [a, b, c] = await Promise.all([connect('A', ['f']), connect('B', ['f']), connect('C')])
    const found = await a.do('fetch', { to: 'f' })
    expect(found).toEqual([
      { id: a.socket.id, rooms: [a.socket.id, 'f'], server: 'A', auth: { user: 'A' } },
      { id: b.socket.id, rooms: [b.socket.id, 'f'], server: 'B', auth: { user: 'B' } },
    ])
    expect(await a.do('fetch', { to: 'f', local: true })).toEqual(found.slice(0, 1))
    await a.do('joinAndEmit', { to: c.socket.id }, 'g', 'at once')
    expect(await heard(a, b, c)).toEqual([[], ['at once']])
    await a.do('evict', { to: 'g' }, 'g')
    expect(await a.do('fetch', { to: 'g' })).toEqual([])
    await a.do('kick', { to: b.socket.id })
    await until(() => b.socket.disconnected)
    expect(c.socket.connected).toBe(true)
  })

  test('serverSideEmit', async () => {
    const [a, b, c] = await Promise.all([connect('A'), connect('B'), connect('C')])
    await a.do('tellServers', { n: 1 })
    expect((await a.do('askServers', 'there?')).toSorted()).toEqual(['B there?', 'C there?'])
    expect(await heard(a, a, b, c)).toEqual([[], [{ n: 1 }], [{ n: 1 }]])
  })

  test.runIf(adapter === 'Shoal')('a server gets only the rooms that it has members in', async () => {
    const [a, b, c] = await Promise.all([connect('A'), connect('B', ['big']), connect('C', ['big'])])
    const held = await c.do('subscriptions')
    await c.do('leave', 'big')
    await until(async () => (await c.do('subscriptions')) < held)
    const before = await Promise.all([b.do('received'), c.do('received')])
    await a.do('emit', { to: 'big' }, 'x'.repeat(400_000))
    await a.do('ask', { to: 'big' }, 20_000, 'x'.repeat(400_000))
    await heard(a, b, c)
    expect((await b.do('received')) - before[0]).toBeGreaterThan(800_000)
    expect((await c.do('received')) - before[1]).toBeLessThan(100_000)
  })

  test('a server is killed midway, and the rest lose nothing', async () => {
    const [a, b, c] = await Promise.all([connect('A'), connect('B', ['k']), connect('C', ['k'])])
    for (const n of range(300)) {
      await a.do('emit', { to: 'k' }, n)
      if (n === 100) servers.C.child.signal('SIGKILL')
    }
    expect(await heard(a, b)).toEqual([range(300)])
    expect(c.news).toEqual(range(c.news.length))
    await awaitServers(a, 2)
    expect(await a.do('ask', { to: 'k' }, 20_000, 'alive?')).toEqual(['B alive?'])
    expect(await a.do('fetch', { to: 'k' })).toMatchObject([{ server: 'B' }])

    await start('C')
    await awaitServers(a, 3)
    const back = await connect('C', ['k'])
    await a.do('emit', { to: 'k' }, 'again')
    expect(await heard(a, b, back)).toEqual([['again'], ['again']])
  })

  test.runIf(adapter === 'Shoal')('calls made as a server dies end with the answers of the rest', async () => {
    const [a] = await Promise.all([connect('A'), connect('B', ['d'])])
    await servers.C.child.kill()
    const calls = [a.do('ask', { to: 'd' }, 20_000, 1), a.do('fetch', { to: 'd' }), a.do('askServers', 2)]
    expect(await Promise.all(calls)).toMatchObject([['B 1'], [{ server: 'B' }], ['B 2']])
  })

  test('a server that closes ends its process, with nothing reported', async () => {
    expect(await servers.B.child.kill('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
    expect(servers.A.child.stderr).toBe('')
  })
})
