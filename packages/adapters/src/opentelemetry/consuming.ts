import { ROOT_CONTEXT, propagation, trace } from '@opentelemetry/api'
import type { Attributes, Link, Span, Tracer } from '@opentelemetry/api'
import type { Event, Job, Node, Queue, SubscribeOptions, Subscription } from '@shoal/node'
import { endWithError, inSpan, startSpan } from './spans.ts'
import type { Operation } from './spans.ts'
import { wrap } from './wrap.ts'

export function traceSubscriptions(node: Node, tracer: Tracer): void {
  wrap(node, 'subscribe', subscribe => async (target, second, third) => {
    const handled = typeof second === 'function'
    const options: SubscribeOptions | undefined = handled ? third : (second ?? third)
    const attributes = {
      'messaging.consumer.group.name': options?.group,
      'messaging.destination.subscription.name': options?.durable,
    }
    if (handled) return subscribe(target, traced(tracer, second, attributes), third)
    const subscription: Subscription = await subscribe(target, second, third)
    traceLoop(subscription, tracer, attributes)
    return subscription
  })
}

export function traceQueues(node: Node, tracer: Tracer): void {
  wrap(node, 'queue', open => async (name, options) => {
    const queue: Queue = await open(name, options)
    const attributes = { 'messaging.destination.subscription.name': queue.name }
    wrap(queue, 'consume', consume => (handler, each) => consume(traced(tracer, handler, attributes), each))
    // A batch has many producers, so it links to them all and is the child of none.
    wrap(queue, 'consumeBatch', consume => (handler, each) => {
      if (typeof handler !== 'function') return consume(handler, each)
      return consume((jobs: Job[]) => {
        const operation: Operation = {
          name: 'process',
          type: 'process',
          destination: queue.name,
          attributes: { ...attributes, 'messaging.batch.message_count': jobs.length },
          links: jobs.flatMap(linksOf),
          parent: ROOT_CONTEXT,
        }
        return inSpan(tracer, operation, () => handler(jobs))
      }, each)
    })
    wrap(queue, 'get', get => async each => {
      const receiving = { name: 'receive', type: 'receive', destination: queue.name, startTime: new Date() } as const
      const job: Job | undefined = await get(each).catch((error: unknown) => {
        endWithError(startSpan(tracer, { ...receiving, attributes }), error)
        throw error
      })
      const found = job && { attributes: { ...attributes, ...attributesOf(job) }, links: linksOf(job) }
      startSpan(tracer, { ...receiving, attributes, ...found }).end()
      return job
    })
    return queue
  })
}

/** What is not a function is passed on as it is, for the node to refuse. */
function traced(tracer: Tracer, handler: unknown, attributes: Attributes): unknown {
  if (typeof handler !== 'function') return handler
  return (event: Event) => inSpan(tracer, processing(event, attributes), () => handler(event))
}

/** An event's span lasts until the loop asks for the next. Nothing can make it the active span of the loop's body. */
function traceLoop(subscription: Subscription, tracer: Tracer, attributes: Attributes): void {
  let span: Span | undefined
  const finish = (): void => {
    span?.end()
    span = undefined
  }
  wrap(subscription, Symbol.asyncIterator, iterate => (): AsyncIterableIterator<Event> => {
    const events: AsyncIterator<Event> = iterate()
    return {
      async next() {
        finish()
        const step = await events.next()
        // A caller may have asked for several at once.
        finish()
        if (!step.done) span = startSpan(tracer, processing(step.value, attributes))
        return step
      },
      async return() {
        finish()
        return (await events.return?.()) ?? { done: true, value: undefined }
      },
      [Symbol.asyncIterator]() {
        return this
      },
    }
  })
  wrap(subscription, 'close', close => options => close(options).finally(finish))
}

/** The parent comes from the event alone: a handler runs in the context of its `subscribe`, which is another trace. */
function processing(event: Event, attributes: Attributes): Operation {
  return {
    name: 'process',
    type: 'process',
    destination: event.subject,
    attributes: { ...attributes, ...attributesOf(event) },
    links: linksOf(event),
    parent: propagation.extract(ROOT_CONTEXT, event.headers),
  }
}

function attributesOf(event: Event & { id?: string; attempt?: number }): Attributes {
  return {
    'messaging.destination.name': event.subject,
    'messaging.message.id': event.id ?? `${event.publisher}:${event.seq}`,
    'messaging.shoal.attempt': event.attempt,
  }
}

function linksOf({ headers }: Event): Link[] {
  const context = trace.getSpanContext(propagation.extract(ROOT_CONTEXT, headers))
  return context ? [{ context }] : []
}
