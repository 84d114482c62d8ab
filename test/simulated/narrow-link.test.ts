import { expect, test } from 'vitest'
import { NarrowLink } from './narrow-link.ts'
import { range } from './streams.ts'

/** Headers take a tenth of the link. */
const FULL = 0.8

test.each([
  { name: 'a queue of seven packets', options: {} },
  { name: 'a slower link', options: { megabits: 0.25 } },
  { name: 'a long path', options: { latency: 20 } },
  { name: 'a queue of only 8 ms', options: { megabits: 10 } },
])('a route alone fills the link but not its queue: $name', ({ options }) => {
  const link = new NarrowLink(options)
  return link.run(async () => {
    await link.addRoute()
    await link.measure(options.megabits === 10 ? 1000 : 8000)
    const { routes, dropped } = await link.measure(options.megabits === 10 ? 1000 : 10_000)
    expect(dropped).toBeLessThan(0.02)
    expect(routes).toBeGreaterThan(FULL)
  })
})

test.each([
  { count: 1, options: {} },
  { count: 3, options: {} },
  { count: 1, options: { megabits: 0.25 } },
])('each TCP flow that starts behind $count routes gets a share, and leaves one: $options', ({ count, options }) => {
  const link = new NarrowLink(options)
  return link.run(async () => {
    await Promise.all(range(count).map(() => link.addRoute()))
    for (const round of range(10)) {
      await link.measure(2000 + 37 * round)
      link.startTcp()
      const { tcp, routes } = await link.measure(5000)
      link.stopTcp()
      expect(tcp).toBeGreaterThan(0.15)
      expect(routes).toBeGreaterThan(0.15)
    }
  })
})

test.each([10_000, 50_000])('a route that starts behind TCP gets a share of a queue of %i bytes', queueBytes => {
  const link = new NarrowLink({ queueBytes })
  return link.run(async () => {
    link.startTcp()
    await link.measure(2000)
    await link.addRoute()
    const { tcp, routes } = await link.measure(20_000)
    expect(tcp).toBeGreaterThan(0.2)
    expect(routes).toBeGreaterThan(0.2)
  })
})

test('eight routes fit a queue of seven packets', () => {
  const link = new NarrowLink({})
  return link.run(async () => {
    await Promise.all(range(8).map(() => link.addRoute()))
    await link.measure(10_000)
    const { routes, slowestRoute, dropped } = await link.measure(30_000)
    expect(dropped).toBeLessThan(0.25)
    expect(routes).toBeGreaterThan(FULL)
    expect(slowestRoute).toBeGreaterThan(0.03)
  })
})
