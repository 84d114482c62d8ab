// Run by Jest as it is, and by Vitest with its globals.
const work = require('./work.cjs')

const timers = typeof jest === 'undefined' ? vi : jest
const load = () => (timers === globalThis.vi ? import('shoalmesh/testing') : require('shoalmesh/testing'))

// The first to run loads Shoal, so fake timers are on before it is.
describe.each(['fake', 'real', 'fake again'])('with %s timers', kind => {
  beforeEach(() => void (kind === 'real' ? timers.useRealTimers() : timers.useFakeTimers({ now: 1000 })))
  afterEach(() => void timers.useRealTimers())

  test('a publish', async () => expect(await work.publish(await load())).toEqual([7, 5, 200_000]), 60_000)
  test('a durable', async () => expect(await work.durable(await load())).toEqual([1, 2, 2]), 60_000)
})

test('a node outlives fake timers, and keeps real time under them', async () => {
  const mesh = await (await load()).createTestMesh()
  const [a, b] = [await mesh.node(), await mesh.node()]
  await a.subscribe('time', event => event.respond(event.time))
  await a.subscribe('silent', () => {})
  const start = Date.now()
  timers.useFakeTimers({ now: 1000 })
  expect((await b.request('time')).data).toBeGreaterThanOrEqual(start)
  await expect(b.request('silent', 0, { timeout: 20 })).rejects.toMatchObject({ code: 'TIMEOUT' })
  expect(timers.getTimerCount()).toBe(0)
  timers.useRealTimers()
  expect((await b.request('time')).subject).toBe('time')
  await mesh.close()
}, 60_000)
