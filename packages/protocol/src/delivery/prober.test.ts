import { expect, test } from 'vitest'
import { RoundTrip } from '../membership/round-trip.ts'
import { AckPace } from './ack-pace.ts'
import { Flight } from './flight.ts'
import { Prober } from './prober.ts'

test('after one stall, the first probe waits for about two round trips, and later ones for the whole timeout', () => {
  const roundTrip = new RoundTrip()
  for (const sampleMs of [160, 2000]) roundTrip.add(sampleMs)
  const peer = { path: { roundTrip, leewayMs: 0 } } as any
  const prober = new Prober(peer, new Flight(), new AckPace(peer, () => {}))
  expect(roundTrip.timeoutMs).toBeGreaterThan(2000)
  const firstAt = prober.deadline(true, 0, 0)
  expect(firstAt).toBeLessThan(1000)
  expect(prober.expire(0, firstAt)).toBe(true)
  expect(prober.deadline(true, 0, firstAt) - firstAt).toBeGreaterThanOrEqual(roundTrip.timeoutMs)
})
