import { expect, test } from 'vitest'
import { Congestion } from './congestion.ts'

/** Loses a frame in each of ten round trips, on a path whose shortest is 20 ms. */
function framesAfterLosses(roundTripMs: number) {
  const congestion = new Congestion()
  congestion.handleRoundTrip(0, 20)
  for (let sentAt = 1000; sentAt <= 10_000; sentAt += 1000) {
    congestion.handleRoundTrip(sentAt, sentAt + roundTripMs)
    congestion.handleLoss(sentAt, sentAt + roundTripMs)
  }
  return congestion.windowBytes(1)
}

test('random loss leaves a window of eight frames', () => expect(framesAfterLosses(25)).toBe(8))

test('loss at a queue takes the window down to two frames, as it would for TCP', () =>
  expect(framesAfterLosses(70)).toBe(2))
