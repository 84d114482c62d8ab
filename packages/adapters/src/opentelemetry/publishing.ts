import { context, propagation, trace } from '@opentelemetry/api'
import type { Context, Tracer } from '@opentelemetry/api'
import type { EventType, Node, PublishOptions, Transaction } from '@shoal/node'
import { inSpan } from './spans.ts'
import type { Operation } from './spans.ts'
import { wrap } from './wrap.ts'

const OPERATIONS = { publish: 'send', request: 'request', requestMany: 'request' } as const

/** Each call is a producer span, whose context goes in the headers. A request's span lasts until its answer. */
export function tracePublishing(node: Node, tracer: Tracer): void {
  for (const [method, name] of Object.entries(OPERATIONS)) {
    wrap(node, method as keyof typeof OPERATIONS, send => (target, data, options) => {
      const operation: Operation = { name, type: 'send', parent: parentFor(options), ...destinationOf(target) }
      return inSpan(tracer, operation, span =>
        send(target, data, withContext(options, trace.setSpan(operation.parent!, span))),
      )
    })
  }
  wrap(node, 'transaction', transact => (build, options) => {
    if (typeof build !== 'function') return transact(build, options)
    return inSpan(tracer, { name: 'send', type: 'send' }, span => {
      const carried = trace.setSpan(context.active(), span)
      let count = 0
      const traced = (transaction: Transaction): Transaction => ({
        publish(target: string | EventType, data?: unknown, each?: PublishOptions) {
          transaction.publish(target as string, data, withContext(each, carried))
          span.setAttribute('messaging.batch.message_count', ++count)
        },
        retract: subject => transaction.retract(subject),
      })
      return transact((transaction: Transaction) => build(traced(transaction)), options)
    })
  })
}

function destinationOf(target: string | EventType): Pick<Operation, 'destination' | 'attributes'> {
  const destination: unknown = typeof target === 'string' ? target : target?.subject
  if (typeof destination !== 'string') return {}
  const templated = typeof target !== 'string' && target.pattern !== destination
  return { destination, attributes: { [`messaging.destination.${templated ? 'template' : 'name'}`]: destination } }
}

/** Outside any span, a trace that the caller has put in the headers goes on. */
function parentFor(options: PublishOptions | undefined): Context {
  const active = context.active()
  return trace.getSpan(active) || !isRecord(options?.headers) ? active : propagation.extract(active, options.headers)
}

/** Options of the wrong kind are passed on as they are, for the node to refuse. */
function withContext(options: PublishOptions | undefined = {}, carried: Context): PublishOptions {
  if (!isRecord(options) || (options.headers !== undefined && !isRecord(options.headers))) return options
  const headers = { ...options.headers }
  propagation.inject(carried, headers)
  return Object.keys(headers).length > 0 ? { ...options, headers } : options
}

function isRecord(value: unknown): value is object {
  return Object.prototype.toString.call(value) === '[object Object]'
}
