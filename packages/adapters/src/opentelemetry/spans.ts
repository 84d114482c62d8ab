// Names and attributes follow OpenTelemetry's semantic conventions for messaging spans.
import { SpanKind, SpanStatusCode, context, trace } from '@opentelemetry/api'
import type { Attributes, Context, Link, Span, Tracer } from '@opentelemetry/api'

export interface Operation {
  name: string
  type: 'send' | 'receive' | 'process'
  /** A subject, a template for one, or a queue. */
  destination?: string
  attributes?: Attributes
  links?: Link[]
  parent?: Context
  startTime?: Date
}

const KINDS = { send: SpanKind.PRODUCER, receive: SpanKind.CLIENT, process: SpanKind.CONSUMER }

export function startSpan(tracer: Tracer, operation: Operation): Span {
  const { name, type, destination, links, parent, startTime } = operation
  const attributes = {
    'messaging.system': 'shoal',
    'messaging.operation.name': name,
    'messaging.operation.type': type,
    ...operation.attributes,
  }
  const title = destination === undefined ? name : `${name} ${destination}`
  return tracer.startSpan(title, { kind: KINDS[type], attributes, links, startTime }, parent)
}

/** Runs `work` as the active span, which ends with it. Work that returns no promise stays synchronous. */
export function inSpan<Result>(tracer: Tracer, operation: Operation, work: (span: Span) => Result): Result {
  const span = startSpan(tracer, operation)
  const fail = (error: unknown): never => {
    endWithError(span, error)
    throw error
  }
  const finish = <Value>(value: Value): Value => {
    span.end()
    return value
  }
  let result: Result
  try {
    result = context.with(trace.setSpan(operation.parent ?? context.active(), span), work, undefined, span)
  } catch (error) {
    return fail(error)
  }
  const pending = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function'
  return pending ? (Promise.resolve(result).then(finish, fail) as Result) : finish(result)
}

export function endWithError(span: Span, error: unknown): void {
  const { code, name, message } = Object(error) as Partial<Error> & { code?: unknown }
  const text = typeof error === 'string' ? error : message
  span.setAttribute('error.type', typeof code === 'string' ? code : (name ?? '_OTHER'))
  if (text !== undefined) span.recordException(error as Error | string)
  span.setStatus({ code: SpanStatusCode.ERROR, message: text })
  span.end()
}
