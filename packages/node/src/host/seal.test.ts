import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Keyring } from './keyring.ts'
import { REPLAY_WINDOW, ReplayWindow } from './replay-window.ts'
import { SealCache } from './seal-cache.ts'
import { Opener, Sealer, senderOf } from './seal.ts'
import { FrameReader } from './stream-lane.ts'

const seeded = { seed: 1, numRuns: 200 }
const keyring = new Keyring({ keys: ['k'.repeat(32)] })
const identity = (id, mesh = 'default') => ({ id: id.padStart(16, '0'), mesh, version: 1, keyring })
const open = (opener, datagram) => opener.open(senderOf(datagram), datagram)

test('the replay window agrees with a set of everything seen', () => {
  const steps = fc.array(
    fc.oneof(
      fc.integer({ min: -3, max: 3 }),
      fc.integer({ min: -20_000, max: 20_000 }),
      fc.constantFrom(REPLAY_WINDOW, -REPLAY_WINDOW, 1 - REPLAY_WINDOW),
    ),
    { maxLength: 200, size: 'max' },
  )
  fc.assert(
    fc.property(fc.constantFrom(0, 2 ** 32 - 100, 2 ** 47), steps, (floor, moves) => {
      const window = new ReplayWindow(floor)
      const seen = new Set()
      let highest = floor
      for (const move of moves) {
        const counter = Math.max(0, highest + move)
        const fresh = counter > floor && counter > highest - REPLAY_WINDOW && !seen.has(counter)
        expect(window.isFresh(counter)).toBe(fresh)
        if (!fresh) continue
        window.mark(counter)
        seen.add(counter)
        highest = Math.max(highest, counter)
      }
    }),
    seeded,
  )
})

test('what is sealed opens once, on its own channel and in its own mesh', () => {
  const sealer = new Sealer(identity('a'))
  const opener = new Opener(identity('b'), 'one')
  const others = [
    new Opener(identity('b'), 'two'),
    new Opener(identity('b', 'other'), 'one'),
    new Opener(identity('a'), 'one'),
  ]
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ maxLength: 100 })), parts => {
      const datagram = Buffer.concat(sealer.seal('one', parts))
      for (const other of others) expect(open(other, datagram)).toBeUndefined()
      expect(open(opener, datagram)).toEqual(Buffer.concat(parts))
      expect(open(opener, datagram)).toBeUndefined()
    }),
    seeded,
  )
})

test('a sender that has gone quiet still cannot be replayed, and can speak again', () => {
  const sealer = new Sealer(identity('a'))
  const opener = new Opener(identity('b'), 'one')
  const seal = () => Buffer.concat(sealer.seal('one', [Buffer.of(1)]))
  const old = seal()
  open(opener, old)
  opener.sweep()
  opener.sweep()
  expect([open(opener, old), open(opener, seal()), open(opener, old)]).toEqual([undefined, Buffer.of(1), undefined])
})

test('a frame is sealed once for many peers, whether they take turns by the frame or by the burst', () => {
  const sealer = new Sealer(identity('a'))
  const cache = new SealCache(sealer, 'one')
  const burst = () => Array.from({ length: 40 }, () => [Buffer.alloc(1000)])
  const sealsFor = send => {
    const before = sealer.counter
    send(burst(), ['b', 'c', 'd'])
    return sealer.counter - before
  }
  const byFrame = (frames, peers) => frames.forEach(frame => peers.forEach(peer => cache.sealFor(peer, frame)))
  const byBurst = (frames, peers) => peers.forEach(peer => frames.forEach(frame => cache.sealFor(peer, frame)))
  expect(sealsFor(byFrame)).toBe(40)
  sealsFor(byBurst)
  expect(sealsFor(byBurst)).toBe(40)
})

test('a frame is sealed again for a peer that has had it, and when its counter has grown old', () => {
  const sealer = new Sealer(identity('a'))
  const cache = new SealCache(sealer, 'one')
  const frame = [Buffer.of(1)]
  const first = cache.sealFor('b', frame)
  const second = cache.sealFor('b', frame)
  expect(second).not.toEqual(first)
  for (let count = 0; count < REPLAY_WINDOW / 2; count++) sealer.seal('two', [])
  expect(cache.sealFor('c', frame)).not.toEqual(second)
})

test('arbitrary bytes open as nothing', () => {
  const opener = new Opener(identity('b'), 'one')
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 80, size: 'max' }), bytes => open(opener, Buffer.from(bytes)) === undefined),
    seeded,
  )
})

test('stream frames come out whole however the bytes are cut, and an overlong one is refused', () => {
  fc.assert(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 600, size: 'max' })),
      fc.integer({ min: 1, max: 700 }),
      (frames, step) => {
        const bytes = Buffer.concat(frames.flatMap(frame => [Buffer.of(frame.length >> 8, frame.length & 255), frame]))
        const read = []
        const reader = new FrameReader(frame => read.push(new Uint8Array(frame)))
        for (let at = 0; at < bytes.length; at += step) reader.read(bytes.subarray(at, at + step))
        expect(read).toEqual(frames.filter(frame => frame.length > 0))
        expect(reader.read(Buffer.of(255, 255))).toBe(false)
      },
    ),
    { ...seeded, numRuns: 50 },
  )
})
