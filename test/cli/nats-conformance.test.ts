// One suite, run by unmodified nats.js against the gateway and against the real server, which shows that it is fair.
import { once } from 'node:events'
import { connect as connectSocket } from 'node:net'
import { connect, headers } from '@nats-io/transport-node'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { findTool, Sandbox } from '../processes.ts'

const TOKEN = 'open-sesame'
const natsServer = findTool('nats-server')

const SERVERS = {
  gateway: box => box.cli(['gateway', '--port', '0', '--token', TOKEN]).ready(),
  'nats-server': async box => {
    const server = box.spawn(natsServer, ['-a', '127.0.0.1', '-p', '-1', '--auth', TOKEN])
    await server.line(/Server is ready/)
    return server.line(/Listening for client connections/)
  },
}

for (const [name, start] of Object.entries(SERVERS)) {
  describe.skipIf(name === 'nats-server' && !natsServer)(name, () => {
    let box, port
    beforeAll(async () => {
      box = new Sandbox()
      port = Number(/127\.0\.0\.1:(\d+)/.exec(await start(box))[1])
    })
    afterAll(() => box.close())

    async function client(options = {}) {
      const connection = await connect({ servers: `127.0.0.1:${port}`, token: TOKEN, reconnect: false, ...options })
      onTestFinished(() => connection.close())
      return connection
    }

    function collect(connection, pattern, options = {}) {
      const messages = []
      const subscription = connection.subscribe(pattern, {
        ...options,
        callback: (_, message) => messages.push(message),
      })
      return { messages, subscription, texts: () => messages.map(message => message.string()) }
    }

    /** Sends bytes by hand, and returns the lines that came back after INFO, up to `last` or the close. */
    async function exchange(text, last = 'PONG\r\n') {
      const socket = connectSocket(port, '127.0.0.1').setEncoding('utf8')
      await once(socket, 'data')
      socket.write(text)
      let answer = ''
      for await (const piece of socket) if ((answer += piece).endsWith(last)) break
      return answer.split('\r\n').slice(0, -1)
    }
    const hello = (options = {}) => `CONNECT ${JSON.stringify({ auth_token: TOKEN, verbose: false, ...options })}\r\n`

    test('wildcards, and order over many messages', async () => {
      const [a, b] = [await client(), await client()]
      const [one, all] = [collect(a, 'w.*'), collect(a, 'w.>')]
      await a.flush()
      const sent = Array.from({ length: 5000 }, (_, n) => String(n))
      for (const text of sent) b.publish(text % 2 ? 'w.x' : 'w.x.y', text)
      await b.flush()
      await a.flush()
      expect(all.texts()).toEqual(sent)
      expect(one.texts()).toEqual(sent.filter(text => text % 2))
    })

    test('payloads are untouched: empty, binary and large', async () => {
      const a = await client()
      const { messages } = collect(a, 'p')
      const payloads = [
        Buffer.alloc(0),
        Buffer.from([0, 255, 13, 10]),
        Buffer.from('{"a": 1.0}'),
        Buffer.alloc(900_000, 'xyz'),
      ]
      for (const payload of payloads) a.publish('p', payload)
      await a.flush()
      expect(messages.map((message, at) => payloads[at].equals(message.data))).toEqual([true, true, true, true])
    })

    test('headers keep their case and their repeats', async () => {
      const a = await client()
      const { messages } = collect(a, 'h')
      const sent = headers()
      sent.append('Trace-Id', 'a: 1')
      sent.append('Trace-Id', '2')
      sent.append('lower', 'é')
      a.publish('h', 'x', { headers: sent })
      a.publish('h', 'y')
      await a.flush()
      expect([...messages[0].headers]).toEqual([
        ['Trace-Id', ['a: 1', '2']],
        ['lower', ['é']],
      ])
      expect(messages[1].headers).toBeUndefined()
    })

    test('a queue group shares the messages', async () => {
      const [a, b] = [await client(), await client()]
      const members = [collect(a, 'q', { queue: 'g' }), collect(b, 'q', { queue: 'g' })]
      await b.flush()
      for (let n = 0; n < 200; n++) a.publish('q', String(n))
      await a.flush()
      await b.flush()
      expect(
        members
          .flatMap(member => member.texts())
          .map(Number)
          .toSorted((x, y) => x - y),
      ).toEqual([...Array(200).keys()])
      expect(members.every(member => member.messages.length > 0)).toBe(true)
    })

    test('request and reply, with one answer or several', async () => {
      const [a, b] = [await client(), await client()]
      b.subscribe('r.one', { callback: (_, message) => message.respond(`re: ${message.string()}`) })
      b.subscribe('r.many', { callback: (_, message) => ['1', '2', '3'].forEach(text => message.respond(text)) })
      await b.flush()
      expect((await a.request('r.one', 'hi', { timeout: 20_000 })).string()).toBe('re: hi')
      expect((await a.request('r.one', 'ho', { timeout: 20_000, noMux: true })).string()).toBe('re: ho')
      const answers = []
      for await (const answer of await a.requestMany('r.many', '', {
        strategy: 'count',
        maxMessages: 3,
        maxWait: 20_000,
      })) {
        answers.push(answer.string())
      }
      expect(answers).toEqual(['1', '2', '3'])
    })

    test('no responders, at once', async () => {
      await expect((await client()).request('nobody', '', { timeout: 20_000 })).rejects.toThrow(/no responders/)
    })

    test('unsubscribe and drain', async () => {
      const a = await client()
      const { subscription, texts } = collect(a, 'd')
      a.publish('d', 'before')
      await subscription.drain()
      a.publish('d', 'after')
      await a.flush()
      expect(texts()).toEqual(['before'])
    })

    test('auto-unsubscribe counts from the start of the subscription', async () => {
      const pub = 'PUB u 1\r\nx\r\n'
      const lines = await exchange(`${hello()}SUB u 9\r\n${pub}UNSUB 9 3\r\n${pub.repeat(5)}PING\r\n`)
      expect(lines.filter(line => line === 'MSG u 9 1')).toHaveLength(3)
    })

    test('a client can leave out its own messages', async () => {
      const [a, b] = [await client({ noEcho: true }), await client()]
      const [own, other] = [collect(a, 'e'), collect(b, 'e')]
      await b.flush()
      a.publish('e', 'from a')
      await a.flush()
      b.publish('e', 'from b')
      await b.flush()
      await a.flush()
      expect([own.texts(), other.texts()]).toEqual([['from b'], ['from a', 'from b']])
      expect(other.messages[0].headers).toBeUndefined()
    })

    test('verbose mode acknowledges each operation', async () => {
      expect(await exchange(`${hello({ verbose: true })}SUB v 1\r\nUNSUB 1\r\nPING\r\n`)).toEqual([
        '+OK',
        '+OK',
        '+OK',
        'PONG',
      ])
    })

    test('without the token a client gets nothing', async () => {
      await expect(client({ token: 'wrong' })).rejects.toThrow(/Authorization Violation/i)
      expect(await exchange('SUB > 1\r\nPING\r\n')).toEqual(["-ERR 'Authorization Violation'"])
    })

    test("bad input ends the connection with the protocol's error", async () => {
      expect(await exchange(`${hello()}NONSENSE\r\n`)).toEqual(["-ERR 'Unknown Protocol Operation'"])
      expect(await exchange(`${hello()}PUB big 99999999\r\n`)).toEqual(["-ERR 'Maximum Payload Violation'"])
    })
  })
}
