// One trace crosses a publish and the request that its handler makes.
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { createNode } from 'shoalmesh'
import { instrument } from 'shoalmesh/opentelemetry'

const exporter = new InMemorySpanExporter()
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
provider.register()

const mesh = 'example-opentelemetry'
const prices = instrument(await createNode({ mesh }))
await prices.subscribe('price.get', event => event.respond(187))
const billing = instrument(await createNode({ mesh }))
await billing.subscribe('orders.created', event => billing.request('price.get', event.data.symbol))
const shop = instrument(await createNode({ mesh }))
await shop.publish('orders.created', { symbol: 'AAPL' })
for (const node of [shop, billing, prices]) await node.close()

await provider.forceFlush()
function print(parentId, indent) {
  for (const span of exporter.getFinishedSpans()) {
    if (span.parentSpanContext?.spanId !== parentId) continue
    console.log(indent + span.name)
    print(span.spanContext().spanId, `${indent}  `)
  }
}
print(undefined, '')
