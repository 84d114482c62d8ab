// One suite, run by unmodified amqplib against the gateway and against RabbitMQ, which shows that it is fair.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { range } from '../mesh.ts'
import { Sandbox } from '../processes.ts'
import { seededBytes } from '../seeded.ts'
import { hasRabbitMq } from './rabbitmq.ts'
import { RawAmqp, frame, method } from './raw-amqp.ts'
import { SOON, connect, consume, drain, open, refusal, send, startGateway, startRabbitMq, textOf } from './rig.ts'

const SERVERS = {
  gateway: async box => (await startGateway(box, '--dir', 'data')).amqp,
  'rabbitmq-server': startRabbitMq,
}

/** The gateway keeps the first kind at a store, and the second in memory. */
const KINDS = { durable: { durable: true }, exclusive: { exclusive: true, durable: false } }

let names = 0
const newName = () => `name${++names}`
const numbers = (count: number, from = 0) => range(count, from).map(String)

for (const [server, start] of Object.entries(SERVERS)) {
  describe.skipIf(server === 'rabbitmq-server' && !hasRabbitMq)(server, () => {
    let box: Sandbox, port: number
    beforeAll(async () => {
      box = new Sandbox()
      port = await start(box)
    })
    afterAll(() => box.close())

    const exchangeOf = async (channel, type: string, options = {}) =>
      (await channel.assertExchange(newName(), type, options)).exchange
    const countOf = async (channel, queue: string) => (await channel.checkQueue(queue)).messageCount
    /** On a channel of its own, since a miss closes it. */
    const codeOf = async (client, act) =>
      act(await client.channel()).then(
        () => 200,
        error => error.code,
      )

    describe.for(Object.entries(KINDS))('with %s queues', ([, kind]) => {
      async function setUp(args = {}, options = {}) {
        const client = await connect(port)
        const channel = await client.confirming()
        const queueOf = async (more = {}) =>
          (await channel.assertQueue(newName(), { ...kind, ...options, arguments: more })).queue as string
        const queue = await queueOf(args)
        const fill = (count: number, from = 0) =>
          Promise.all(numbers(count, from).map(n => send(channel, '', queue, n)))
        const bound = async (exchange: string, key = '', bindingArgs = {}) => {
          const name = await queueOf()
          await channel.bindQueue(name, exchange, key, bindingArgs)
          return name
        }
        return { client, channel, queue, queueOf, fill, bound }
      }

      test('the default exchange, in order, with counts', async () => {
        const { channel, queue, fill } = await setUp()
        await fill(500)
        expect(await channel.checkQueue(queue)).toEqual({ queue, messageCount: 500, consumerCount: 0 })
        const { reach, texts, messages } = await consume(channel, queue, { noAck: true, consumerTag: 'mine' })
        await reach(500)
        expect(texts()).toEqual(numbers(500))
        expect(messages[1].fields).toEqual({
          consumerTag: 'mine',
          deliveryTag: 2,
          redelivered: false,
          exchange: '',
          routingKey: queue,
        })
        expect(await channel.checkQueue(queue)).toEqual({ queue, messageCount: 0, consumerCount: 1 })
      })

      test('direct and fanout exchanges, and unbinding', async () => {
        const { channel, bound } = await setUp()
        const [direct, fanout] = [await exchangeOf(channel, 'direct'), await exchangeOf(channel, 'fanout')]
        const queues = [
          await bound(direct, 'a'),
          await bound(direct, '*'),
          await bound(fanout, 'x'),
          await bound(fanout),
        ]
        await channel.bindQueue(queues[0], direct, 'b')
        await channel.bindQueue(queues[2], fanout, 'y')
        for (const exchange of [direct, fanout]) for (const key of ['a', 'b', '*']) await send(channel, exchange, key)
        await channel.unbindQueue(queues[0], direct, 'a')
        await send(channel, direct, 'a')
        const got = await Promise.all(queues.map(queue => drain(channel, queue)))
        expect(got).toEqual([['a', 'b'], ['*'], ['a', 'b', '*'], ['a', 'b', '*']])
      })

      test.for(['amq.topic', 'its own'])(
        'topics on %s exchange: # anywhere, and keys that are no subject',
        async which => {
          const { channel, bound } = await setUp()
          const exchange = which === 'amq.topic' ? which : await exchangeOf(channel, 'topic')
          const keys = [
            '',
            'a',
            'a.b',
            'a.z',
            'a.b.c.z',
            'b.a',
            'a..z',
            'a.b c',
            'a.*',
            'a.>',
            '_SHOAL.a',
            '_AMQP._queue.z',
          ]
          const expected = {
            '#': keys,
            '': [''],
            '*': ['a'],
            'a.*': ['a.b', 'a.z', 'a.b c', 'a.*', 'a.>'],
            'a.#': ['a', 'a.b', 'a.z', 'a.b.c.z', 'a..z', 'a.b c', 'a.*', 'a.>'],
            'a.#.z': ['a.z', 'a.b.c.z', 'a..z'],
            '#.a': ['a', 'b.a', '_SHOAL.a'],
            '#.b.#': ['a.b', 'a.b.c.z', 'b.a'],
            '*.*.z': ['a..z', '_AMQP._queue.z'],
            'a.>': ['a.>'],
          }
          const queues: string[] = []
          for (const key of Object.keys(expected)) queues.push(await bound(exchange, key))
          const twice = await bound(exchange, 'a.*')
          await channel.bindQueue(twice, exchange, '#.z')
          await channel.bindQueue(twice, exchange, 'a.z')
          await channel.unbindQueue(twice, exchange, 'a.*')
          for (const key of keys) await send(channel, exchange, key)
          for (const [i, [key, texts]] of Object.entries(expected).entries())
            expect([key, await drain(channel, queues[i])]).toEqual([key, texts])
          expect(await drain(channel, twice)).toEqual(['a.z', 'a.b.c.z', 'a..z', '_AMQP._queue.z'])
          for (const queue of [...queues, twice]) await channel.deleteQueue(queue)
        },
      )

      test('headers exchanges', async () => {
        const { channel, bound } = await setUp()
        const exchange = await exchangeOf(channel, 'headers')
        const bindings = [
          { a: 1, b: 'x' },
          { 'x-match': 'any', a: 1, b: 'x' },
          { 'x-match': 'all-with-x', 'x-c': true },
          { 'x-c': true },
        ]
        const queues: string[] = []
        for (const args of bindings) queues.push(await bound(exchange, 'ignored', args))
        const sent = {
          both: { a: { '!': 'long', value: 1 }, b: 'x' },
          one: { a: 1, b: 'y' },
          text: { a: '1', 'x-c': true },
          none: {},
        }
        for (const [name, headers] of Object.entries(sent)) await send(channel, exchange, name, name, { headers })
        const got = await Promise.all(queues.map(queue => drain(channel, queue)))
        expect(got).toEqual([['both'], ['both', 'one'], ['text'], Object.keys(sent)])
      })

      test('bindings between exchanges, in a cycle too; an alternate exchange; CC and BCC', async () => {
        const { channel, bound } = await setUp()
        const other = await exchangeOf(channel, 'fanout')
        const first = await exchangeOf(channel, 'direct', { alternateExchange: other })
        const second = await exchangeOf(channel, 'topic', { internal: true })
        await channel.bindExchange(second, first, 'k')
        await channel.bindExchange(first, second, '#')
        const [behind, rest, copied] = [await bound(second, '*'), await bound(other), await bound(first, 'cc')]
        await send(channel, first, 'k', 'one', { BCC: ['cc'] })
        await send(channel, first, 'stray')
        const message = await channel.get(copied, { noAck: true })
        expect([message.fields.exchange, message.fields.routingKey, message.properties.headers]).toEqual([
          first,
          'k',
          {},
        ])
        await channel.unbindExchange(second, first, 'k')
        await send(channel, first, 'k', 'two')
        await send(channel, first, 'x', 'three', { CC: ['cc'] })
        const got = await Promise.all([behind, rest, copied].map(queue => drain(channel, queue)))
        expect(got).toEqual([['one'], ['stray', 'two'], ['three']])
      })

      test('every property and header type, and bodies of any size', async () => {
        const { channel, queue } = await setUp()
        const typed = (type: string, value: unknown) => ({ '!': type, value })
        const plain = {
          text: 'é\n',
          empty: '',
          yes: true,
          none: null,
          bytes: Buffer.from([0, 255]),
          list: [1, 'a', [{}]],
          table: { a: { b: 2.5 } },
        }
        const kept = { time: typed('timestamp', 1_700_000_000), decimal: typed('decimal', { places: 2, digits: 314 }) }
        const sizes = { byte: -5, short: -300, int: -70_000, long: -(2 ** 40), float: 0.5, double: 0.1 }
        const sized = Object.fromEntries(Object.entries(sizes).map(([type, value]) => [type, typed(type, value)]))
        const properties = {
          contentType: 'application/json',
          contentEncoding: 'x',
          deliveryMode: 2,
          priority: 200,
          correlationId: 'c',
          replyTo: 'r r',
          expiration: '600000',
          messageId: 'm',
          timestamp: 12_345,
          type: 't',
          userId: 'guest',
          appId: 'a',
        }
        const texts = ['', ' {"a": 1.0} ', '{"a":1}', '["\\ud800"]', `${'['.repeat(200)}${']'.repeat(200)}`, 'null']
        const bodies = [...texts.map(text => Buffer.from(text)), seededBytes(1)(8 * 1024 * 1024)]
        await Promise.all(
          bodies.map(body =>
            send(channel, '', queue, body, { ...properties, headers: { ...plain, ...kept, ...sized } }),
          ),
        )
        for (const body of bodies) {
          const message = await channel.get(queue, { noAck: true })
          expect(message.content.equals(body)).toBe(true)
          expect(message.properties).toEqual({ ...properties, headers: { ...plain, ...kept, ...sizes } })
        }
      })

      test('names and keys that Shoal itself would not allow', async () => {
        const { channel } = await setUp()
        for (const odd of ['a b..*.>', '\0\t', 'é'.repeat(120), '_amqp.relay', '__proto__']) {
          const name = odd + newName()
          await channel.assertQueue(name, kind)
          await channel.assertExchange(name, 'direct')
          await channel.bindQueue(name, name, name)
          await Promise.all([send(channel, name, name, '1'), send(channel, '', name, '2')])
          expect((await channel.get(name, { noAck: true })).fields).toMatchObject({ exchange: name, routingKey: name })
          expect(await drain(channel, name)).toEqual(['2'])
        }
      })

      test('get, purge and delete, with their counts', async () => {
        const { client, channel, queue, fill } = await setUp()
        expect(await channel.get(queue)).toBe(false)
        await fill(5)
        const held = await channel.get(queue)
        expect(held.fields).toMatchObject({ messageCount: 4, redelivered: false, deliveryTag: 1 })
        expect(await channel.purgeQueue(queue)).toEqual({ messageCount: 4 })
        channel.nack(held)
        await fill(2)
        expect(await codeOf(client, other => other.deleteQueue(queue, { ifEmpty: true }))).toBe(406)
        expect(await channel.deleteQueue(queue)).toEqual({ messageCount: 3 })
        expect(await codeOf(client, other => other.checkQueue(queue))).toBe(404)
        expect(await channel.deleteQueue(queue)).toEqual({ messageCount: 0 })
      })

      test('a queue that is deleted cancels its consumers, and comes back empty and unbound', async () => {
        const { client, channel, queue, fill } = await setUp()
        await channel.bindQueue(queue, 'amq.direct', queue)
        await fill(2)
        const got = await channel.get(queue)
        const { reach, state } = await consume(channel, queue)
        const [held] = await reach(1)
        expect(await codeOf(client, other => other.deleteQueue(queue, { ifUnused: true }))).toBe(406)
        await (await client.channel()).deleteQueue(queue)
        await expect.poll(() => state.cancelled, SOON).toBe(true)
        await channel.assertQueue(queue, kind)
        channel.ack(held)
        channel.nack(got)
        await send(channel, 'amq.direct', queue)
        await fill(1, 7)
        expect(await drain(channel, queue)).toEqual(['7'])
      })

      test('prefetch for each consumer, and for the channel', async () => {
        const { client, channel, queue, queueOf, fill } = await setUp()
        await fill(10)
        await channel.prefetch(3)
        const { reach, texts } = await consume(channel, queue)
        const messages = await reach(3)
        expect(await countOf(channel, queue)).toBe(7)
        channel.ack(messages[1], true)
        await reach(5)
        expect([await countOf(channel, queue), texts()]).toEqual([5, numbers(5)])

        const shared = await client.channel()
        const second = await queueOf()
        await Promise.all(numbers(5).map(n => send(channel, '', second, n)))
        await shared.prefetch(4, true)
        const [a, b] = [await consume(shared, queue), await consume(shared, second)]
        const total = async () => (await shared.checkQueue(second)) && a.messages.length + b.messages.length
        await expect.poll(total, SOON).toBe(4)
        shared.ack(a.messages[0])
        await expect.poll(total, SOON).toBe(5)
        await shared.prefetch(0, true)
        await fill(10)
        await Promise.all([a.reach(15), b.reach(5)])
      })

      test('consumers share a queue, and an exclusive one does not', async () => {
        const { client, channel, queue, fill } = await setUp()
        const workers = [await consume(await client.channel(), queue), await consume(channel, queue)]
        for (const n of range(6)) {
          await fill(1, n)
          await expect.poll(() => workers[0].messages.length + workers[1].messages.length, SOON).toBe(n + 1)
        }
        expect(workers.map(({ texts }) => texts()).toSorted()).toEqual([
          ['0', '2', '4'],
          ['1', '3', '5'],
        ])
        expect(await codeOf(client, other => other.consume(queue, () => {}, { exclusive: true }))).toBe(403)

        const sole = (await channel.assertQueue(newName(), kind)).queue
        await consume(channel, sole, { exclusive: true })
        expect(await codeOf(client, other => other.consume(sole, () => {}))).toBe(403)
      })

      test('nack, reject and recover give messages back in order, as redelivered', async () => {
        const { channel, queue, fill } = await setUp()
        await fill(4)
        const { reach } = await consume(channel, queue)
        const messages = await reach(4)
        channel.reject(messages[3], false)
        channel.nack(messages[1], true, true)
        await reach(6)
        channel.ack(messages[4])
        await channel.recover()
        await reach(8)
        expect(messages.slice(4, 6).map(textOf)).toEqual(['0', '1'])
        expect(messages.slice(6).map(textOf).toSorted()).toEqual(['1', '2'])
        expect(messages.map(({ fields }) => fields.redelivered)).toEqual(range(8).map(n => n >= 4))
      })

      test('after a cancel its messages can still be acked, and a closed channel gives back the rest', async () => {
        const { client, channel, queue, fill } = await setUp()
        await fill(6)
        const worker = await client.channel()
        await worker.prefetch(3)
        const { reach, consumerTag } = await consume(worker, queue)
        const messages = await reach(3)
        await worker.cancel(consumerTag)
        worker.ack(messages[1])
        expect(await worker.checkQueue(queue)).toMatchObject({ messageCount: 3, consumerCount: 0 })
        await worker.close()
        const again = await (await consume(channel, queue)).reach(5)
        expect(again.map(message => `${textOf(message)} ${message.fields.redelivered}`)).toEqual([
          '0 true',
          '2 true',
          '3 false',
          '4 false',
          '5 false',
        ])
        expect(messages).toHaveLength(3)
      })

      test('auto-delete waits for the last consumer, and takes an auto-delete exchange along', async () => {
        const { client, channel, queue } = await setUp({}, { autoDelete: true })
        const exchange = await exchangeOf(channel, 'fanout', { autoDelete: true })
        await channel.bindQueue(queue, exchange, '')
        const other = await client.channel()
        const [first] = [await consume(channel, queue), await consume(other, queue)]
        await channel.cancel(first.consumerTag)
        expect((await channel.checkQueue(queue)).consumerCount).toBe(1)
        await other.close()
        await expect.poll(() => codeOf(client, probe => probe.checkQueue(queue)), SOON).toBe(404)
        await expect.poll(() => codeOf(client, probe => probe.checkExchange(exchange)), SOON).toBe(404)
      })

      test('a queue with x-expires goes once it is unused', async () => {
        const { client, channel, queue, queueOf } = await setUp({ 'x-expires': 1500 })
        const { consumerTag } = await consume(channel, queue)
        const isBound = async (name: string) => {
          let returned = false
          channel.once('return', () => (returned = true))
          await send(channel, '', name, '', { mandatory: true })
          channel.removeAllListeners('return')
          return !returned
        }
        const unused = await queueOf({ 'x-expires': 1500 })
        await expect.poll(() => isBound(unused), { ...SOON, interval: 100 }).toBe(false)
        expect(await codeOf(client, probe => probe.checkQueue(queue))).toBe(200)
        await channel.cancel(consumerTag)
      })

      test('priorities', async () => {
        for (const [max, order] of [
          [5, [9, 5, 3, 1, 0]],
          [10, [10, 9, 5, 1, 0]],
          [255, [200, 50, 5, 1, 0]],
        ] as const) {
          const { channel, queue } = await setUp({ 'x-max-priority': max })
          for (const at of [3, 0, 4, 1, 2])
            await send(channel, '', queue, `${order[at]}`, { priority: order[at] || undefined })
          expect(await drain(channel, queue)).toEqual(order.map(String))
        }
      })

      test('rejected messages go to the dead-letter exchange with their history', async () => {
        const { channel, bound, queueOf } = await setUp()
        const exchange = await exchangeOf(channel, 'direct')
        const queue = await queueOf({ 'x-dead-letter-exchange': exchange, 'x-dead-letter-routing-key': 'dead' })
        const letters = await consume(channel, await bound(exchange, 'dead'), { noAck: true })
        await send(channel, '', queue, 'bad', { headers: { own: 1 }, expiration: '600000', messageId: 'm' })
        channel.reject(await channel.get(queue), false)
        const [{ fields, properties }] = await letters.reach(1)
        expect(fields).toMatchObject({ exchange, routingKey: 'dead' })
        expect(properties).toMatchObject({ messageId: 'm', expiration: undefined })
        const time = { '!': 'timestamp', value: expect.closeTo(Date.now() / 1000, -2) }
        expect(properties.headers).toEqual({
          own: 1,
          'x-death': [
            {
              count: 1,
              reason: 'rejected',
              queue,
              time,
              exchange: '',
              'routing-keys': [queue],
              'original-expiration': '600000',
            },
          ],
          'x-first-death-exchange': '',
          'x-first-death-queue': queue,
          'x-first-death-reason': 'rejected',
        })
        expect(await countOf(channel, queue)).toBe(0)
      })

      test('TTL: messages expire, unless they are held', async () => {
        const { channel, queue, fill, queueOf } = await setUp({ 'x-message-ttl': 1000 })
        await fill(3)
        const held = await channel.get(queue)
        await expect.poll(() => countOf(channel, queue), SOON).toBe(0)
        channel.ack(held)
        const plain = await queueOf()
        await send(channel, '', plain, 'brief', { expiration: '50' })
        await send(channel, '', plain, 'lasting')
        await expect.poll(() => countOf(channel, plain), SOON).toBe(1)
        expect([await drain(channel, queue), await drain(channel, plain)]).toEqual([[], ['lasting']])
      })

      test('TTL: a retry loop through a waiting queue counts its rounds, and a loop of expiry alone ends', async () => {
        const { channel, queue: witness } = await setUp()
        const [work, wait, cycle] = [newName(), newName(), await exchangeOf(channel, 'fanout')]
        await channel.assertQueue(work, { ...kind, deadLetterExchange: '', deadLetterRoutingKey: wait })
        await channel.assertQueue(wait, { ...kind, deadLetterExchange: '', deadLetterRoutingKey: work, messageTtl: 50 })
        const { reach } = await consume(channel, work)
        await send(channel, '', work)
        for (const round of [0, 1]) channel.nack((await reach(round + 1))[round], false, false)
        const deaths = (await reach(3))[2].properties.headers['x-death']
        expect(deaths.map(({ queue, reason, count }) => [queue, reason, count])).toEqual([
          [wait, 'expired', 2],
          [work, 'rejected', 2],
        ])

        const { queue: looping } = await channel.assertQueue(newName(), {
          ...kind,
          deadLetterExchange: cycle,
          messageTtl: 50,
        })
        for (const queue of [looping, witness]) await channel.bindQueue(queue, cycle, '')
        const seen = await consume(channel, witness, { noAck: true })
        for (const n of range(3)) await send(channel, '', looping, `${n}`).then(() => seen.reach(n + 1))
        expect([seen.texts(), await countOf(channel, looping)]).toEqual([numbers(3), 0])
      })

      test('transactions: publishes and acks happen at the commit, or not at all', async () => {
        const { client, channel, queue } = await setUp()
        const tx = await client.channel()
        const call = (name: keyof typeof TX) => tx.rpc(TX[name], {}, TX[name] + 1)
        await call('select')
        tx.sendToQueue(queue, Buffer.from('undone'))
        await call('rollback')
        for (const n of numbers(3)) tx.sendToQueue(queue, Buffer.from(n))
        expect(await countOf(tx, queue)).toBe(0)
        await call('commit')
        const [first, second] = [await tx.get(queue), await tx.get(queue)]
        tx.ack(first)
        await call('rollback')
        tx.ack(second)
        await call('commit')
        tx.ack(first)
        await tx.close()
        await expect.poll(() => countOf(channel, queue), SOON).toBe(2)
        expect(await drain(channel, queue)).toEqual(['0', '2'])
      })
    })

    test('a server-named exclusive queue is locked to its connection, and goes with it', async () => {
      const [owner, other] = [await connect(port), await connect(port)]
      const { queue } = await (await owner.channel()).assertQueue('', { exclusive: true })
      expect(queue).toMatch(/^amq\.gen-/)
      const uses = [
        c => c.checkQueue(queue),
        c => c.get(queue),
        c => c.consume(queue, () => {}),
        c => c.purgeQueue(queue),
        c => c.deleteQueue(queue),
        c => c.bindQueue(queue, 'amq.direct', ''),
      ]
      for (const use of uses) expect(await codeOf(other, use)).toBe(405)
      await send(await other.confirming(), '', queue, 'from outside')
      expect(await drain(await owner.channel(), queue)).toEqual(['from outside'])
      await owner.connection.close()
      await expect.poll(() => codeOf(other, uses[0]), SOON).toBe(404)
    })

    test('what a broken connection held comes again', async () => {
      const [worker, channel] = [await connect(port), await open(port)]
      const { queue } = await channel.assertQueue(newName(), { arguments: { 'x-queue-type': 'quorum' } })
      await send(channel, '', queue, 'job', { persistent: true })
      await (await consume(await worker.channel(), queue)).reach(1)
      ;(worker.connection as any).connection.stream.destroy(new Error('pulled'))
      const [again] = await (await consume(channel, queue)).reach(1)
      expect([textOf(again), again.fields.redelivered]).toEqual(['job', true])
    })

    test('an empty name means the last queue declared', async () => {
      const channel = await open(port)
      const { queue } = await channel.assertQueue(newName(), { arguments: { 'x-queue-type': 'classic' } })
      await channel.bindQueue('', 'amq.direct', '')
      await send(channel, 'amq.direct', queue, 'found')
      expect(await drain(channel, '')).toEqual(['found'])
    })

    test.for(['', 'amq.direct', 'amq.topic'])(
      'mandatory on %j: the return comes before the confirm',
      async exchange => {
        const channel = await open(port)
        const returned: any[] = []
        channel.on('return', message => returned.push(message))
        await send(channel, exchange, 'nobody', 'quiet')
        await send(channel, exchange, 'nobody', 'loud', { mandatory: true, messageId: 'm', persistent: true })
        expect(returned.map(textOf)).toEqual(['loud'])
        expect(returned[0]).toMatchObject({
          fields: { replyCode: 312, replyText: 'NO_ROUTE', exchange, routingKey: 'nobody' },
          properties: { messageId: 'm' },
        })
      },
    )

    test('direct reply-to', async () => {
      const [asker, responder] = [await open(port), await open(port)]
      const { queue } = await responder.assertQueue(newName())
      await responder.consume(
        queue,
        ({ content, properties: { replyTo, correlationId } }) =>
          responder.sendToQueue(replyTo, content, { correlationId }),
        { noAck: true },
      )
      const answers = await consume(asker, 'amq.rabbitmq.reply-to', { noAck: true })
      for (const n of numbers(3))
        await send(asker, '', queue, n, { replyTo: 'amq.rabbitmq.reply-to', correlationId: n })
      const got = await answers.reach(3)
      expect(got.map(answer => [textOf(answer), answer.properties.correlationId])).toEqual(numbers(3).map(n => [n, n]))
    })

    const publishing =
      (exchange: string, options = {}, body = Buffer.alloc(1)) =>
      c =>
        void c.publish(exchange, 'k', body, options)
    const queueTwice = (first, second) => c =>
      c.assertQueue(newName(), first).then(({ queue }) => c.assertQueue(queue, second))
    const exchangeTwice =
      (type, options = {}) =>
      c =>
        exchangeOf(c, 'direct').then(name => c.assertExchange(name, type, options))

    test.for<[string, number, (channel) => unknown]>([
      ['a missing queue', 404, c => c.checkQueue('missing')],
      ['consuming from it', 404, c => c.consume('missing', () => {})],
      ['binding it', 404, c => c.bindQueue('missing', 'amq.direct', '')],
      ['a missing exchange', 404, c => c.checkExchange('missing')],
      ['publishing to it', 404, publishing('missing')],
      ['binding to it', 404, c => c.bindExchange('missing', 'amq.direct', '')],
      ['a reserved queue name', 403, c => c.assertQueue('amq.mine')],
      ['a reserved exchange name', 403, c => c.assertExchange('amq.mine', 'direct')],
      ['deleting a built-in exchange', 403, c => c.deleteExchange('amq.direct')],
      ['declaring the default exchange', 403, c => c.assertExchange('', 'direct')],
      ['binding to the default exchange', 403, c => c.assertQueue('').then(({ queue }) => c.bindQueue(queue, '', 'k'))],
      [
        'publishing to an internal exchange',
        403,
        async c => publishing(await exchangeOf(c, 'direct', { internal: true }))(c),
      ],
      ['another durability', 406, queueTwice({}, { durable: false })],
      ['another auto-delete', 406, queueTwice({}, { autoDelete: true })],
      ['another TTL', 406, queueTwice({ messageTtl: 1 }, { messageTtl: 2 })],
      ['another exclusivity', 405, queueTwice({}, { exclusive: true })],
      ['another exchange type', 406, exchangeTwice('topic')],
      ['another exchange durability', 406, exchangeTwice('direct', { durable: false })],
      ['a negative TTL', 406, c => c.assertQueue(newName(), { messageTtl: -1 })],
      ['a TTL as text', 406, c => c.assertQueue(newName(), { arguments: { 'x-message-ttl': '5' } })],
      ['a dead-letter key alone', 406, c => c.assertQueue(newName(), { deadLetterRoutingKey: 'k' })],
      [
        'an exclusive quorum queue',
        406,
        c => c.assertQueue(newName(), { exclusive: true, arguments: { 'x-queue-type': 'quorum' } }),
      ],
      ['an unknown x-match', 406, c => c.bindExchange('amq.fanout', 'amq.headers', '', { 'x-match': 'some' })],
      [
        'deleting an exchange in use',
        406,
        async c => {
          const name = await exchangeOf(c, 'direct')
          await c.bindExchange('amq.fanout', name, '')
          await c.deleteExchange(name, { ifUnused: true })
        },
      ],
      ['an unknown delivery tag', 406, c => c.ack({ fields: { deliveryTag: 7 } })],
      ['a bad expiration', 406, publishing('', { expiration: 'soon' })],
      ["another's user id", 406, publishing('', { userId: 'root' })],
      ['a message over the limit', 406, publishing('', {}, Buffer.alloc(8 * 1024 * 1024 + 1))],
      ['direct reply-to with no consumer', 406, publishing('', { replyTo: 'amq.rabbitmq.reply-to' })],
      ['direct reply-to with acks', 406, c => c.consume('amq.rabbitmq.reply-to', () => {})],
      ['a commit with no transaction', 406, c => c.rpc(TX.commit, {}, TX.commit + 1)],
      [
        'confirms in a transaction',
        406,
        c => c.rpc(TX.select, {}, TX.select + 1).then(() => c.rpc(CONFIRM, { nowait: false }, CONFIRM + 1)),
      ],
    ])('%s closes the channel with %i, and no other', async ([, code, act]) => {
      const client = await connect(port)
      const [channel, other] = [await client.channel(), await client.channel()]
      expect((await refusal(channel, () => act(channel))).code).toBe(code)
      await other.checkExchange('amq.direct')
    })

    const publish = (bits = 0) => method(1, 60, 40, [0, 0, 0, 1, 107, bits])
    const header = (size: number) => frame(2, 1, [0, 60, 0, 0, 0, 0, 0, 0, 0, 0, 0, size, 0, 0])
    const consumeAs = method(1, 60, 20, [0, 0, 0, 1, 116, 0, 0, 0, 0, 0])
    const declareQueue = method(1, 50, 10, [0, 0, 0, 4, 0, 0, 0, 0])

    test.for<[string, number, Buffer[]]>([
      ['an unknown exchange type', 503, [method(1, 40, 10, [0, 0, 1, 120, 1, 120, 0, 0, 0, 0, 0])]],
      ['a channel opened twice', 504, [method(1, 20, 10, [0])]],
      ['a channel that is not open', 504, [method(2, 90, 10, [])]],
      ['a consumer tag used twice', 530, [declareQueue, consumeAs, consumeAs]],
      ['immediate', 540, [publish(2), header(0)]],
      ['a prefetch size', 540, [method(1, 60, 10, [0, 0, 0, 1, 0, 0, 0])]],
      ['recover with no requeue', 540, [method(1, 60, 110, [0])]],
      ['stopping the flow', 540, [method(1, 20, 20, [0])]],
      ['a body with no header', 505, [publish(), frame(3, 1, [1])]],
      ['a method within a message', 505, [publish(), header(1), publish()]],
      ['a frame over the limit', 501, [publish(), header(1), frame(3, 1, Buffer.alloc(5000))]],
      ['a frame with a wrong end', 501, [Buffer.from([8, 0, 0, 0, 0, 0, 0, 0])]],
      ['a frame of no known type', 501, [frame(9, 1, [])]],
    ])('%s closes the connection with %i', async ([, code, frames]) => {
      const client = await RawAmqp.open(port)
      client.send(...frames)
      expect((await client.closing()).code).toBe(code)
    })

    test('another protocol is told the version, and another virtual host is refused', async () => {
      const client = new RawAmqp(port)
      client.send(Buffer.from('GET / HT'))
      await client.closed
      expect(client.bytes.toString('latin1')).toBe('AMQP\0\0\x09\x01')
      const other = await RawAmqp.open(port, { vhost: 'other' })
      expect((await other.closing()).code).toBe(530)
    })

    test('frames keep to the size that the client asked for', async () => {
      const channel = await open(port)
      const { queue } = await channel.assertQueue(newName())
      await send(channel, '', queue, Buffer.alloc(10_000))
      const client = await RawAmqp.open(port)
      client.send(method(1, 60, 70, [0, 0, queue.length, ...Buffer.from(queue), 1]))
      const sizes = () => client.frames.filter(({ type }) => type === 3).map(({ payload }) => payload.length)
      await expect.poll(sizes, SOON).toEqual([4088, 4088, 1824])
    })

    test('heartbeats keep an idle client, and a silent one is dropped', async () => {
      const alive = await open(port, { heartbeat: 1 })
      const silent = await RawAmqp.open(port, { heartbeat: 1 })
      await silent.closed
      expect(silent.frames.filter(({ type }) => type === 8).length).toBeGreaterThan(0)
      await alive.checkExchange('amq.direct')
    })
  })
}

/** amqplib has no calls for these, but it sends any method by its number. */
const TX = { select: 0x5a_000a, commit: 0x5a_0014, rollback: 0x5a_001e }
const CONFIRM = 0x55_000a
