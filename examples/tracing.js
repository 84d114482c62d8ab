// Carries an OpenTelemetry trace across a publish, in the event's headers.
import { ROOT_CONTEXT, SpanKind, context, propagation, trace } from '@opentelemetry/api'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { createNode } from 'shoalmesh'

const exporter = new InMemorySpanExporter()
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
provider.register()
const tracer = trace.getTracer('example')

function publishTraced(node, subject, data) {
  return tracer.startActiveSpan(`send ${subject}`, { kind: SpanKind.PRODUCER }, span => {
    const headers = {}
    propagation.inject(context.active(), headers)
    return node.publish(subject, data, { headers }).finally(() => span.end())
  })
}

function traced(handler) {
  return event => {
    const parent = propagation.extract(ROOT_CONTEXT, event.headers)
    return tracer.startActiveSpan(`process ${event.subject}`, { kind: SpanKind.CONSUMER }, parent, async span => {
      try {
        await handler(event)
      } finally {
        span.end()
      }
    })
  }
}

const mesh = 'example-tracing'
const billing = await createNode({ mesh })
await billing.subscribe(
  'orders.created',
  traced(event => console.log(`billing order ${event.data.id}`)),
)
const shop = await createNode({ mesh })
await publishTraced(shop, 'orders.created', { id: 7 })
await shop.close()
await billing.close()

await provider.forceFlush()
const spans = exporter.getFinishedSpans()
for (const { name, parentSpanContext } of spans) {
  const parent = spans.find(span => span.spanContext().spanId === parentSpanContext?.spanId)
  console.log(parent ? `"${name}" is a child of "${parent.name}"` : `"${name}" begins the trace`)
}
