import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { instrument } from '@shoal/adapters/opentelemetry'
import { defineEvent } from '@shoal/node'
import { beforeEach, expect, test } from 'vitest'
import { z } from 'zod'
import { mesh, until } from '../mesh.ts'

const exporter = new InMemorySpanExporter()
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()
beforeEach(() => exporter.reset())

const within = <T>(name: string, work: () => T) =>
  trace.getTracer('test').startActiveSpan(name, async span => {
    try {
      return await work()
    } finally {
      span.end()
    }
  })
const named = (name: string) => exporter.getFinishedSpans().filter(span => span.name === name)
const byId = (id?: string) => exporter.getFinishedSpans().find(span => span.spanContext().spanId === id)
const lineage = (span): string[] => (span ? [...lineage(byId(span.parentSpanContext?.spanId)), span.name] : [])
const linked = span => span.links.map(link => byId(link.context.spanId)?.name)

async function pair() {
  const { node, store } = mesh()
  return { a: instrument(instrument(await node())), b: instrument(await node()), node, store }
}

test('a trace crosses a publish and the request that its handler makes', async () => {
  const { a, b } = await pair()
  await a.subscribe('price', async event => event.respond(await within('look up', () => 7)))
  await within('start-up', () => b.subscribe('orders.*', () => b.request('price'), { group: 'billing' }))
  const options = Object.freeze({ headers: Object.freeze({ own: 'kept' }) })
  await within('checkout', () => a.publish('orders.new', 1, options))
  await until(() => named('process orders.new').length && named('process price').length)
  expect(lineage(named('look up')[0])).toEqual([
    'checkout',
    'send orders.new',
    'process orders.new',
    'request price',
    'process price',
    'look up',
  ])
  const common = { 'messaging.system': 'shoal', 'messaging.destination.name': 'orders.new' }
  expect(named('send orders.new')).toMatchObject([
    { kind: SpanKind.PRODUCER, attributes: { ...common, 'messaging.operation.type': 'send' } },
  ])
  expect(named('process orders.new')[0]).toMatchObject({
    kind: SpanKind.CONSUMER,
    attributes: { ...common, 'messaging.operation.type': 'process', 'messaging.consumer.group.name': 'billing' },
  })
})

test('an untraced event begins a trace, whatever was active at the subscribe', async () => {
  const { b, node } = await pair()
  await within('start-up', () => b.subscribe('x', () => {}))
  await (await node()).publish('x')
  await until(() => named('process x').length)
  expect(lineage(named('process x')[0])).toEqual(['process x'])
})

test('failures mark their spans, and reach the caller as before', async () => {
  const { a, b } = await pair()
  await b.subscribe('x', () => {
    throw new RangeError('too far')
  })
  await expect(a.request('x')).rejects.toMatchObject({ code: 'RESPONDER_FAILED' })
  await expect(a.publish('y', 1, { headers: 'a' } as never)).rejects.toMatchObject({ code: 'INVALID_OPTION' })
  const failures = ['process x', 'request x', 'send y'].map(name => named(name)[0])
  expect(failures.map(({ status, attributes }) => [status.code, attributes['error.type']])).toEqual(
    ['RangeError', 'RESPONDER_FAILED', 'INVALID_OPTION'].map(type => [SpanStatusCode.ERROR, type]),
  )
})

test('typed events, transactions and loops', async () => {
  const { a, b } = await pair()
  const Order = defineEvent('orders.{region}', z.object({ region: z.string() }))
  const loop = await b.subscribe(Order)
  await a.publish(Order, { region: 'eu' }, { headers: { own: 'kept' } })
  await a.transaction(transaction => transaction.publish(Order, { region: 'us' }))
  const seen: unknown[] = []
  for await (const { headers } of loop) if (seen.push(headers.own) === 2) break
  expect([seen, loop.active]).toEqual([['kept', undefined], false])
  expect(lineage(named('process orders.eu')[0])).toEqual(['send orders.{region}', 'process orders.eu'])
  expect(lineage(named('process orders.us')[0])).toEqual(['send', 'process orders.us'])
})

test('each try of a job is a child of its publish; a batch and a get link to theirs', async () => {
  const { a, b, store } = await pair()
  await store()
  const [mail, rows] = await Promise.all(['mail', 'rows'].map(name => b.queue(name, { subjects: [name], backoff: 1 })))
  await mail.consume(job => job.attempt === 1 && Promise.reject(new Error('busy')))
  for (const subject of ['mail', 'rows', 'rows', 'rows']) await a.publish(subject, 1, { stored: true })
  await until(async () => (await rows.info()).ready === 3)
  await (await rows.get())!.ack()
  await rows.consumeBatch(() => {}, { size: 2 })
  await until(() => named('process mail').length === 2 && named('process rows').length)
  expect(named('process mail').map(span => [lineage(span), span.attributes['messaging.shoal.attempt']])).toEqual(
    [1, 2].map(attempt => [['send mail', 'process mail'], attempt]),
  )
  expect(linked(named('receive rows')[0])).toEqual(['send rows'])
  expect(linked(named('process rows')[0])).toEqual(['send rows', 'send rows'])
})
