import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Engine } from './engine.ts'
import { ShoalError } from './error.ts'
import { checkBatch } from './wire/batch.ts'
import { call } from './wire/call.ts'
import { decode } from './wire/codec.ts'
import { decodeFrame } from './wire/frame.ts'
import { message } from './wire/message.ts'
import { BINARY, dataAt, extrasAt, seqAt, sizeAt, subjectAt } from './wire/record.ts'
import { decodeValue, encodeValue } from './wire/value.ts'

/** SHOAL_FUZZ_SECONDS=600 turns the two fuzz tests into a long run, on a new seed. */
const FUZZ_MS = Number(process.env.SHOAL_FUZZ_SECONDS ?? 0) * 500
const FUZZ = FUZZ_MS > 0 ? { numRuns: 1e9, interruptAfterTimeLimit: FUZZ_MS } : { seed: 1, numRuns: 150 }
const IDS = ['aaaaaaaaaaaaaaaa', 'bbbbbbbbbbbbbbbb']

/** Two engines joined in memory. Time jumps to the next deadline. */
class Pair {
  now = 0
  readonly seqs: number[] = []
  /** Every frame that has been sent. */
  readonly wire: { to: number; bytes: Buffer }[] = []
  /** What the receiving side's sink throws at its next batch. */
  failure: Error | undefined
  onReport = (_code: string, cause: unknown): void => {
    throw cause
  }
  readonly engines = [0, 1].map(side => this.#engine(side))
  #delivered = 0

  constructor() {
    for (const [side, { members }] of this.engines.entries()) {
      members.handleLinkUp(IDS[1 - side], side === 0, 0)
      members.joining.handleSeeded(0)
    }
    const where = new Uint8Array(encodeValue({ n: { $gt: 1 } }))
    this.engines[1].members.announcer.add({ pattern: 'a.>', group: '', where: new Uint8Array(), note: '' })
    this.engines[1].members.announcer.add({ pattern: 'b', group: 'g', where, note: '' })
    this.run(500)
  }

  publish(size: number) {
    const { topics, outbox } = this.engines[0]
    const topic = topics.get('a.b', () => {})
    const extras = Buffer.from(encodeValue({ headers: { h: 'v' } }))
    const draft = { flags: BINARY, time: 1, subject: topic.bytes, following: 0, extras, payload: new Uint8Array(size) }
    outbox.append(draft, topics.select(topic, () => {}, undefined).audience)
  }

  run(forMs: number) {
    for (const end = this.now + forMs; this.now < end;) {
      // Work that a poll makes ready waits for the next one.
      const deadlines = [0, 1, 2].flatMap(() => this.engines.map(engine => engine.poll(this.now, this.now))).slice(-2)
      const frames = this.wire.slice(this.#delivered)
      this.#delivered = this.wire.length
      this.now = frames.length > 0 ? this.now + 1 : Math.min(end, Math.max(this.now + 1, Math.min(...deadlines)))
      for (const { to, bytes } of frames) this.inject(to, bytes)
    }
  }

  inject(to: number, bytes: Uint8Array) {
    this.engines[to].handleFrame('datagram', IDS[1 - to], bytes, false, this.now)
  }

  #engine(side: number) {
    const ignoring = (object: object) => new Proxy(object, { get: (target, name) => target[name] ?? (() => {}) }) as any
    const port = ignoring({
      receiveBufferBytes: 100_000,
      datagramBytes: () => 1400,
      pendingSeeds: () => [],
      report: (code, _message, cause) => code === 'INTERNAL' && this.onReport(code, cause),
      send: (_lane, _peer, parts) => this.wire.push({ to: 1 - side, bytes: Buffer.concat(parts) }),
    })
    const sink = ignoring({
      handleStatus: () => 0,
      handleBatch: (_from, _to, batch) => {
        const { failure } = this
        this.failure = undefined
        if (failure) throw failure
        for (let at = 0; at < batch.length; at += sizeAt(batch, at)) this.seqs.push(seqAt(batch, at))
      },
      standing: done => ({ done, progress: 0, missing: 0, fault: 'none' }),
    })
    const profile = {
      name: 'n',
      address: 'a',
      contact: 'c',
      lanes: ['datagram', 'stream'],
      multicast: false,
      store: '',
    }
    const settings: any = { id: IDS[side], profile, flow: 'wait', logMaxAgeMs: 60_000, logMaxBytes: 1e6, pastMs: 0 }
    return new Engine(settings, port, ignoring({ sinkFor: () => sink }), () => 0.5, 0)
  }
}

function conversation() {
  const pair = new Pair()
  for (const size of [0, 10, 5000, 10]) pair.publish(size)
  pair.run(3000)
  expect(pair.seqs).toEqual([1, 2, 3, 4])
  return pair
}

const damage = fc.record({
  frame: fc.nat(),
  edits: fc.array(fc.tuple(fc.oneof(fc.nat(60), fc.nat()), fc.oneof(fc.constantFrom(0, 127, 128, 255), fc.nat(255))), {
    maxLength: 5,
  }),
  keep: fc.option(fc.nat(200)),
  extra: fc.uint8Array({ maxLength: 20 }),
})

function damaged(original: Buffer, { edits, keep, extra }) {
  const bytes = Buffer.from(original)
  for (const [at, value] of edits) bytes[at % bytes.length] = value
  return Buffer.concat([bytes.subarray(0, keep ?? undefined), extra])
}

test('two engines deliver, confirm and fall quiet with no I/O, and ignore every frame repeated', () => {
  const pair = conversation()
  expect(pair.engines[0].outbox.awaited(4)).toEqual([])
  for (const { to, bytes } of pair.wire.slice()) pair.inject(to, bytes)
  pair.run(1000)
  expect(pair.seqs).toEqual([1, 2, 3, 4])
})

test.each([new ShoalError('STORE_FAILED', 'disk'), new ShoalError('MALFORMED', 'page'), new TypeError('bug')])(
  'a sink that throws %s is reported as an internal error, and the stream goes on',
  failure => {
    const pair = conversation()
    const reports: unknown[] = []
    pair.onReport = (...report) => void reports.push(report)
    pair.failure = failure
    for (const size of [10, 10]) {
      pair.publish(size)
      pair.run(500)
    }
    expect(reports).toEqual([['INTERNAL', failure]])
    expect([pair.engines[1].context.counters.malformedFrames, pair.seqs.at(-1)]).toEqual([0, 6])
  },
)

test('damaged bytes make a decoder throw MALFORMED, and nothing else', { timeout: FUZZ_MS + 60_000 }, () => {
  const { wire } = conversation()
  const readBatch = (batch: Uint8Array) => {
    checkBatch(batch, 0, Infinity)
    for (let at = 0; at < batch.length; at += sizeAt(batch, at)) {
      for (const read of [subjectAt, extrasAt, dataAt]) read(batch, at)
    }
  }
  const decoders = [decodeFrame, readBatch, decodeValue, bytes => decode(message, bytes), bytes => decode(call, bytes)]
  let refused = 0
  fc.assert(
    fc.property(fc.array(damage, { minLength: 20, maxLength: 20 }), damages => {
      for (const each of damages) {
        const { bytes } = wire[each.frame % wire.length]
        const tail = Buffer.from(decodeFrame(bytes).tail)
        for (const original of [bytes, tail, tail.subarray(17)].filter(({ length }) => length > 0)) {
          for (const decoder of decoders) {
            try {
              decoder(damaged(original, each))
            } catch (error) {
              if (!(error instanceof ShoalError && error.code === 'MALFORMED')) throw error
              refused++
            }
          }
        }
      }
    }),
    FUZZ,
  )
  expect(refused).toBeGreaterThan(0)
})

test(
  'damaged frames neither crash nor hang an engine, nor make it hold more than came',
  { timeout: FUZZ_MS + 60_000 },
  () => {
    const { wire } = conversation()
    fc.assert(
      fc.property(fc.array(damage, { minLength: 1, maxLength: 30 }), damages => {
        const pair = new Pair()
        const before = process.memoryUsage.rss()
        for (const each of damages) {
          const { to, bytes } = wire[each.frame % wire.length]
          pair.publish(each.frame % 3000)
          pair.inject(to, damaged(bytes, each))
          pair.run(2)
        }
        pair.run(1000)
        const came = pair.wire.reduce((sum, { bytes }) => sum + bytes.length + 256, damages.length * 2000)
        for (const { window } of pair.engines) expect(window.heldBytes).toBeLessThanOrEqual(came)
        expect(process.memoryUsage.rss() - before).toBeLessThan(200_000_000)
      }),
      FUZZ,
    )
  },
)
