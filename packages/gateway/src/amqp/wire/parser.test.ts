import fc from 'fast-check'
import { expect, test } from 'vitest'
import { toDeadLetter, wouldCycle } from '../routing/deaths.ts'
import { fromEvent, keysOf, toEvent } from '../routing/message.ts'
import { AmqpError } from './errors.ts'
import { Parser, type Command } from './parser.ts'
import { comparable } from './table.ts'

const SECONDS = Number(process.env.SHOAL_FUZZ_SECONDS ?? 0)
const SEED = Number(process.env.SHOAL_FUZZ_SEED ?? 1)
const RUNS = SECONDS ? { numRuns: Infinity, interruptAfterTimeLimit: SECONDS * 1000 } : { numRuns: 1000 }

const join = (...parts: (Uint8Array | number[])[]) => Buffer.concat(parts.map(part => Buffer.from(part)))
const long = (value: number) => [24, 16, 8, 0].map(shift => (value >>> shift) & 255)
const sized = (bytes: Uint8Array) => join(long(bytes.length), bytes)
const frame = (type: number, channel: number, payload: Uint8Array) => join([type, 0, channel], sized(payload), [0xce])

const text = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 5 }), fc.constantFrom('CC', 'x-death', 'count', 'queue'))
const name = text.map(value => join([Buffer.byteLength(value)], Buffer.from(value)))
const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length })
const tagged = (type: string, value: fc.Arbitrary<Uint8Array>) => value.map(rest => join([type.charCodeAt(0)], rest))
const SIZES = { V: 0, t: 1, b: 1, B: 1, s: 2, u: 2, I: 4, i: 4, f: 4, D: 5, l: 8, L: 8, d: 8, T: 8 }

const { table } = fc.letrec<{ table: Buffer; field: Buffer }>(tie => ({
  table: fc.array(fc.tuple(name, tie('field')), { maxLength: 3 }).map(entries => sized(join(...entries.flat()))),
  field: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(...Object.entries(SIZES).map(([type, size]) => tagged(type, bytes(size)))),
    tagged(
      'S',
      text.map(value => sized(Buffer.from(value))),
    ),
    tagged('F', tie('table')),
    tagged(
      'A',
      fc.array(tie('field'), { maxLength: 3 }).map(fields => sized(join(...fields))),
    ),
  ),
}))

const PROPERTIES = [name, name, table, bytes(1), bytes(1), name, name, name, name, bytes(8), name, name, name, name]
const properties = fc.tuple(...PROPERTIES.map(value => fc.option(value, { freq: 2 }))).map(values => {
  const flags = values.reduce((sum, value, i) => (value ? sum | (0x8000 >> i) : sum), 0)
  return join([flags >> 8, flags & 255], ...values.filter(value => value !== null))
})

const channel = fc.integer({ min: 1, max: 3 })
const message = fc
  .tuple(channel, name, name, properties, fc.array(fc.uint8Array({ minLength: 1 }), { maxLength: 3 }))
  .map(([on, exchange, key, props, pieces]) => ({
    content: [props, join(...pieces)],
    bytes: join(
      frame(1, on, join([0, 60, 0, 40, 0, 0], exchange, key, [0])),
      frame(2, on, join([0, 60, 0, 0], long(0), long(join(...pieces).length), props)),
      ...pieces.map(piece => frame(3, on, piece)),
    ),
  }))
const methodOf = (head: number[], ...fields: fc.Arbitrary<Uint8Array>[]) =>
  fc
    .tuple(channel, ...fields)
    .map(([on, ...values]) => ({ content: undefined, bytes: frame(1, on, join(head, ...values)) }))
const command = fc.oneof(
  { arbitrary: message, weight: 4 },
  methodOf([0, 10, 0, 11], table, name, fc.uint8Array().map(sized), name),
  methodOf([0, 50, 0, 10, 0, 0], name, bytes(1), table),
  methodOf([0, 40, 0, 30, 0, 0], name, name, name, bytes(1), table),
  methodOf([0, 60, 0, 80], bytes(9)),
)
const session = fc
  .array(fc.tuple(command, fc.integer({ min: 1, max: 2 })), { minLength: 1, maxLength: 4 })
  .map(repeats => repeats.flatMap(([each, times]) => Array.from({ length: times }, () => each)))
const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 255, 0xce))
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 2 })), { minLength: 1, maxLength: 4 })

/** What the parser makes of the bytes, given in pieces of these sizes in turn. Any error but a refusal is thrown. */
function parse(stream: Buffer, sizes: number[]): (Command | string)[] {
  const parser = Object.assign(new Parser(), { maxChannel: 3, maxFrameBytes: 131_072 })
  const results: (Command | string)[] = []
  try {
    for (let at = 0, i = 0; at < stream.length; i++)
      for (const each of parser.read(Buffer.from(stream.subarray(at, (at += sizes[i % sizes.length])))))
        results.push(each)
  } catch (error) {
    if (!(error instanceof AmqpError)) throw error
    results.push(error.message)
  }
  return results
}

/** Whatever the parser lets through must not break what reads it later. */
function use(result: Command | string): void {
  if (typeof result === 'string' || result.kind !== 'message') return
  const sent = { ...result.method, properties: result.properties, body: result.body }
  for (const field of sent.properties.headers.values()) comparable(field)
  const event = { ...toEvent(sent, 'id', true, 'never'), publisher: 'id', subject: 's' }
  expect(fromEvent(event as never, String).properties.bytes.equals(sent.properties.bytes)).toBe(true)
  const [letter] = toDeadLetter(sent, { name: 'q', args: {} } as never, 'expired')
  expect(wouldCycle(letter, 'q')).toBe(true)
  try {
    keysOf(letter)
  } catch (error) {
    expect(error).toBeInstanceOf(AmqpError)
  }
}

test(
  'sound frames give their commands, and damaged ones commands or a refusal, however the bytes are cut',
  { timeout: (SECONDS + 60) * 1000 },
  () => {
    const pieces = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 })
    const property = fc.property(
      session,
      fc.array(damage, { minLength: 5, maxLength: 5 }),
      pieces,
      (commands, damages, sizes) => {
        const sound = join(Buffer.from('AMQP\0\0\x09\x01'), ...commands.map(each => each.bytes))
        const [, ...results] = parse(sound, sizes) as any[]
        expect(
          results.map(({ kind, properties, body }) => (kind === 'method' ? undefined : [properties?.bytes, body])),
        ).toEqual(commands.map(({ content }) => content))
        results.forEach(use)

        for (const edits of damages) {
          const damaged = [...sound]
          for (const [at, removed, added] of edits) damaged.splice(at % damaged.length, removed, ...added)
          const whole = parse(Buffer.from(damaged), [Infinity])
          expect(parse(Buffer.from(damaged), sizes)).toEqual(whole)
          whole.forEach(use)
        }
      },
    )
    const details = fc.check(property, { seed: SEED, ...RUNS })
    if (details.failed) throw new Error(fc.defaultReportMessage(details), { cause: details.errorInstance })
    if (SECONDS) console.log(`seed ${SEED}: ${details.numRuns} sessions, each damaged five times`)
  },
)

test('tables nested past the limit are refused, not followed', () => {
  let nested = sized(Buffer.alloc(0))
  for (let depth = 0; depth < 5000; depth++) nested = sized(join([0, 70], nested))
  const stream = join(Buffer.alloc(8), frame(1, 1, join([0, 50, 0, 10, 0, 0, 0, 0], nested)))
  expect(parse(stream, [Infinity]).at(-1)).toMatch(/FRAME_ERROR.*64 deep/)
})
