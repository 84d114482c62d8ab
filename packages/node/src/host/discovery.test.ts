import { afterEach, expect, test, vi } from 'vitest'
import { Location } from './contact.ts'
import { createContext } from './context.ts'
import { Discovery } from './discovery.ts'
import type { Multicast } from './multicast.ts'

afterEach(() => void vi.useRealTimers())

test('newcomers that hear each other first keep asking, and list the settled node first', async () => {
  vi.useFakeTimers()
  const hearers = new Map<string, (sender: string, beacon: Buffer) => void>()
  const SETTLED = 'ffffffffffffffff'
  const open = (id: string): Discovery => {
    const segment = {
      join: async (_topic, hear) => void hearers.set(id, hear),
      send(_topic, parts) {
        for (const [other, hear] of hearers) {
          if (other !== id) setTimeout(hear, other === SETTLED ? 300 : 1, id, Buffer.concat(parts))
        }
      },
    } as Multicast
    const location = new Location({ host: '127.0.0.1', port: 1 + hearers.size }, undefined)
    return new Discovery(createContext({ id } as never), segment, location)
  }
  const settled = open(SETTLED)
  await Promise.all([settled.list(), vi.advanceTimersByTimeAsync(1000)])

  const newcomers = Array.from({ length: 8 }, (_, index) => open(String(index).repeat(16)))
  const [lists] = await Promise.all([
    Promise.all(newcomers.map(each => each.list())),
    vi.advanceTimersByTimeAsync(1000),
  ])
  for (const each of [settled, ...newcomers]) each.close()
  expect(lists.map(([first]) => first.id)).toEqual(Array(8).fill(SETTLED))
})
