import { expect, test } from 'vitest'
import { Congestion } from './congestion.ts'

const FRAME_BYTES = 1400
const windowFrames = (congestion: Congestion) => congestion.windowBytes(FRAME_BYTES, Infinity) / FRAME_BYTES

function onPathOf(baseMs: number) {
  const congestion = new Congestion()
  windowFrames(congestion)
  congestion.handleProbe(baseMs)
  return congestion
}

/** Twenty frames are acked `gapMs` apart, each after `roundTripMs`, and then `lost` are found missing. */
function round(congestion: Congestion, at: number, roundTripMs: number, gapMs: number, lost = 1) {
  let now = at + roundTripMs
  for (let frame = 0; frame < 20; frame++, now += gapMs) {
    congestion.handleRoundTrip(now - roundTripMs, now, now)
    congestion.handleAcked(1, false, now)
  }
  for (let frame = 0; frame < lost; frame++) congestion.handleLoss(now - roundTripMs, now)
  return now
}

/** The window after six such rounds, on a path whose shortest round trip is 20 ms. */
function framesAfterLosses(roundTripMs: number, gapMs: number, lost = 1) {
  const congestion = onPathOf(20)
  for (let at = 1000; at <= 6000; at += 1000) round(congestion, at, roundTripMs, gapMs, lost)
  round(congestion, 7000, roundTripMs, gapMs, 0)
  return windowFrames(congestion)
}

test('random loss leaves a window of eight frames', () => expect(framesAfterLosses(25, 3)).toBe(8))

test('so does random loss at a busy receiver, whose late acks come all at once', () =>
  expect(framesAfterLosses(70, 0)).toBe(8))

test('loss at a queue takes the window below three frames', () => expect(framesAfterLosses(70, 9)).toBeLessThan(3))

test('heavy loss at a queue takes it below one, and the route then waits between frames', () => {
  const congestion = onPathOf(20)
  let now = 0
  for (let at = 1000; at <= 10_000; at += 1000) now = round(congestion, at, 70, 9, 10)
  expect(windowFrames(congestion)).toBe(1 / 4)
  congestion.handleAcked(1, true, now)
  expect(congestion.resumeAt).toBe(now + 3 * 70)
})

test('a route that began behind a queue measures its base again, and then gives up the floor', () => {
  const congestion = onPathOf(70)
  for (let at = 1000; at <= 5000; at += 1000) round(congestion, at, 70, 9)
  expect(windowFrames(congestion)).toBe(2)
  congestion.handleRoundTrip(6000, 6020, 6020)
  expect(windowFrames(congestion)).toBe(8)
  round(congestion, 7000, 70, 9)
  expect(windowFrames(congestion)).toBeLessThan(5)
})

test('a path that has grown longer is not taken for a queue', () => {
  const congestion = onPathOf(20)
  for (let at = 1000; at <= 12_000; at += 1000) round(congestion, at, 70, 9, 0)
  for (let at = 13_000; at <= 15_000; at += 1000) round(congestion, at, 70, 9)
  expect(windowFrames(congestion)).toBe(8)
})

test('a route that sends only repairs does not stay at the small window with which it measures its base', () => {
  const congestion = new Congestion()
  const frames = () => congestion.windowBytes(1000, 1e6) / 1000
  let now = 0
  for (; frames() > 2 && now < 10_000; now += 200) {
    congestion.handleRoundTrip(now - 160, now, now)
    congestion.handleAcked(50, false, now)
    congestion.handleLoss(now - 100, now)
  }
  expect(frames()).toBe(2)
  congestion.handleAcked(2, false, now + 1000)
  expect(frames()).toBe(8)
})

test('a route that sends only repairs regains its window once the queue is forgotten', () => {
  const congestion = onPathOf(20)
  let now = 0
  for (let at = 1000; at <= 10_000; at += 1000) now = round(congestion, at, 70, 9, 10)
  expect(windowFrames(congestion)).toBe(1 / 4)
  for (let repair = 0; repair < 20; repair++) congestion.handleAcked(1, true, now + 30_000)
  expect(windowFrames(congestion)).toBeGreaterThan(4)
  expect(congestion.resumeAt).toBeLessThan(now + 30_000)
})
