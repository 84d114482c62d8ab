import fc from 'fast-check'
import { expect, test } from 'vitest'
import { TransactionGate } from '../recovery/transactions.ts'
import { checkBatch, joinBatches } from '../wire/batch.ts'
import { decodeFrame } from '../wire/frame.ts'
import { BINARY, TRANSACTION, dataAt, seqAt, sizeAt } from '../wire/record.ts'
import { Assembler } from './assembler.ts'
import { Framer, wholePiece } from './framer.ts'
import { Log } from './log.ts'

const ID = '0123456789abcdef'
const MINE: any = { remote: true }
const OTHERS: any = { remote: true }

const draft = (size: number, fill: number, following?: number) => ({
  flags: following === undefined ? BINARY : BINARY | TRANSACTION,
  time: 0,
  subject: Buffer.from('s'),
  following: following ?? 0,
  extras: undefined,
  payload: new Uint8Array(size).fill(fill),
})

function framesOf(log: Log, maxBytes: number) {
  const framer = new Framer(log, ID, 'events')
  const reader = { receiver: ID, addressed: false, skipTo: 0, maxBytes, wants: audience => audience === MINE }
  const frames: Buffer[] = []
  for (const pieces = [wholePiece(0, log.head)]; pieces.length > 0;) {
    const { parts, rest } = framer.frame(pieces.shift()!, reader)
    frames.push(Buffer.concat(parts))
    pieces.unshift(...rest)
  }
  return frames
}

function recordsIn(batch: Uint8Array) {
  const records: [number, Uint8Array][] = []
  for (let at = 0; at < batch.length; at += sizeAt(batch, at))
    records.push([seqAt(batch, at), dataAt(batch, at) as Uint8Array])
  return records
}

test('frames of any size, in any order and repeated, give back exactly the reader’s events', () => {
  const event = fc.record({
    size: fc.oneof({ weight: 9, arbitrary: fc.nat(300) }, { weight: 1, arbitrary: fc.nat(70_000) }),
    mine: fc.boolean(),
    seal: fc.boolean(),
  })
  fc.assert(
    fc.property(
      fc.array(event, { minLength: 1, maxLength: 60 }),
      fc.integer({ min: 600, max: 65_000 }),
      fc.infiniteStream(fc.nat()),
      (events, maxBytes, random) => {
        const log = new Log()
        for (const [i, { size, mine, seal }] of events.entries()) {
          log.append(draft(size, i), mine ? MINE : OTHERS)
          if (seal) log.seal(0)
        }
        log.seal(0)
        const frames = framesOf(log, maxBytes)
        expect(Math.max(...frames.map(frame => frame.length))).toBeLessThanOrEqual(maxBytes)

        const assembler = new Assembler()
        const shuffled = [...frames, ...frames]
          .map(frame => ({ frame, rank: random.next().value }))
          .toSorted((a, b) => a.rank - b.rank)
        for (const { content, tail } of shuffled.map(({ frame }) => decodeFrame(frame))) {
          if (content.type === 'fragment') assembler.holdFragment(content.body, tail)
          else if (content.type === 'data') assembler.hold({ ...content.body, batch: tail })
        }
        const batches: Uint8Array[] = []
        let position = 0
        for (let next = assembler.take(0); next; next = assembler.take((position = next.to))) batches.push(next.batch)

        expect([position, assembler.bytes]).toEqual([events.length, 0])
        checkBatch(joinBatches(batches), 0, position)
        expect(
          recordsIn(joinBatches(batches)).map(([seq, data]) => [
            seq,
            data.length,
            data.every(byte => byte === seq - 1),
          ]),
        ).toEqual(events.flatMap(({ size, mine }, i) => (mine ? [[i + 1, size, true]] : [])))
      },
    ),
    { seed: 1, numRuns: 200 },
  )
})

test('a frame that leaves out another node’s events names its receiver, so nobody else can take it as cover', () => {
  const log = new Log()
  log.append(draft(1, 0), MINE)
  log.seal(0)
  expect(decodeFrame(framesOf(log, 1400)[0]).receiver).toBe('0000000000000000')
  log.append(draft(1, 0), OTHERS)
  log.seal(0)
  expect(decodeFrame(framesOf(log, 1400)[0]).receiver).toBe(ID)
})

test('the gate lets a transaction through only when the stream is covered to its end', () => {
  const log = new Log()
  log.append(draft(10, 0), MINE)
  log.appendTransaction(
    [3, 2, 1, 0].map(following => ({ draft: draft(400, 0, following), audience: following === 0 ? OTHERS : MINE })),
  )
  log.seal(0)
  const gate = new TransactionGate(0)
  const passed = [
    [0, 2],
    [2, 3],
    [3, 4],
    [4, 5],
  ].map(([from, to]) => {
    const covered = gate.pass(to, joinBatches(log.cut(from, to, Infinity, audience => audience === MINE).parts))
    return covered && [covered.to, recordsIn(covered.batch).map(([seq]) => seq)]
  })
  expect(passed).toEqual([[1, [1]], undefined, undefined, [5, [2, 3, 4]]])
})
