import fc from 'fast-check'
import { expect, test } from 'vitest'
import { toContent, toPayload } from '../mapping.ts'
import { decodeHeaders, encodeHeaders } from './headers.ts'
import { Parser, ProtocolError } from './parser.ts'

const SESSION = Buffer.from(
  'CONNECT {"name":"a b"}\r\nping\r\nSUB a.* 1\r\nsub\ta.>  g 2\r\nPUB a.é 4\r\n\r\n\r\n\r\nPUB a.b r 0\r\n\r\n' +
    'HPUB a.c 18 20\r\nNATS/1.0\r\nA: b\r\n\r\nhi\r\nUNSUB 1\r\nUNSUB 2 5\r\nPONG\r\n',
)
const OPERATIONS = [
  { verb: 'CONNECT', options: { name: 'a b' } },
  { verb: 'PING' },
  { verb: 'SUB', pattern: 'a.*', sid: '1' },
  { verb: 'SUB', pattern: 'a.>', group: 'g', sid: '2' },
  { verb: 'PUB', subject: 'a.é', payload: Buffer.from('\r\n\r\n') },
  { verb: 'PUB', subject: 'a.b', reply: 'r', payload: Buffer.alloc(0) },
  { verb: 'PUB', subject: 'a.c', headers: Buffer.from('NATS/1.0\r\nA: b\r\n\r\n'), payload: Buffer.from('hi') },
  { verb: 'UNSUB', sid: '1', max: 0 },
  { verb: 'UNSUB', sid: '2', max: 5 },
  { verb: 'PONG' },
]

test('the operations are the same wherever the bytes are cut', () => {
  const cuts = fc.array(fc.nat(SESSION.length), { maxLength: 60 })
  const property = fc.property(cuts, points => {
    const edges = [0, ...points.toSorted((a, b) => a - b), SESSION.length]
    const parser = new Parser(100)
    expect(edges.slice(1).flatMap((end, at) => [...parser.read(SESSION.subarray(edges[at], end))])).toEqual(OPERATIONS)
  })
  fc.assert(property, { seed: 1, numRuns: 200 })
})

test.each([
  ['GET / HTTP/1.1\r\n', 'Unknown Protocol Operation'],
  ['PUB a 101\r\n', 'Maximum Payload Violation'],
  ['PUB a -1\r\n', 'Parser Error'],
  ['PUB a 1\r\nxyz\r\n', 'Parser Error'],
  ['HPUB a 5 4\r\n', 'Parser Error'],
  ['SUB a\r\n', 'Parser Error'],
  ['CONNECT {\r\n', 'Parser Error'],
  ['PUB '.padEnd(5000, 'a'), 'Maximum Control Line Exceeded'],
])('bad input %# is refused with the error that clients know', (text, message) => {
  expect(() => [...new Parser(100).read(Buffer.from(text))]).toThrow(new ProtocolError(message))
})

test('repeated headers survive the mesh, and no header can add another', () => {
  const block = 'NATS/1.0\r\nA: 1\r\nA: 2\r\nb: x: y\r\n\r\n'
  expect(encodeHeaders(decodeHeaders(Buffer.from(block)))).toBe(block)
  expect(encodeHeaders({ 'a: b\r\n': 'x\r\nOther: y' })).toBe(
    'NATS/1.0\r\na%3a%20b%0d%0a: x\r\na%3a%20b%0d%0a: Other: y\r\n\r\n',
  )
})

test('payloads are bytes unless declared as JSON, and values leave as JSON', () => {
  const toData = (...args: Parameters<typeof toContent>) => toContent(...args).data
  const json = Buffer.from('{"id": 9007199254740993}')
  expect(toData(json, undefined, false)).toBe(json)
  expect(toData(json, { 'content-type': 'application/json' }, false)).toEqual({ id: 9007199254740993n })
  expect(toData(Buffer.from('{'), undefined, true)).toEqual(Buffer.from('{'))
  expect(
    ['text', { id: 2n ** 60n, set: new Set([1]) }, undefined].map(data => String(toPayload({ data, headers: {} }))),
  ).toEqual(['text', '{"id":1152921504606846976,"set":{"$set":[1]}}', ''])
})
