import { expect, test } from 'vitest'
import { release } from './release.ts'
import { SealCache } from './seal-cache.ts'

test('only a large buffer that owns its memory is released', () => {
  const whole = Buffer.alloc(60_000)
  const shared = Buffer.alloc(60_000)
  const small = Buffer.alloc(100)
  for (const bytes of [whole, whole, shared.subarray(1), small]) release(bytes)
  expect([whole.length, shared.length, small.length]).toEqual([0, 60_000, 100])
})

test('a datagram that the cache has dropped is never handed out again', () => {
  const sealer = { counter: 0, seal: () => (sealer.counter++, [new Uint8Array(60_000)]) }
  const dropped = new Set()
  const cache = new SealCache(sealer, 'unicast', datagram => dropped.add(datagram))
  const frames = Array.from({ length: 600 }, () => [])
  const handed = []
  for (let i = 0; i < frames.length; i++) {
    // Peers that trail the first by different distances, and a repeat to the same peer.
    for (const [peer, lag] of Object.entries({ a: 0, b: 0, c: 20, d: 69 }).concat([['a', i % 3]])) {
      const datagram = cache.sealFor(peer, frames[Math.max(0, i - lag)])
      handed.push(dropped.has(datagram))
    }
  }
  expect(handed).not.toContain(true)
  expect(dropped.size).toBeGreaterThan(500)
})
