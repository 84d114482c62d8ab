import { trace } from '@opentelemetry/api'
import type { TracerProvider } from '@opentelemetry/api'
import { ShoalError } from '@shoal/node'
import type { Node } from '@shoal/node'
import { checkNode } from '../check-node.ts'
import { traceQueues, traceSubscriptions } from './consuming.ts'
import { tracePublishing } from './publishing.ts'

/** Registered, so that the two module formats do not each wrap a node. */
const INSTRUMENTED = Symbol.for('shoalmesh.instrumented')

export interface InstrumentOptions {
  /** The default is the global one. */
  tracerProvider?: TracerProvider
}

/** Traces what the node publishes from now on, and the subscriptions and queues that it opens. Returns the node. */
export function instrument<Instrumented extends Node>(
  node: Instrumented,
  options: InstrumentOptions = {},
): Instrumented {
  checkNode('instrument', node)
  const { tracerProvider = trace, ...unknown } = options
  if (Object.keys(unknown).length > 0 || typeof tracerProvider?.getTracer !== 'function')
    throw new ShoalError('INVALID_OPTION', 'The only option of instrument is `tracerProvider`, a tracer provider.')
  if (INSTRUMENTED in node) return node
  Object.defineProperty(node, INSTRUMENTED, { value: true })
  const tracer = tracerProvider.getTracer('shoalmesh')
  tracePublishing(node, tracer)
  traceSubscriptions(node, tracer)
  traceQueues(node, tracer)
  return node
}
