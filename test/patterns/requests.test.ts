import { expect } from 'vitest'
import { code, range, simulated, sorted } from './mesh.ts'

simulated(
  'each request gets its own answer, from a peer or from the same node',
  async world => {
    const [server, a, b] = [await world.node(), await world.node(), await world.node()]
    const answer = ({ data, respond }: any) => world.sleep(world.random() * 50).then(() => respond(data * 2))
    await server.subscribe('double', (event: any) => void answer(event))
    const ask = (node: any, base: number) => Promise.all(range(100).map(n => node.request('double', base + n)))
    const answers = await Promise.all([ask(a, 0), ask(b, 100), ask(server, 200)])
    expect(answers.flat().map(({ data }) => data)).toEqual(range(300).map(n => 2 * n))
  },
  { seeds: 3, network: { latency: 5, jitter: 5, loss: 0.05 } },
)

simulated('headers travel both ways, and wildcards do not see the answer', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  const seen: string[] = []
  await caller.subscribe('>', (event: any) => seen.push(event.subject))
  const requests = await server.subscribe('echo')
  void (async () => {
    for await (const event of requests) await event.respond(event.data, { headers: event.headers })
  })()
  const answer = await caller.request('echo', Uint8Array.of(7), { headers: { trace: 't' } })
  expect(answer).toMatchObject({
    subject: 'echo',
    data: Uint8Array.of(7),
    headers: { trace: 't' },
    publisher: server.id,
  })
  expect(seen).toEqual(['echo'])
})

simulated('NO_RESPONDERS comes at once, and TIMEOUT only from a subscriber that stays silent', async world => {
  await world.store()
  const [server, caller] = [await world.node(), await world.node()]
  const subscription = await server.subscribe('ask', () => {}, { where: { known: true } })
  const start = world.now
  await expect(caller.request('other')).rejects.toEqual(code('NO_RESPONDERS'))
  await expect(caller.requestMany('other')).rejects.toEqual(code('NO_RESPONDERS'))
  await expect(caller.request('ask', { known: false })).rejects.toEqual(code('NO_RESPONDERS'))
  expect(world.now).toBe(start)
  await expect(caller.request('ask', { known: true }, { timeout: 700 })).rejects.toEqual(code('TIMEOUT'))
  expect(world.now - start).toBeCloseTo(700)
  expect(await caller.requestMany('ask', { known: true })).toEqual([])
  await subscription.close()
  await expect(caller.request('ask', { known: true })).rejects.toEqual(code('NO_RESPONDERS'))
})

simulated("a responder's error reaches the caller", async world => {
  const [server, caller] = [await world.node(), await world.node()]
  const ways: Record<string, (event: any) => unknown> = {
    thrown: () => JSON.parse('{'),
    rejected: () => Promise.reject(new Error('no such symbol')),
    sent: event => event.respond(new Error('out of stock')),
    unsendable: event => void event.respond(new Uint8Array(9 << 20)),
  }
  await server.subscribe('ask', (event: any) => ways[event.data](event))
  for (const [way, text] of Object.entries({
    thrown: 'JSON',
    rejected: 'no such',
    sent: 'stock',
    unsendable: '8 MiB',
  })) {
    const failure = { code: 'RESPONDER_FAILED', message: expect.stringContaining(text) }
    await expect(caller.request('ask', way)).rejects.toMatchObject(failure)
  }
  await expect(caller.requestMany('ask', 'rejected')).rejects.toEqual(code('RESPONDER_FAILED'))
})

simulated('requestMany gathers answers until its timeout or its max', async world => {
  for (const n of range(4)) {
    const answer = (event: any) => world.sleep(n * 400).then(() => event.respond(n))
    await (await world.node()).subscribe('who.*', (event: any) => void answer(event))
  }
  const caller = await world.node()
  const ask = async (options: object) =>
    sorted((await caller.requestMany('who.is', 0, options)).map((e: any) => e.data))
  expect(await ask({ timeout: 1000 })).toEqual([0, 1, 2])
  const start = world.now
  expect(await ask({ timeout: 60_000, max: 2 })).toEqual([0, 1])
  expect(world.now - start).toBeLessThan(500)
})

simulated('a request ends when it is aborted, or its node closes', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  await server.subscribe('ask', () => {})
  const abort = new AbortController()
  const aborted = caller.request('ask', 0, { signal: abort.signal }).catch((error: unknown) => error)
  const closed = caller.request('ask', 0).catch((error: unknown) => error)
  abort.abort()
  await caller.close()
  expect([await aborted, await closed]).toEqual([code('ABORTED'), code('CLOSED')])
})

simulated('a mandatory publish needs a subscriber that wants the event, or a store', async world => {
  const [subscriber, node] = [await world.node(), await world.node()]
  const seen: unknown[] = []
  await subscriber.subscribe('a', (event: any) => seen.push(event.data), { where: { $gt: 5 } })
  await expect(node.publish('b', 9, { mandatory: true })).rejects.toEqual(code('NO_SUBSCRIBERS'))
  await expect(node.publish('a', 1, { mandatory: true })).rejects.toEqual(code('NO_SUBSCRIBERS'))
  await node.publish('a', 9, { mandatory: true })
  await world.store({ subjects: ['b'] })
  await world.sleep(100)
  await node.publish('b', 9, { mandatory: true })
  expect(seen).toEqual([9])
})
