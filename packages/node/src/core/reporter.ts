import { ShoalError } from '@shoal/protocol'
import type { Counters } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { messageOf } from '../contract/checks.ts'
import type { Host } from '../contract/host.ts'
import type { Logger } from '../contract/options.ts'
import type { Loss, NodeEvents } from '../contract/reports.ts'
import { Scope, ScopedEmitter } from './scope.ts'
import { isCode } from './waits.ts'

/** An error that nobody listens for becomes a warning once in this long. Repeats fold into a count. */
const WARNING_INTERVAL_MS = 10_000
const MAX_EARLY_REPORTS = 10_000

export function describeLoss({ publisher, from, to, reason, queue }: Loss): string {
  if (queue !== undefined)
    return `The store of the queue ${quote(queue)} has lost its data. Jobs that were waiting there may never run.`
  if (publisher === '') return `Events were lost (${reason}), so long ago that the store no longer knows whose.`
  return `Events ${from} to ${to} of publisher ${publisher} were lost (${reason}).`
}

/** Tells the user: through listeners and the logger, or as a process warning where silence would hide a loss. */
export class Reporter {
  emitter = new ScopedEmitter()
  readonly #host: Host
  readonly #logger: Logger | undefined
  readonly #scope = new Scope()
  readonly #counters: Counters
  /** What happened before the user had a node to listen on. */
  #early: (() => void)[] | undefined = []
  readonly #warned = new Map<string, { at: number; folded: number }>()

  constructor(host: Host, logger: Logger | undefined, counters: Counters) {
    this.#host = host
    this.#logger = logger
    this.#counters = counters
  }

  release(): void {
    const early = this.#early ?? []
    this.#early = undefined
    for (const report of early) report()
  }

  /** A listener that throws or rejects never stops the node. */
  emit<Name extends keyof NodeEvents>(name: Name, ...args: NodeEvents[Name]): void {
    if (this.#early && this.#early.length < MAX_EARLY_REPORTS) {
      this.#early.push(() => this.emit(name, ...args))
      return
    }
    const [report] = args
    if (report instanceof ShoalError) this.log('error', report.message)
    else if (this.#logger)
      this.log(name === 'loss' || name === 'lag' ? 'warn' : 'info', `${name} ${JSON.stringify(report)}`)

    if (this.emitter.listenerCount(name) > 0) this.notify(this.emitter, name, report)
    else if (report instanceof ShoalError) this.#warn(report)
    else if (name === 'loss')
      this.#host.warn(`${describeLoss(report as Loss)} Listen for 'loss' to handle this.`, 'LOSS')
  }

  notify(emitter: ScopedEmitter, name: string, ...args: unknown[]): void {
    const failed = (cause: unknown): void => {
      const error = new ShoalError('HANDLER_FAILED', `A listener for '${name}' threw: ${messageOf(cause)}`, { cause })
      if (name === 'error') this.#warn(error)
      else this.emit('error', error)
    }
    for (const listener of emitter.rawListeners(name)) {
      try {
        const result = ScopedEmitter.callListener(emitter, listener, args)
        if (result instanceof Promise) result.catch(failed)
      } catch (error) {
        failed(error)
      }
    }
  }

  /** The events in (from, to] are lost. */
  loss(publisher: string, from: number, to: number, reason: Loss['reason']): void {
    this.#counters.losses++
    this.#counters.lost += to - from
    this.emit('loss', { publisher, from: from + 1, to, reason })
  }

  /** The stores have lost a queue, and with it any jobs that were waiting. */
  queueLost(queue: string): void {
    this.#counters.losses++
    this.emit('loss', { publisher: '', from: 1, to: 0, reason: 'gone', queue })
  }

  handlerFailed(subject: string, cause: unknown): void {
    this.emit(
      'error',
      new ShoalError('HANDLER_FAILED', `The handler for ${quote(subject)} threw: ${messageOf(cause)}`, { cause }),
    )
  }

  /** `#` is a wildcard in AMQP and MQTT, and a plain token here. */
  checkWildcards(patterns: readonly string[]): void {
    const pattern = patterns.find(each => each.split('.').includes('#'))
    if (pattern === undefined) return
    const message = `In ${quote(pattern)}, "#" matches only itself. Use "*" for one token, or a final ">" for the rest.`
    this.log('warn', message)
    this.#warn({ code: 'LITERAL_WILDCARD', message })
  }

  unfinished(what: string, work: readonly string[]): void {
    this.emit(
      'error',
      new ShoalError('UNFINISHED', `${what} closed with work unfinished: ${work.slice(0, 10).join('; ')}.`),
    )
  }

  /** Reports what a background task fails with. */
  watchOver(task: Promise<unknown>): void {
    task.catch((cause: unknown) => this.fail(cause))
  }

  /** Reports an error that has no caller to go to. The node's closing is the normal way for work to end early. */
  fail(cause: unknown): void {
    if (isCode(cause, 'CLOSED')) return
    this.emit(
      'error',
      cause instanceof ShoalError ? cause : new ShoalError('INTERNAL', `Shoal failed: ${messageOf(cause)}`, { cause }),
    )
  }

  log(level: keyof Logger, message: string): void {
    try {
      if (this.#logger) this.#scope.run(this.#logger[level], this.#logger, message)
    } catch {
      // A broken logger has nowhere to be reported.
    }
  }

  #warn({ code, message }: { code: string; message: string }): void {
    const now = this.#host.clock.now()
    const last = this.#warned.get(code)
    if (last && now - last.at < WARNING_INTERVAL_MS) {
      last.folded++
      return
    }
    this.#warned.set(code, { at: now, folded: 0 })
    this.#host.warn(last?.folded ? `${message} (and ${last.folded} more like it)` : message, code)
  }
}
