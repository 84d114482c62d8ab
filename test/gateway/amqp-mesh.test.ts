// AMQP clients beside embedded nodes, NATS clients and a second gateway.
import { createNode } from '@shoal/node'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { embedded } from '../cli/mesh.ts'
import { RawClient, pub } from '../cli/raw-client.ts'
import { collect, range } from '../mesh.ts'
import { Sandbox, sandbox } from '../processes.ts'
import { RawAmqp, frame, long, method, short, text } from './raw-amqp.ts'
import { SOON, connect, consume, drain, open, refusal, send, startGateway, textOf, type Doors } from './rig.ts'

let names = 0
const newName = () => `name${++names}`
const KINDS = { durable: {}, exclusive: { exclusive: true }, 'durable, with a TTL': { messageTtl: 600_000 } }

describe('two gateways and a node', () => {
  let box: Sandbox, a: Doors, b: Doors, node
  beforeAll(async () => {
    box = new Sandbox()
    a = await startGateway(box, '--dir', 'data')
    ;[b, node] = await Promise.all([startGateway(box), createNode({ home: box.home })])
  })
  afterAll(async () => {
    await node.close()
    const exits = [await b.process.kill('SIGTERM'), await a.process.kill('SIGTERM')]
    await box.close()
    // Nothing was reported lost, and nothing failed unseen.
    for (const { code, stderr } of exits) expect([code, stderr.match(/^shoal:.*/gm)]).toEqual([0, null])
  })

  test('a key on amq.topic is a subject, for nodes and NATS clients', async () => {
    const s = newName()
    const { events } = await collect(node, `${s}.>`)
    const nats = await (await RawClient.connect(b.nats)).send('SUB > 1\r\n')
    const channel = await open(a.amqp)
    await channel.assertQueue(s)
    await send(channel, '', s, 'not a subject')
    await send(channel, 'amq.topic', `${s}.raw`, 'bytes', { headers: { trace: 't', n: 1, deep: {} } })
    await send(channel, 'amq.topic', `${s}.json`, '{ "id": 7 }', { contentType: 'application/json' })
    await expect.poll(() => [events.length, nats.texts], SOON).toEqual([2, ['bytes', '{ "id": 7 }']])
    expect(events[0]).toMatchObject({
      subject: `${s}.raw`,
      data: Buffer.from('bytes'),
      headers: { trace: 't', n: '1' },
    })
    expect(events[1].data).toEqual({ id: 7 })
    expect(nats.messages[0].headers).toBe('NATS/1.0\r\ntrace: t\r\nn: 1\r\n\r\n')
    await nats.send(`${pub(`_AMQP._queue.${s}`, 'forged')}SUB _AMQP.> 2\r\n`)
    expect(nats.errors).toEqual([
      expect.stringMatching(/Publish.*reserved/),
      expect.stringMatching(/Subscription.*reserved/),
    ])
  })

  test.for(Object.entries(KINDS))("a node's events reach a queue that is %s, once and in order", async ([, kind]) => {
    const s = newName()
    const channel = await open(b.amqp)
    const { queue } = await channel.assertQueue(s, kind)
    const keys = kind === KINDS.durable ? [`${s}.a.*`, `${s}.b.#`, `${s}.*.z`] : [`${s}.a.*`, `#.${s}.#.z`, `${s}.b.#`]
    for (const key of keys) await channel.bindQueue(queue, 'amq.topic', key)
    const { reach, texts } = await consume(channel, queue, { noAck: true })
    for (const n of range(3000))
      await node.publish(`${s}.${['a.x', 'b', 'c.z', 'a.z', 'c.x'][n % 5]}`, n, { headers: { h: 'v' } })
    const [first] = await reach(2400)
    expect(texts()).toEqual(
      range(3000)
        .filter(n => n % 5 < 4)
        .map(String),
    )
    expect(first).toMatchObject({
      fields: { exchange: 'amq.topic', routingKey: `${s}.a.x` },
      properties: { contentType: 'application/json', headers: { h: 'v' } },
    })
    await channel.deleteQueue(queue)
  })

  test('they pass through a binding between exchanges, also with headers copied from an AMQP message', async () => {
    const s = newName()
    const channel = await open(a.amqp)
    await channel.assertExchange(s, 'headers')
    await channel.bindExchange(s, 'amq.topic', `${s}.out`)
    await channel.assertQueue(s)
    await channel.bindQueue(s, s, '', { kind: 'wanted' })
    await node.subscribe(`${s}.in`, ({ data, headers }) => node.publish(`${s}.out`, data, { headers }))
    const { reach } = await consume(await open(b.amqp), s)
    for (const kind of ['other', 'wanted']) await send(channel, 'amq.topic', `${s}.in`, kind, { headers: { kind } })
    const [message] = await reach(1)
    expect([textOf(message), message.fields.routingKey]).toEqual(['wanted', `${s}.out`])
  })

  test('a durable queue is the work queue of that name, whoever made it', async () => {
    const [theirs, ours] = [newName(), newName()]
    const channel = await open(a.amqp)
    await channel.assertQueue(theirs)
    await send(channel, '', theirs, '{"n":1}', { contentType: 'application/json' })
    const job = await (await node.queue(theirs)).get()
    expect(job).toMatchObject({ data: { n: 1 }, headers: { 'Amqp-Routing-Key': theirs } })
    await job.ack()

    const queue = await node.queue(ours, { subjects: [`${ours}.>`] })
    await node.publish(`${ours}.x`, 'from a node', { stored: true })
    await send(channel, '', ours, 'from AMQP')
    expect(await channel.assertQueue(ours)).toMatchObject({ messageCount: 2 })
    channel.reject(await channel.get(ours), false)
    expect(await drain(channel, ours)).toEqual(['from AMQP'])
    expect((await queue.deadLetters()).map(({ data }) => data)).toEqual(['from a node'])

    await queue.delete()
    expect((await refusal(channel, () => channel.checkQueue(ours))).code).toBe(404)
  })

  test('requests cross in both directions', async () => {
    const s = newName()
    const channel = await open(a.amqp)
    await node.subscribe(`${s}.node`, event => event.respond({ got: `${event.data}` }))
    const direct = await consume(channel, 'amq.rabbitmq.reply-to', { noAck: true })
    await send(channel, 'amq.topic', `${s}.node`, 'x', {
      replyTo: 'amq.rabbitmq.reply-to',
      correlationId: 'c',
      mandatory: true,
    })
    const [answer] = await direct.reach(1)
    expect([textOf(answer), answer.properties.correlationId]).toEqual(['{"got":"x"}', 'c'])

    const { queue } = await channel.assertQueue('', { exclusive: true })
    await channel.bindQueue(queue, 'amq.topic', `${s}.amqp`)
    const elsewhere = await open(b.amqp)
    await channel.consume(queue, ({ content, properties }) =>
      elsewhere.sendToQueue(properties.replyTo, content, { contentType: 'application/json' }),
    )
    expect((await node.request(`${s}.amqp`, [1], { timeout: SOON.timeout })).data).toEqual([1])
  })

  test('mandatory on amq.topic counts subscribers, and not the wider pattern behind a binding', async () => {
    const s = newName()
    const [channel, other] = [await open(a.amqp), await open(b.amqp)]
    for (const each of [channel, other])
      await each.bindQueue((await each.assertQueue('', { exclusive: true })).queue, 'amq.topic', '#.never')
    await node.subscribe(`${s}.node`, () => {})
    await (await RawClient.connect(a.nats)).send(`SUB ${s}.nats 1\r\n`)
    const returned: string[] = []
    channel.on('return', message => returned.push(textOf(message)))
    for (const who of ['node', 'nats', 'nobody'])
      await send(channel, 'amq.topic', `${s}.${who}`, who, { mandatory: true })
    expect(returned).toEqual(['nobody'])
  })

  test('what one gateway declares, the other has at once', async () => {
    const [here, there] = [await open(a.amqp), await open(b.amqp)]
    for (const kind of range(10).map(n => (n % 2 ? KINDS.exclusive : KINDS.durable))) {
      const s = newName()
      await here.assertExchange(s, 'direct')
      await here.assertQueue(s, kind)
      await here.bindQueue(s, s, 'k')
      await send(there, s, 'k', s)
      const { reach, state } = await consume(kind === KINDS.durable ? there : here, s)
      await reach(1)
      await here.deleteQueue(s)
      await expect.poll(() => state.cancelled, SOON).toBe(true)
    }
  })

  test('a name can be deleted and declared again, while both gateways get from it', async () => {
    const s = newName()
    const [here, there] = [await open(a.amqp), await open(b.amqp)]
    for (const n of range(3)) {
      await here.assertQueue(s)
      for (const channel of [here, there]) {
        await send(channel, '', s, `${n}`)
        expect(await drain(channel, s)).toEqual([`${n}`])
      }
      await there.deleteQueue(s)
    }
  })

  test('a consumer that stops reading holds up no other, and gets all once it reads again', async () => {
    const s = newName()
    const [channel, stalled] = [await open(a.amqp), await connect(a.amqp)]
    await channel.assertExchange(s, 'fanout')
    for (const queue of [`${s}.slow`, `${s}.quick`]) {
      await channel.assertQueue(queue)
      await channel.bindQueue(queue, s, '')
    }
    const [slow, quick] = [
      await consume(await stalled.channel(), `${s}.slow`, { noAck: true }),
      await consume(channel, `${s}.quick`, { noAck: true }),
    ]
    const { stream } = (stalled.connection as any).connection
    stream.read = () => null
    for (const n of range(40)) await send(channel, s, '', Buffer.alloc(500_000, n))
    await quick.reach(40)
    expect(slow.messages).toEqual([])
    delete stream.read
    stream.emit('readable')
    expect((await slow.reach(40)).map(({ content }) => content[0])).toEqual(range(40))
  })

  test('properties come back byte for byte, with the types that amqplib cannot tell apart', async () => {
    const s = newName()
    await (await open(a.amqp)).assertQueue(s)
    const sizes = Object.entries({ b: 1, B: 1, s: 2, u: 2, I: 4, i: 4, l: 8, L: 8, f: 4, d: 8, D: 5, T: 8, t: 1, V: 0 })
    const table = sizes.flatMap(([type, size]) => [...text(type), type.charCodeAt(0), ...Array(size).fill(255)])
    const header = Buffer.from([
      0,
      60,
      0,
      0,
      ...long(0),
      ...long(0),
      ...short(0x2404),
      ...long(table.length),
      ...table,
      2,
      0xff,
      0xfe,
      ...text('c'),
    ])
    const client = await RawAmqp.open(a.amqp)
    client.send(
      method(1, 60, 40, [0, 0, 0, ...text(s), 0]),
      frame(2, 1, header),
      method(1, 60, 70, [0, 0, ...text(s), 1]),
    )
    await expect.poll(() => client.frames.find(({ type }) => type === 2)?.payload, SOON).toEqual(header)
  })

  test.for<[string, (channel) => unknown]>([
    ['x-max-length', c => c.assertQueue(newName(), { maxLength: 5 })],
    ['x-single-active-consumer', c => c.assertQueue(newName(), { arguments: { 'x-single-active-consumer': true } })],
    ['x-queue-type', c => c.assertQueue(newName(), { arguments: { 'x-queue-type': 'stream' } })],
    ['x-delayed-type', c => c.assertExchange(newName(), 'direct', { arguments: { 'x-delayed-type': 'direct' } })],
    ['x-priority', c => c.consume('any', () => {}, { priority: 1 })],
    ['properties of', c => c.publish('', 'k', Buffer.alloc(0), { headers: { big: 'x'.repeat(50_000) } })],
  ])('what is not served is refused by name: %s', async ([name, act]) => {
    const channel = await open(a.amqp)
    expect(await refusal(channel, () => act(channel))).toEqual({ code: 406, message: expect.stringContaining(name) })
  })
})

test('with no store, transient queues work and durable ones are refused; one in memory is bounded', async () => {
  const { amqp, process } = await startGateway(sandbox(), '--max-pending', '1MiB')
  const [owner, channel] = [await connect(amqp), await open(amqp)]
  await channel.assertQueue('hello', { durable: false })
  await send(channel, '', 'hello')
  expect(await drain(channel, 'hello')).toEqual(['hello'])

  const { queue } = await (await owner.channel()).assertQueue('', { exclusive: true })
  for (const _ of range(3)) await send(channel, '', queue, Buffer.alloc(500_000))
  expect(await owner.closed).toMatchObject({ code: 506, message: expect.stringContaining('--max-pending') })
  await process.line(/was cut off.*outgrew/)
  expect((await refusal(channel, () => channel.assertQueue('lasting'))).message).toContain('--dir')
})

test('events wait for their queues while no gateway runs, and a gateway that starts before the store loses none', async () => {
  const box = sandbox()
  const startStore = async () => {
    const store = box.cli(['store', '--dir', 'data'])
    await store.ready()
    return store
  }
  const store = await startStore()
  const first = await startGateway(box)
  const channel = await open(first.amqp)
  for (const [queue, key] of [
    ['direct', 'a.*'],
    ['relayed', '#.z'],
  ]) {
    await channel.assertQueue(queue)
    await channel.bindQueue(queue, 'amq.topic', key)
    await channel.bindQueue(queue, 'amq.fanout', '')
  }
  expect((await first.process.kill('SIGTERM')).code).toBe(0)
  const node = await embedded(box)
  await node.publish('a.z', 'meanwhile', { stored: true })
  expect(await (await node.queue('direct')).info()).toMatchObject({ ready: 1 })
  await node.close()
  await store.kill('SIGTERM')

  const again = await open((await startGateway(box)).amqp)
  await startStore()
  await send(again, 'amq.fanout', '', 'after')
  for (const queue of ['direct', 'relayed']) {
    const { reach, texts } = await consume(again, queue)
    await reach(2)
    expect(texts().toSorted()).toEqual(['after', 'meanwhile'])
  }
})

test('with its only store dead, a publish is nacked, not confirmed', async () => {
  const box = sandbox()
  const store = box.cli(['store', '--dir', 'data'])
  await store.ready()
  const channel = await open((await startGateway(box)).amqp)
  await channel.assertQueue('jobs')
  await store.kill()
  await expect(send(channel, '', 'jobs')).rejects.toThrow('nacked')
})
