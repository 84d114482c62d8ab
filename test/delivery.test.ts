import { isDeepStrictEqual } from 'node:util'
import { describe, expect, test } from 'vitest'
import { collect, mesh, range, until } from './mesh.ts'
import { seededBytes } from './seeded.ts'

const randomBytes = seededBytes(1)

const MIB = 1024 * 1024

const AWKWARD_VALUES = [
  undefined,
  null,
  -0,
  NaN,
  7n,
  2n ** 70n,
  new Date(1_700_000_000_123),
  new Map<unknown, unknown>([[1, new Set(['a'])]]),
  new Set([1, 2]),
  JSON.parse('{"__proto__": {"polluted": true}}'),
  { missing: undefined, bytes: new Uint8Array([1, 2]), list: [undefined, -0] },
  new Uint8Array([1, 2, 3]),
  Buffer.from('abc'),
  new Uint8Array(0),
  '',
]

describe.each([
  { name: 'the default lanes', lanes: undefined, carrier: 'datagram' },
  { name: 'gossip alone', lanes: ['gossip'], carrier: 'gossip' },
  { name: 'streams alone', lanes: ['stream'], carrier: 'stream' },
])('delivery on $name', ({ lanes, carrier }) => {
  test('gives four subscribers every event once and in order, and counts the lane', async () => {
    const { node, problems } = mesh({ lanes })
    const publisher = await node()
    const subscribers = await Promise.all(range(4).map(() => node()))
    const inboxes = await Promise.all(subscribers.map(subscriber => collect(subscriber, 'ticks.>')))

    for (const i of range(20_000)) await publisher.publish(`ticks.s${i % 7}`, i)
    await publisher.flush()

    for (const { events, data } of inboxes) {
      expect(data()).toEqual(range(20_000))
      expect(events[9]).toMatchObject({ subject: 'ticks.s2', publisher: publisher.id, seq: 10, replayed: false })
    }
    for (const subscriber of subscribers) {
      for (const [lane, { eventsReceived }] of Object.entries(subscriber.stats().lanes)) {
        if (lane === carrier) expect(eventsReceived).toBeGreaterThanOrEqual(20_000)
        else if (lanes) expect(eventsReceived, lane).toBe(0)
      }
    }
    expect(problems).toEqual([])
  })

  test('matches wildcards, carries headers, and loops', async () => {
    const { node } = mesh({ lanes })
    const [a, b] = [await node(), await node()]
    const loop = await b.subscribe('orders.*.created')
    for (const subject of ['orders.eu.paid', 'orders.eu.created', 'orders.created', 'orders.us.created']) {
      await a.publish(subject, subject.length, { headers: { trace: subject } })
    }
    const seen: unknown[] = []
    for await (const { subject, headers, seq } of loop) if (seen.push([subject, headers, seq]) === 2) break
    expect(seen).toEqual([
      ['orders.eu.created', { trace: 'orders.eu.created' }, 2],
      ['orders.us.created', { trace: 'orders.us.created' }, 4],
    ])
    expect(b.stats().subscriptions).toBe(0)
  })

  test('filters at the publisher', async () => {
    const { node } = mesh({ lanes })
    const [a, b] = [await node(), await node()]
    const { data } = await collect(b, 'wide.17')
    const payload = new Uint8Array(1000)
    for (const i of range(5000)) await a.publish(`wide.${i % 1000}`, payload)
    await a.flush()
    expect(data()).toHaveLength(5)
    expect(Object.values(b.stats().lanes).reduce((sum, lane) => sum + lane.bytesReceived, 0)).toBeLessThan(50_000)
  })

  test('carries 8 MiB, refuses one byte more, and goes on', async () => {
    const { node } = mesh({ lanes })
    const [a, b] = [await node(), await node()]
    const { events } = await collect(b, 'big')
    const largest = randomBytes(8 * MIB)
    await a.publish('big', largest)
    await expect(a.publish('big', new Uint8Array(8 * MIB + 1))).rejects.toMatchObject({ code: 'TOO_LARGE' })
    await expect(a.publish('big', 'x'.repeat(8 * MIB))).rejects.toMatchObject({ code: 'TOO_LARGE' })
    await a.publish('big', 'next')
    await a.flush()
    expect(events.map(event => event.seq)).toEqual([1, 2])
    expect(largest.equals(events[0].data)).toBe(true)
    expect(events[1].data).toBe('next')
  })

  test('gives the same value locally, remotely and from replay', async () => {
    const { node, store } = mesh({ lanes })
    await store()
    const [a, b] = [await node(), await node()]
    const paths = [await collect(a, 'v'), await collect(b, 'v')]
    for (const value of AWKWARD_VALUES) await a.publish('v', value, { stored: true })
    for (const value of [() => {}, Symbol('s'), Promise.resolve(), '\ud800']) {
      await expect(a.publish('v', value)).rejects.toMatchObject({ code: 'INVALID_DATA' })
    }
    await a.close()
    paths.push(await collect(b, 'v', { from: 'start' }))
    await until(() => paths.every(({ events }) => events.length >= AWKWARD_VALUES.length))

    for (const { data } of paths)
      expect(data().filter((value, i) => !isDeepStrictEqual(value, AWKWARD_VALUES[i]))).toEqual([])
    expect(paths[2].events.every(event => event.replayed)).toBe(true)
    expect(({} as any).polluted).toBeUndefined()
  })
})

test('changing an object, a buffer or headers after publish changes nothing', async () => {
  const { node } = mesh()
  const [a, b] = [await node(), await node()]
  await a.subscribe('m', event => event.data instanceof Uint8Array && event.data.fill(9))
  await b.subscribe('m', event => event.data instanceof Uint8Array && event.data.fill(8))
  const inboxes = [await collect(a, 'm'), await collect(b, 'm')]
  const [object, bytes, headers] = [{ n: [1] }, new Uint8Array([1, 2]), { h: 'before' }]
  const published = [a.publish('m', object), a.publish('m', bytes), a.publish('m', bytes, { headers })]
  object.n.push(2)
  bytes.fill(0)
  headers.h = 'after'
  await Promise.all(published)
  await a.flush()
  await until(() => inboxes.every(({ events }) => events.length === 3))
  for (const { data, events } of inboxes) {
    expect(data()).toEqual([{ n: [1] }, new Uint8Array([1, 2]), new Uint8Array([1, 2])])
    expect(events[2].headers).toEqual({ h: 'before' })
  }
})

test('echo: false leaves out only the node’s own events', async () => {
  const { node } = mesh()
  const [a, b] = [await node(), await node()]
  const [quiet, loud] = [await collect(a, 'e', { echo: false }), await collect(a, 'e')]
  await a.publish('e', 'own')
  await a.flush()
  await b.publish('e', 'other')
  await until(() => loud.events.length === 2)
  expect([quiet.data(), loud.data()]).toEqual([['other'], ['own', 'other']])
})

test('a handler that throws is reported, and the next event comes', async () => {
  const { node, problems } = mesh()
  const a = await node()
  const seen: number[] = []
  await a.subscribe('t', async ({ data }) => {
    seen.push(data)
    if (data === 0) throw new Error('boom')
  })
  for (const i of range(2)) await a.publish('t', i)
  await until(() => seen.length === 2)
  expect(problems).toMatchObject([{ code: 'HANDLER_FAILED', cause: { message: 'boom' } }])
})

test('peers see a join, and a clean leave', async () => {
  const { node } = mesh()
  const a = await node()
  const seen: unknown[] = []
  a.on('join', ({ name }) => seen.push(['join', name])).on('leave', ({ name, clean }) =>
    seen.push(['leave', name, clean]),
  )
  const b = await node({ name: 'billing' })
  expect(b.peers().map(peer => peer.id)).toEqual([a.id])
  await b.close()
  await until(() => seen.length === 2)
  expect(seen).toEqual([
    ['join', 'billing'],
    ['leave', 'billing', true],
  ])
  expect(a.peers()).toEqual([])
})

test('bad input is refused with a code, and the node goes on', async () => {
  const { node } = mesh()
  const a: any = await node()
  const refusals: [() => Promise<unknown>, string, RegExp][] = [
    [() => a.publish('a..b', 1), 'INVALID_SUBJECT', /empty/],
    [() => a.publish('a.*', 1), 'INVALID_SUBJECT', /wildcard/],
    [() => a.publish('_SHOAL.reply', 1), 'INVALID_SUBJECT', /reserved/],
    [() => a.publish(undefined, 1), 'INVALID_SUBJECT', /string/],
    [() => a.publish('a', 1, { store: true }), 'INVALID_OPTION', /no option "store"/],
    [() => a.publish('a', 1, { headers: { n: 1 } }), 'INVALID_OPTION', /headers\.n/],
    [() => a.publish('a', 1, { headers: { n: 'x'.repeat(70_000) } }), 'TOO_LARGE', /headers/],
    [() => a.publish('a', 1, { priority: 10 }), 'INVALID_OPTION', /0 to 9/],
    [() => a.publish('a', 1, { stored: true }), 'NO_STORE', /shoal store/],
    [() => a.publish('a', 1, { signal: AbortSignal.abort() }), 'ABORTED', /signal/],
    [() => a.subscribe('a.>.b'), 'INVALID_SUBJECT', />/],
    [() => a.subscribe('a', { durable: 'd' }), 'NO_STORE', /shoal store/],
    [() => a.subscribe('a', { from: new Date(NaN) }), 'INVALID_OPTION', /from/],
    [() => node({ lanes: ['smoke'] }), 'INVALID_OPTION', /smoke/],
    [() => node({ peer: ['x'] }), 'INVALID_OPTION', /no option "peer"/],
  ]
  for (const [call, code, message] of refusals) {
    await expect(call(), String(call)).rejects.toMatchObject({
      name: 'ShoalError',
      code,
      message: expect.stringMatching(message),
    })
  }
  expect(a.stats()).toMatchObject({ published: 0, subscriptions: 0 })
  await a.close()
  await expect(a.publish('a', 1)).rejects.toMatchObject({ code: 'CLOSED' })
  await expect(a.subscribe('a')).rejects.toMatchObject({ code: 'CLOSED' })
})

test("a handler that transfers its event's memory away takes no other event with it", async () => {
  const { node } = mesh()
  const [publisher, subscriber] = [await node(), await node()]
  const firsts: number[] = []
  await subscriber.subscribe('a', ({ data }) => {
    firsts.push(data[0])
    // Node 20 copies what may not be transferred. Later releases refuse it, which is the handler's error.
    structuredClone(data, { transfer: [data.buffer] })
  })
  await Promise.all(range(100).map(n => publisher.publish('a', Buffer.alloc(200, n))))
  await publisher.flush()
  expect(firsts).toEqual(range(100))
})

test("a node's new subscription does not get what the node published before it", async () => {
  const node = await mesh().node()
  for (const i of range(20)) {
    await node.publish(`own.${i}`, 'before')
    const { data } = await collect(node, `own.${i}`)
    await node.publish(`own.${i}`, 'after')
    await until(() => data().includes('after'))
    expect(data()).toEqual(['after'])
  }
})
