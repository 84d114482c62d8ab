// Who gets which message, and in what bytes. The real server runs the same cases, which shows that they are fair.
import { createNode } from '@shoal/node'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { collect, range, until } from '../mesh.ts'
import { findTool, Sandbox, type Child } from '../processes.ts'
import { pub, RawClient } from './raw-client.ts'

const natsServer = findTool('nats-server')
const SOON = { timeout: 15_000, interval: 5 }
const MAX_PENDING = 2 * 1024 * 1024

interface Server {
  port: number
  process: Child
}

const numbers = (subject: string, count: number, from = 0) =>
  range(count, from)
    .map(n => pub(subject, String(n)))
    .join('')
const numbersOf = ({ texts }: RawClient) => texts.map(text => parseInt(text))
const sorted = (list: number[]) => list.toSorted((x, y) => x - y)
const together = (...clients: RawClient[]) => sorted(clients.flatMap(numbersOf))

async function expectAll(count: number, received: () => number[]) {
  await expect.poll(() => received().length, SOON).toBe(count)
  expect(received()).toEqual(range(count))
}

let box: Sandbox
const servers: Record<string, Server> = {}
let subjects = 0
const newSubject = () => `s.${++subjects}`

beforeAll(async () => {
  box = new Sandbox()
  const start = async (name: string, process: Child, ready: RegExp) => {
    servers[name] = { process, port: Number(/127\.0\.0\.1:(\d+)/.exec(await process.line(ready))[1]) }
  }
  const gateway = (...flags) => box.cli(['gateway', '--port', '0', '--max-pending', `${MAX_PENDING}`, ...flags])
  await start('json', gateway('--json'), /^ready/)
  await Promise.all([
    start('plain', gateway(), /^ready/),
    start('alone', box.cli(['gateway', '--port', '0', '--mesh', 'alone']), /^ready/),
  ])
  if (!natsServer) return
  const config = box.write(
    'nats.conf',
    `listen: "127.0.0.1:-1"\nmax_payload: ${MAX_PENDING}\nmax_pending: ${MAX_PENDING}\nwrite_deadline: "1s"`,
  )
  await start('real', box.spawn(natsServer, ['-c', config]), /Listening for client connections/)
})
afterAll(() => box.close())

for (const [layout, first, second] of [
  ['nats-server', 'real', 'real'],
  ['one gateway', 'json', 'json'],
  ['two gateways', 'json', 'plain'],
]) {
  describe.skipIf(first === 'real' && !natsServer)(layout, () => {
    const here = (options = {}) => RawClient.connect(servers[first].port, options)
    const there = (options = {}) => RawClient.connect(servers[second].port, options)

    test.each([
      ['here', 100, here],
      ['there', 100, there],
      ['here', 1000, here],
      ['there', 1000, there],
    ])(
      'a member that unsubscribes after five leaves the rest to the other, published %s: %i',
      async (_, count, connect) => {
        const s = newSubject()
        const [brief, other, publisher] = [await here(), await there(), await connect()]
        await brief.send(`SUB ${s} g 1\r\nUNSUB 1 5\r\n`)
        await other.send(`SUB ${s} g 1\r\n`)
        await publisher.send(numbers(s, count))
        await expectAll(count, () => together(brief, other))
        expect(brief.messages).toHaveLength(5)
        // On a busy machine a long burst makes a member count as slow, and what it passes on may then come late.
        if (first === second && count === 100) expect(numbersOf(other)).toEqual(sorted(numbersOf(other)))
      },
    )

    test('a no-echo member that publishes leaves all to the other, in order', async () => {
      const s = newSubject()
      const [own, other] = [await here({ echo: false }), await there()]
      await own.send(`SUB ${s} g 1\r\nSUB s.* g 2\r\n`)
      await other.send(`SUB ${s} g 1\r\n`)
      await own.send(numbers(s, 100))
      await Promise.all([other.send(), own.send()])
      expect([numbersOf(own), numbersOf(other)]).toEqual([[], range(100)])
    })

    test('what a leaving member passes on does not stop at its no-echo publisher', async () => {
      const s = newSubject()
      const [own, brief, other] = [await here({ echo: false }), await there(), await here()]
      await own.send(`SUB ${s} g 1\r\n`)
      await brief.send(`SUB ${s} g 1\r\nUNSUB 1 3\r\n`)
      await other.send(`SUB ${s} g 1\r\n`)
      await own.send(numbers(s, 300))
      await expectAll(300, () => together(brief, other))
      expect(own.messages).toEqual([])
    })

    test('members that come and go in mid-stream lose and repeat nothing', async () => {
      const s = newSubject()
      const [a, b, publisher] = [await here(), await there(), await there()]
      await a.send(`SUB ${s} g 0\r\n`)
      let sent = 0
      let churning = true
      const publishing = (async () => {
        for (; churning && sent < 10_000; sent += 50) await publisher.send(numbers(s, 50, sent))
      })()
      for (const turn of range(10, 1)) {
        const [coming, going] = turn % 2 ? [b, a] : [a, b]
        await coming.send(`SUB ${s} g ${turn}\r\n`)
        await going.send(`UNSUB ${turn - 1}\r\n`)
      }
      churning = false
      await publishing
      await expectAll(sent, () => together(a, b))
    })

    // The real server drops what it had queued for a member whose connection ends.
    test.skipIf(first === 'real')('nor do members that disconnect', async () => {
      const s = newSubject()
      const [steady, publisher] = [await there(), await here()]
      const leavers = await Promise.all(range(4).map(async () => (await here()).send(`SUB ${s} g 1\r\n`)))
      await steady.send(`SUB ${s} g 1\r\n`)
      for (const [i, leaver] of leavers.entries()) {
        const sending = publisher.send(numbers(s, 500, i * 500))
        leaver.socket.end()
        await Promise.all([sending, leaver.closed])
      }
      await expectAll(2000, () => together(steady, ...leavers))
    })

    test('a slow consumer is closed with no error, and a gateway passes on its share of a group', async () => {
      const s = newSubject()
      const [slow, healthy, publisher] = [await here(), await there(), await here()]
      await slow.send(`SUB ${s} g 1\r\n`)
      await healthy.send(`SUB ${s} g 1\r\n`)
      slow.socket.pause()
      const { process } = servers[first]
      const logged = process.stderr.length
      let sent = 0
      while (sent < 2000 && !process.stderr.includes('Slow Consumer', logged))
        await publisher.send(pub(s, `${sent++} `.padEnd(100_000, 'x')))
      slow.socket.resume()
      await slow.closed
      expect(slow.errors).toEqual([])
      if (first === 'real') return
      await expectAll(sent, () => together(slow, healthy))
      expect(healthy.messages.length - slow.messages.length).toBeGreaterThan(MAX_PENDING / 100_000)
    })

    test('a subscription gets what its connection publishes after it, and nothing from before', async () => {
      const [client, other] = [await here(), await there()]
      const [s, shared] = [newSubject(), newSubject()]
      await other.send(`SUB ${s}.> 1\r\n`)
      for (const n of range(30)) {
        const subject = `${s}.${n}`
        await client.send(
          `${pub(subject, 'before')}SUB ${subject} ${n % 2 ? 'g' : ''} ${n}\r\n${pub(subject, 'after')}`,
        )
      }
      await client.send(
        `SUB ${shared} g a\r\nUNSUB a 1\r\n${pub(shared, 'after')}${pub(shared, 'before')}SUB ${shared} g b\r\n`,
      )
      await client.send(pub(shared, 'after'))
      expect(client.texts).toEqual(Array(32).fill('after'))
    })

    test("a request that only its no-echo client's subscription matches has no responders", async () => {
      const s = newSubject()
      const [own, other] = [await here({ echo: false }), await there()]
      const request = pub(s, '', { reply: `${s}.inbox` })
      await own.send(`SUB ${s} 1\r\nSUB ${s}.inbox 2\r\n${request}`)
      await other.send(`SUB ${s} 1\r\n`)
      await own.send(request)
      await other.send()
      expect(own.messages.map(({ headers }) => headers)).toEqual(['NATS/1.0 503\r\n\r\n'])
      expect(other.messages).toHaveLength(1)
    })

    test('the status line of the headers survives', async () => {
      const s = newSubject()
      const [publisher, subscriber] = [await here(), await there()]
      await subscriber.send(`SUB ${s} 1\r\n`)
      const blocks = ['NATS/1.0 404\r\n\r\n', 'NATS/1.0 100 Idle Heartbeat\r\nStatus: other\r\nA: b\r\n\r\n']
      await publisher.send(blocks.map(headers => pub(s, '', { headers })).join(''))
      await subscriber.send()
      expect(subscriber.messages.map(({ headers }) => headers)).toEqual(blocks)
    })

    test('JSON stays byte for byte', async () => {
      const s = newSubject()
      const [a, b] = [await here(), await there()]
      const texts = [
        '{"plain":1}',
        ' { "b": 1.0, "2": 1e3, "1": "\\u00e9\\/", "b": -0 }\r\n',
        '[1e999, 0.10000000000000000001, 9007199254740993]',
        '[123456789012345678901234567890]',
        '{"lone": "\\ud800", "__proto__": {}}',
        '"text"',
        'null ',
        JSON.stringify(range(40_000), null, 2),
      ]
      const headers = 'NATS/1.0\r\nContent-Type: application/json\r\n\r\n'
      await b.send(`SUB ${s}.b 1\r\n`)
      await a.send(`SUB ${s}.a 1\r\n${texts.map(text => pub(`${s}.b`, text)).join('')}`)
      await b.send(texts.map(text => pub(`${s}.a`, text, { headers })).join(''))
      await a.send()
      expect(b.messages.map(message => [message.headers, message.text])).toEqual(texts.map(text => ['', text]))
      expect(a.messages.map(message => [message.headers, message.text])).toEqual(texts.map(text => [headers, text]))
    })

    test('INFO has the fields that official clients require', async () => {
      const [text, number] = [expect.stringMatching(/./), expect.any(Number)]
      expect((await here()).info).toMatchObject({
        server_id: text,
        server_name: text,
        version: text,
        go: text,
        host: '127.0.0.1',
        port: servers[first].port,
        proto: 1,
        headers: true,
        max_payload: number,
        client_id: number,
        client_ip: '127.0.0.1',
      })
    })
  })
}

describe('beside an embedded node', () => {
  const client = (options = {}) => RawClient.connect(servers.json.port, options)
  let node
  beforeAll(async () => {
    node = await createNode({ home: box.home })
    return () => node.close()
  })

  test("it takes a leaving member's share as it was published, and answers its requests", async () => {
    const s = newSubject()
    const { events } = await collect(node, s, { group: 'g' })
    const brief = await (await client()).send(`SUB ${s} g 1\r\nUNSUB 1 5\r\n`)
    await Promise.all(range(400).map(n => node.publish(s, n, { headers: { n: `${n}` }, key: `${n}` })))
    await expectAll(400, () => sorted([...numbersOf(brief), ...events.map(({ data }) => data)]))
    for (const { data, headers, key, publisher } of events)
      expect([headers, key, publisher]).toEqual([{ n: `${data}` }, `${data}`, node.id])

    await node.subscribe(`${s}.ask`, event => event.respond(event.data), { group: 'g' })
    await brief.send(`SUB ${s}.ask g 2\r\nUNSUB 2 1\r\n`)
    const answers = Promise.all(range(100).map(n => node.request(`${s}.ask`, n, { timeout: SOON.timeout })))
    await until(() => brief.messages.length === 6)
    await brief.send(pub(brief.messages[5].reply, brief.messages[5].text))
    expect((await answers).map(({ data }) => data)).toEqual(range(100))
  })

  test('it takes all that a no-echo member publishes', async () => {
    const s = newSubject()
    const { data } = await collect(node, s, { group: 'g' })
    await (await client({ echo: false })).send(`SUB ${s} g 1\r\n${numbers(s, 100)}`)
    await expectAll(100, data)
  })

  test('it gets JSON as a value, up to the largest, and headers that it copies bring no stale text along', async () => {
    const s = newSubject()
    const { events } = await collect(node, s)
    const [a, b] = [await client(), await client()]
    await b.send(`SUB ${s} 1\r\n`)
    const texts = ['{ "n": 1.0 }', `[ "${'x'.repeat(7_000_000)}" ]`]
    await a.send(texts.map(text => pub(s, text)).join(''))
    await until(() => events.length === 2 && b.messages.length === 2)
    expect([events[0].data, events[1].data[0].length]).toEqual([{ n: 1 }, 7_000_000])
    await node.publish(s, { n: 2 }, { headers: events[0].headers })
    await until(() => b.messages.length === 3)
    expect(b.texts.map((text, at) => text === [...texts, '{"n":2}'][at])).toEqual([true, true, true])
  })

  test('a store is no responder, and keeps the message', async () => {
    const s = newSubject()
    const store = box.cli(['store', '--dir', 'store', '--subjects', s])
    onTestFinished(() => store.kill('SIGTERM'))
    await store.ready()
    await until(() => node.stores().length > 0)
    const asker = await (await client()).send(`SUB ${s}.inbox 1\r\n${pub(s, '1', { reply: `${s}.inbox` })}`)
    expect(asker.messages.map(({ headers }) => headers)).toEqual(['NATS/1.0 503\r\n\r\n'])

    await expect(node.request(s, 2)).rejects.toMatchObject({ code: 'NO_RESPONDERS' })
    await expect(node.publish(s, 3, { mandatory: 'subscriber' })).rejects.toMatchObject({ code: 'NO_SUBSCRIBERS' })
    await node.publish(s, 4, { mandatory: true })
    const { data } = await collect(node, s, { from: 'start' })
    await expect.poll(() => sorted(data()), SOON).toEqual([1, 4])
  })
})

describe('a gateway with no peer', () => {
  const client = () => RawClient.connect(servers.alone.port)

  test('a subscription gets nothing from before it', async () => {
    const own = await client()
    for (const n of range(100))
      await own.send(`${pub(`s.${n}`, 'before')}SUB s.${n} ${n % 2 ? 'g' : ''} ${n}\r\n${pub(`s.${n}`, 'after')}`)
    expect(own.texts).toEqual(Array(100).fill('after'))
  })

  test('a new member takes what was on its way to one that leaves', async () => {
    const [going, coming, publisher] = [await client(), await client(), await client()]
    await going.send('SUB flood g 1\r\n')
    const sending = publisher.send(numbers('flood', 10_000))
    await until(() => going.messages.length > 0)
    await coming.send('SUB flood g 1\r\n')
    await Promise.all([going.send('UNSUB 1\r\n'), sending])
    await expectAll(10_000, () => together(going, coming))
  })

  test('the backlog of a member whose connection is reset goes to another', async () => {
    const [dying, other, publisher] = [await client(), await client(), await client()]
    for (const member of [dying, other]) await member.send('SUB backlog g 1\r\n')
    dying.socket.pause()
    for (const n of range(200)) await publisher.send(pub('backlog', `${n} `.padEnd(100_000, 'x')))
    dying.socket.resetAndDestroy()
    // The first few were in the kernel's hands, and are gone with the connection.
    await expect.poll(() => together(other).slice(-20), SOON).toEqual(range(20, 180))
  })
})
