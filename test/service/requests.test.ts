import { getEventListeners } from 'node:events'
import { expect } from 'vitest'
import { code, heard, range, simulated } from '../patterns/mesh.ts'

const outcome = request => request.then(({ data }) => data).catch(error => error.code)

for (const skewMs of [0, 3_600_000, -3_600_000]) {
  simulated(`expired requests are not begun, with the caller's clock off by ${skewMs} ms`, async world => {
    const [server, caller] = [await world.node(), await world.node()]
    world.skew(caller, skewMs)
    let begun = 0
    await server.subscribe('ask', event => (begun++, world.sleep(20).then(() => event.respond('yes'))))
    const spike = await Promise.all(range(500).map(() => outcome(caller.request('ask', 0, { timeout: 1000 }))))
    expect(await outcome(caller.request('ask', 0, { timeout: 500 }))).toBe('yes')
    const answered = spike.filter(each => each === 'yes').length
    expect(answered).toBeGreaterThan(40)
    expect(begun).toBeLessThan(answered + 4)
    expect(server.stats().expiredRequests).toBe(501 - begun)
  })
}

simulated('a request that a cut link held past its deadline is not begun', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  const seen = []
  await server.subscribe('ask', event => (seen.push(event.data), event.respond()))
  world.partition([server], [caller])
  expect(await outcome(caller.request('ask', 'stale', { timeout: 1000 }))).toBe('TIMEOUT')
  await world.sleep(2000)
  world.heal()
  await caller.request('ask', 'fresh', { timeout: 20_000 })
  expect(seen).toEqual(['fresh'])
})

simulated("event.signal aborts at the caller's deadline", async world => {
  const [server, caller] = [await world.node(), await world.node()]
  const abortedAt = []
  await server.subscribe('ask', ({ signal }) => signal?.addEventListener('abort', () => abortedAt.push(world.now)))
  const start = world.now
  await caller.publish('ask')
  await outcome(caller.request('ask', 0, { timeout: 700 }))
  await world.sleep(1000)
  expect(abortedAt).toEqual([expect.closeTo(start + 700, -1.5)])
})

simulated('a caller fails as soon as its only responder is seen to die', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  await server.subscribe('ask', () => {})
  const failed = caller.request('ask', 0, { timeout: 20_000 }).catch(error => error)
  await world.sleep(100)
  world.crash(server)
  const start = world.now
  expect(await failed).toMatchObject({ code: 'TIMEOUT', cause: code('UNREACHABLE') })
  expect(world.now - start).toBeLessThan(3000)
})

simulated("a responder's own error code reaches the caller as the cause", async world => {
  const [server, caller] = [await world.node(), await world.node()]
  await server.subscribe('ask', () => Promise.reject(Object.assign(new Error('none left'), { code: 'SOLD_OUT' })))
  const failure = { code: 'RESPONDER_FAILED', cause: { code: 'SOLD_OUT', message: 'none left' } }
  await expect(caller.request('ask')).rejects.toMatchObject(failure)
})

const SERVERS = {
  concurrency: (node, answer) => node.subscribe('ask', answer, { group: 'g', concurrency: 20 }),
  'handlers that return before they answer': (node, answer) =>
    node.subscribe('ask', event => void answer(event), { group: 'g' }),
  'a loop': async (node, answer) => {
    const requests = await node.subscribe('ask', { group: 'g' })
    void (async () => {
      for await (const event of requests) await answer(event)
    })()
  },
}

for (const [name, serve] of Object.entries(SERVERS)) {
  simulated(
    `restarts drop no request in progress, with ${name}`,
    async world => {
      const caller = await world.node()
      const start = async () => {
        const node = await world.node()
        await serve(node, event => world.sleep(30).then(() => event.respond('yes')))
        return node
      }
      let server = await start()
      const deployed = (async () => {
        for (const _ of range(4)) {
          await world.sleep(500)
          const old = server
          server = await start()
          await old.close()
        }
      })()
      const ask = async () => {
        const outcomes = []
        for (const _ of range(120)) outcomes.push(await outcome(caller.request('ask')))
        return outcomes
      }
      const outcomes = await Promise.all(range(8).map(ask))
      await deployed
      expect(new Set(outcomes.flat())).toEqual(new Set(['yes']))
    },
    { seeds: 2, network: { latency: 2 } },
  )
}

simulated('a close reports the requests that it could not finish', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  const errors = heard(server, 'error')
  await server.subscribe('ask', () => {})
  const asked = outcome(caller.request('ask', 0, { timeout: 60_000 }))
  await world.sleep(100)
  await server.close({ timeout: 2000 })
  expect(errors).toMatchObject([{ code: 'UNFINISHED', message: expect.stringContaining('1 request was not answered') }])
  expect(await asked).toBe('TIMEOUT')
})

simulated('requests that share a signal add one listener to it, and all end when it aborts', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  await server.subscribe('ask', event => (event.data === 0 ? event.respond('yes') : undefined))
  const controller = new AbortController()
  const outcomes = range(50).map(i => outcome(caller.request('ask', i, { signal: controller.signal })))
  await outcomes[0]
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1)
  controller.abort()
  expect(await Promise.all(outcomes)).toEqual(['yes', ...range(49).map(() => 'ABORTED')])
  expect(getEventListeners(controller.signal, 'abort')).toEqual([])
})

simulated('a request that its node closes on says that it may have been handled', async world => {
  const [server, caller] = [await world.node(), await world.node()]
  await server.subscribe('ask', () => {})
  const failed = caller.request('ask', 0, { timeout: 60_000 }).catch(error => error)
  await caller.close()
  expect(await failed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('may have been handled') })
})
