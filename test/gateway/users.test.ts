// Users, their permissions on each protocol, TLS, and what a stranger can do to the others.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { connect as connectSocket } from 'node:net'
import { join } from 'node:path'
import { connect as connectNats } from '@nats-io/transport-node'
import { createNode } from '@shoal/node'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket, createWebSocketStream } from 'ws'
import { RawClient, pub } from '../cli/raw-client.ts'
import { range } from '../mesh.ts'
import { Sandbox, findTool, sandbox } from '../processes.ts'
import { seededRandom } from '../seeded.ts'
import { RawAmqp, frame, long, method, opening, text } from './raw-amqp.ts'
import { SOON, connect, consume, drain, open, refusal, send, startGateway, textOf, type Doors } from './rig.ts'

const ADMIN = { username: 'anyone', password: 'the-token' }
const ADA = { username: 'ada', password: 'pässword' }
const ADAS = ['--publish', 'out.>', '--subscribe', 'in.>', '_INBOX.ada.>', '--queues', 'ada.*', '--exchanges', 'ada.*']

async function addUser(box: Sandbox, name: string, flags: string[], password = ''): Promise<string> {
  const exit = await box.cli(['gateway', 'user', 'add', name, '--users', 'users.json', ...flags], {
    input: `${password}\r\n`,
  }).exited
  expect(exit).toMatchObject({ code: 0 })
  return exit.stdout.trim()
}

/** The raw NATS client, over either transport. It is returned before its login is answered. */
async function natsClient(doors: Doors, transport: 'NATS' | 'WebSocket', login: object): Promise<RawClient> {
  const socket =
    transport === 'NATS'
      ? connectSocket(doors.nats, '127.0.0.1')
      : createWebSocketStream(new WebSocket(`ws://127.0.0.1:${doors.ws}`))
  const client: RawClient = Reflect.construct(RawClient, [socket])
  onTestFinished(() => void socket.destroy())
  socket.once('end', () => socket.destroy())
  await once(socket, 'data')
  socket.write(`CONNECT ${JSON.stringify({ verbose: false, ...login })}\r\n`)
  return client
}

describe('with users', () => {
  let box: Sandbox, doors: Doors, node, token: string
  beforeAll(async () => {
    box = new Sandbox()
    ;[token] = await Promise.all([
      addUser(box, 'page', ['--token', '--subscribe', 'in.>']),
      addUser(box, 'ada', ADAS, ADA.password),
    ])
    doors = await startGateway(box, '--dir', 'data', '--users', 'users.json', '--token', ADMIN.password)
    node = await createNode({ home: box.home })
  })
  afterAll(async () => {
    await node.close()
    await box.close()
  })

  test('the file is private, and holds no secret as it is', async () => {
    const path = join(box.dir, 'users.json')
    expect(statSync(path).mode & 0o077).toBe(0)
    for (const secret of [token, ADA.password]) expect(readFileSync(path, 'utf8')).not.toContain(secret)
    const { stdout } = await box.cli(['gateway', 'user', 'list', '--users', path]).exited
    expect(stdout).toContain(
      '{"name":"page","login":"token","publish":[],"subscribe":["in.>"],"queues":[],"exchanges":[]}',
    )
  })

  describe.for(['NATS', 'WebSocket'] as const)('%s', transport => {
    const ada = () => natsClient(doors, transport, { user: ADA.username, pass: ADA.password })

    test.for([
      ['publish', pub('out.a', ''), pub('in.a', '')],
      ['subscribe', 'SUB in.a 1\r\n', 'SUB out.a 2\r\n'],
      ['subscribe, by *', 'SUB in.*.a 1\r\n', 'SUB *.a 2\r\n'],
      ['subscribe, by >', 'SUB in.> 1\r\n', 'SUB > 2\r\n'],
      ['subscribe, in a group', 'SUB in.a ada.g 1\r\n', 'SUB out.a ada.g 2\r\n'],
      ['subscribe, to replies', 'SUB _INBOX.ada.x.* 1\r\n', 'SUB _INBOX.> 2\r\n'],
      ['queues', 'SUB in.a ada.g 1\r\n', 'SUB in.a billing 2\r\n'],
      [
        'publish, through a responder',
        pub('out.a', '', { reply: '_INBOX.ada.1' }),
        pub('out.a', '', { reply: 'in.a' }),
      ],
      ["publish, to another's inbox", pub('out.a', ''), pub('_INBOX.bob.1', '')],
      ['publish, into an AMQP queue', pub('out.a', ''), pub('out.a', '', { reply: '_AMQP._queue.theirs' })],
    ])('%s', async ([, allowed, refused]) => {
      const client = await ada()
      expect((await client.send(allowed.repeat(3))).errors).toEqual([])
      expect((await client.send(refused.repeat(3))).errors).toEqual(
        Array(3).fill(expect.stringContaining('Permissions Violation')),
      )
    })

    test('a refusal names the group, by which a client finds the subscription', async () => {
      const { errors } = await (await ada()).send('SUB in.a billing 1\r\n')
      expect(errors).toEqual([expect.stringContaining('Subscription to "in.a" using queue "billing"')])
    })

    test('what is refused has no effect, and a request that it is given may be answered', async () => {
      const admin = await (await natsClient(doors, transport, { auth_token: ADMIN.password })).send('SUB > 1\r\n')
      const client = await (await ada()).send(`SUB > 1\r\nSUB in.ask 2\r\n${pub('secret', 'forged')}`)
      await admin.send(pub('secret', 'private') + pub('in.ask', 'question', { reply: '_INBOX.admin.1' }))
      await client.send(pub('_INBOX.admin.1', 'answer') + pub('_INBOX.admin.2', 'forged'))
      expect([client.texts, (await admin.send()).texts]).toEqual([['question'], ['private', 'question', 'answer']])
      const answer = node.request('in.ask', '', { timeout: SOON.timeout })
      await expect.poll(() => client.messages.length, SOON).toBe(2)
      await client.send(pub(client.messages[1].reply, 'for a node'))
      expect(`${(await answer).data}`).toBe('for a node')
    })

    test.for([
      {},
      { user: 'ada', pass: 'wrong' },
      { user: 'nobody', pass: 'x' },
      { auth_token: 'wrong' },
      { user: 'page', pass: '' },
    ])('the login %j is refused', async login => {
      const client = await natsClient(doors, transport, login)
      await client.closed
      expect(client.errors).toEqual(["-ERR 'Authorization Violation'"])
    })
  })

  describe('AMQP', () => {
    test.for<[string, (channel, name: string, key: string) => unknown, [string, string], [string, string]]>([
      ['publish', (c, exchange, key) => send(c, exchange, key), ['amq.topic', 'out.a'], ['amq.topic', 'in.a']],
      [
        'publish, by CC',
        (c, exchange, key) => send(c, exchange, 'out.a', '', { CC: key }),
        ['amq.topic', 'out.b'],
        ['amq.topic', 'in.a'],
      ],
      [
        'publish, by BCC',
        (c, exchange, key) => send(c, exchange, 'ada.q', '', { BCC: key }),
        ['', 'ada.q'],
        ['', 'theirs'],
      ],
      ['publish, through a binding', (c, to) => c.bindExchange(to, 'ada.x', ''), ['ada.y', ''], ['amq.topic', '']],
      ['publish, as dead letters', deadLettering, ['amq.topic', 'out.dead'], ['amq.topic', 'in.dead']],
      ['publish, as dead letters with any key', deadLettering, ['ada.x', ''], ['amq.topic', '']],
      [
        'publish, through an alternate exchange',
        (c, to) => c.assertExchange(`ada.${to}`, 'direct', { alternateExchange: to }),
        ['ada.x', ''],
        ['amq.topic', ''],
      ],
      ['subscribe', binding, ['amq.topic', 'in.a'], ['amq.topic', 'out.a']],
      ['subscribe, by *', binding, ['amq.topic', 'in.*'], ['amq.topic', '*.a']],
      ['subscribe, by #', binding, ['amq.topic', 'in.#.z'], ['amq.topic', '#.z']],
      [
        'subscribe, through an exchange',
        (c, from, key) => c.bindExchange('ada.x', from, key),
        ['amq.topic', 'in.#'],
        ['amq.topic', '#'],
      ],
      [
        "subscribe, through another's binding",
        (c, queue) => c.consume(queue, () => {}),
        ['ada.q', ''],
        ['ada.secrets', ''],
      ],
      ["subscribe, purging another's binding", (c, queue) => c.purgeQueue(queue), ['ada.q', ''], ['ada.secrets', '']],
      ['queues: declare', (c, queue) => c.assertQueue(queue), ['ada.q', ''], ['other', '']],
      [
        'queues: server-named',
        (c, kind) => c.assertQueue('', { exclusive: kind === 'exclusive' }),
        ['exclusive', ''],
        ['lasting', ''],
      ],
      ['queues: send', (c, queue) => send(c, '', queue), ['ada.q', ''], ['theirs', '']],
      ['queues: check', (c, queue) => c.checkQueue(queue), ['ada.q', ''], ['theirs', '']],
      ['queues: consume', (c, queue) => c.consume(queue, () => {}), ['ada.q', ''], ['theirs', '']],
      ['queues: get', (c, queue) => c.get(queue), ['ada.q', ''], ['theirs', '']],
      ['queues: bind', (c, queue) => c.bindQueue(queue, 'ada.x', ''), ['ada.q', ''], ['theirs', '']],
      ['queues: unbind', (c, queue) => c.unbindQueue(queue, 'ada.x', ''), ['ada.q', ''], ['theirs', '']],
      ['queues: purge', (c, queue) => c.purgeQueue(queue), ['ada.q', ''], ['theirs', '']],
      ['queues: delete', (c, queue) => c.deleteQueue(queue), ['ada.q', ''], ['theirs', '']],
      ['queues: as dead letters', deadLettering, ['', 'ada.q'], ['', 'theirs']],
      [
        'queues: through a responder',
        (c, replyTo) => send(c, '', 'ada.q', '', { replyTo }),
        ['ada.q', ''],
        ['theirs', ''],
      ],
      ['exchanges: declare', (c, name) => c.assertExchange(name, 'fanout'), ['ada.x', ''], ['other', '']],
      ['exchanges: publish', (c, name) => send(c, name, ''), ['ada.x', ''], ['amq.fanout', '']],
      ['exchanges: bind', binding, ['ada.x', ''], ['amq.fanout', '']],
      ['exchanges: delete', (c, name) => c.deleteExchange(name), ['ada.y', ''], ['other', '']],
    ])('%s', async ([, act, allowed, refused]) => {
      const admin = await open(doors.amqp, ADMIN)
      for (const queue of ['theirs', 'ada.q', 'ada.secrets']) await admin.assertQueue(queue)
      for (const exchange of ['ada.x', 'ada.y']) await admin.assertExchange(exchange, 'fanout')
      await admin.bindQueue('ada.secrets', 'amq.topic', 'secret.*')
      const channel = await open(doors.amqp, ADA)
      await act(channel, ...allowed)
      expect(await refusal(channel, () => act(channel, ...refused))).toEqual({
        code: 403,
        message: expect.stringContaining("refused for user 'ada'"),
      })
    })

    function binding(channel, exchange: string, key: string) {
      return channel.bindQueue('ada.q', exchange, key)
    }

    function deadLettering(channel, deadLetterExchange: string, key: string) {
      return channel.assertQueue('', { exclusive: true, deadLetterExchange, deadLetterRoutingKey: key || undefined })
    }

    test('a dead letter of a subject that it may not read is refused, and stays for one who may', async () => {
      const admin = await open(doors.amqp, ADMIN)
      await admin.assertQueue('ada.dead')
      await admin.assertQueue('hidden', { deadLetterExchange: '', deadLetterRoutingKey: 'ada.dead' })
      await admin.bindQueue('hidden', 'amq.topic', 'hidden.*')
      await node.publish('hidden.plan', 'secret', { stored: true })
      admin.reject(await admin.get('hidden'), false)
      const seen: unknown[] = []
      for (const take of [c => c.consume('ada.dead', message => seen.push(message)), c => c.get('ada.dead')]) {
        await expect.poll(async () => (await admin.checkQueue('ada.dead')).messageCount, SOON).toBe(1)
        const channel = await open(doors.amqp, ADA)
        expect((await refusal(channel, () => take(channel))).code).toBe(403)
      }
      expect([seen, textOf((await (await consume(admin, 'ada.dead')).reach(1))[0])]).toEqual([[], 'secret'])
    })

    test('nor can its dead-letter exchange republish such a subject', async () => {
      const [admin, channel] = [await open(doors.amqp, ADMIN), await open(doors.amqp, ADA)]
      const watcher = await (await natsClient(doors, 'NATS', { auth_token: ADMIN.password })).send('SUB out.leak 1\r\n')
      await admin.assertExchange('ada.fed', 'fanout')
      await admin.bindExchange('ada.fed', 'amq.topic', '*.fed')
      const options = {
        exclusive: true,
        messageTtl: 0,
        deadLetterExchange: 'amq.topic',
        deadLetterRoutingKey: 'out.leak',
      }
      await channel.bindQueue((await channel.assertQueue('', options)).queue, 'ada.fed', '')
      for (const key of ['secret.fed', 'in.fed']) await send(admin, 'amq.topic', key)
      await expect.poll(() => watcher.texts, SOON).toContain('in.fed')
      expect(watcher.texts).toEqual(['in.fed'])
    })

    test('in.# gives a reader of in.> only that, and a request that it is given may be answered', async () => {
      const [admin, channel] = [await open(doors.amqp, ADMIN), await open(doors.amqp, ADA)]
      const { queue } = await channel.assertQueue('', { exclusive: true })
      await channel.bindQueue(queue, 'amq.topic', 'in.#')
      const { queue: replyTo } = await admin.assertQueue('', { exclusive: true })
      for (const key of ['in', 'in.b.c']) await send(admin, 'amq.topic', key, key, { replyTo })
      expect(await drain(channel, queue)).toEqual(['in.b.c'])
      await send(channel, '', replyTo, 'answer')
      expect(await drain(admin, replyTo)).toEqual(['answer'])
    })

    test('a token stands as the password, and other logins are refused', async () => {
      await open(doors.amqp, { username: 'page', password: token })
      for (const login of [{}, { ...ADA, password: 'wrong' }])
        await expect(connect(doors.amqp, login)).rejects.toThrow('403')
    })
  })

  test('a user that is removed is cut off on every protocol, and a broken file changes nothing', async () => {
    const brief = await addUser(box, 'brief', ['--token', '--subscribe', '>'])
    const login = { username: 'brief', password: brief }
    await expect.poll(() => connect(doors.amqp, login), SOON).toBeDefined()
    const clients = await Promise.all(
      (['NATS', 'WebSocket'] as const).map(async each => (await natsClient(doors, each, { auth_token: brief })).send()),
    )
    const [leaving, staying] = [await connect(doors.amqp, login), await open(doors.amqp, ADA)]

    const path = join(box.dir, 'users.json')
    const sound = readFileSync(path)
    writeFileSync(path, '{"users": {')
    await doors.process.line(/users\.json.*not valid JSON/)
    await leaving.channel()
    writeFileSync(path, sound)

    expect((await box.cli(['gateway', 'user', 'remove', 'brief', '--users', path]).exited).code).toBe(0)
    await Promise.all(clients.map(({ closed }) => closed))
    expect(clients.map(({ errors }) => errors)).toEqual(Array(2).fill(["-ERR 'User Authentication Revoked'"]))
    expect((await leaving.closed).code).toBe(320)
    await expect(connect(doors.amqp, login)).rejects.toThrow('403')
    await staying.assertQueue('ada.q')
  })

  test('a flood of wrong passwords is refused, and locks nobody out who has logged in before', async () => {
    await addUser(box, 'fresh', [], 'new')
    await open(doors.amqp, ADA)
    const guesses = Promise.all(
      range(300).map(async n => (await RawAmqp.open(doors.amqp, { name: 'ada', password: `${n}` })).closing()),
    )
    await open(doors.amqp, ADA)
    expect(new Set((await guesses).map(({ code }) => code))).toEqual(new Set([403]))
    await expect.poll(() => open(doors.amqp, { username: 'fresh', password: 'new' }), SOON).toBeDefined()
    await doors.process.line(/more clients were cut off/)
  })

  test('a size past the limit is refused before its bytes come, and damaged sessions hurt no other', async () => {
    const [healthy, login] = [await open(doors.amqp, ADMIN), { password: ADMIN.password }]
    const early = new RawAmqp(doors.amqp).send(opening()[0], Buffer.from([1, 0, 0, ...long(5000)]))
    const publish = method(1, 60, 40, [0, 0, 0, ...text('fuzz'), 1])
    const header = (size: number) => frame(2, 1, [0, 60, 0, 0, ...long(0), ...long(size), 0, 0])
    const large = (await RawAmqp.open(doors.amqp, login)).send(publish, header(2 ** 31))
    const far = (await RawAmqp.open(doors.amqp, login)).send(method(3000, 20, 10, [0]))
    expect([await early.closing(), await large.closing(20), await far.closing()].map(({ code }) => code)).toEqual([
      501, 406, 530,
    ])

    const random = seededRandom(1)
    const session = [
      method(1, 50, 10, [0, 0, 0, 4, ...long(0)]),
      method(1, 50, 20, [0, 0, 0, ...text('amq.topic'), ...text('fuzz.#'), 0, ...long(0)]),
      method(1, 60, 20, [0, 0, 0, 0, 0, ...long(0)]),
      method(1, 85, 10, [0]),
      ...[method(1, 60, 40, [0, 0, ...text('amq.topic'), ...text('fuzz'), 1]), header(1), frame(3, 1, [1])],
      method(1, 60, 120, [...long(0), ...long(0), 3]),
    ]
    for (const _ of range(6)) {
      const clients = range(10).map(() => {
        const bytes = Buffer.concat(session)
        bytes[Math.floor(random() * bytes.length)] = random() * 256
        const client = new RawAmqp(doors.amqp).send(...opening(login), bytes)
        client.socket.end()
        return client
      })
      await Promise.all(clients.map(({ closed }) => closed))
      await healthy.checkExchange('amq.topic')
    }
    expect(doors.process.stderr.match(/^shoal:(?!.*users\.json).*/gm)).toBeNull()
  })
})

test.skipIf(!findTool('openssl'))('TLS is required on every listener', async () => {
  const box = sandbox()
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test'
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'], {
    cwd: box.dir,
    stdio: 'ignore',
  })
  const ca = readFileSync(join(box.dir, 'cert.pem'), 'utf8')
  const doors = await startGateway(box, '--tls-cert', 'cert.pem', '--tls-key', 'key.pem')

  const nats = await connectNats({ servers: `127.0.0.1:${doors.nats}`, tls: { ca }, reconnect: false })
  onTestFinished(() => nats.close())
  const sizes: number[] = []
  nats.subscribe('secure', { callback: (_, { data }) => void sizes.push(data.length) })
  await nats.flush()
  await send(
    await (await connect(doors.amqp, { protocol: 'amqps' }, { ca })).confirming(),
    'amq.topic',
    'secure',
    Buffer.alloc(3_000_000),
  )
  await expect.poll(() => sizes, SOON).toEqual([3_000_000])
  const page = new WebSocket(`wss://127.0.0.1:${doors.ws}`, { ca })
  onTestFinished(() => page.terminate())
  await once(page, 'message')
  page.send(pub('secure', 'x'))
  await expect.poll(() => sizes, SOON).toEqual([3_000_000, 1])

  const clear = await natsClient(doors, 'NATS', {})
  await clear.closed
  expect(clear.info.tls_required).toBe(true)
  await expect(connect(doors.amqp)).rejects.toThrow()
  await once(new WebSocket(`ws://127.0.0.1:${doors.ws}`), 'error')
  expect((await doors.process.kill('SIGTERM')).code).toBe(0)
})

test('flags and files that cannot be used are refused with the cause', async () => {
  const box = sandbox()
  box.write('plain.json', '{"users": {"a": {"password": "secret"}}}')
  const cases = [
    ['--users missing.json', /missing\.json.*ENOENT/],
    ['--users plain.json', /password that is not a hash/],
    ['--tls-cert plain.json --tls-key plain.json', /must be a PEM certificate/],
    ['user add a --users new.json --token --publish a..b', /empty token/],
  ] as const
  const run = (words: string) =>
    box.cli(['gateway', ...words.split(' '), ...(words.startsWith('user') ? [] : ['--port', '0'])]).exited
  await Promise.all(
    cases.map(async ([words, cause]) =>
      expect(await run(words)).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) }),
    ),
  )
})
