import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { EventEmitter } from 'node:events'

const MAX_PROBE_CALLS = 256
/** Where this is false, a context can change at any call, and nothing shows it. */
const TRACKS_BY_HOOKS = '_propagate' in AsyncLocalStorage.prototype
const OPTIONS = { requireManualDestroy: true }

/**
 * Whether the process tracks context by async hooks, as `AsyncLocalStorage` does before Node 24. It shows in the symbols
 * of a new promise. Looking costs as much as a delivery, so it is done at lengthening intervals.
 */
const hooks = { enabled: false, calls: 0, interval: 1 }

function hooksEnabled(): boolean {
  if (hooks.enabled || ++hooks.calls < hooks.interval) return hooks.enabled
  hooks.calls = 0
  hooks.interval = Math.min(2 * hooks.interval, MAX_PROBE_CALLS)
  return (hooks.enabled = Object.getOwnPropertySymbols(Promise.resolve()).length > 0)
}

/** The async context in which it was made. A user's code runs there, whoever's call or socket set it off. */
export class Scope {
  readonly #origin = new AsyncResource('Shoal', OPTIONS)
  #shared: AsyncResource | undefined

  constructor() {
    hooks.interval = 1
  }

  /** Whether nothing tracks context, so that calls may follow each other within one `run`. */
  static get reusable(): boolean {
    return TRACKS_BY_HOOKS && !hooksEnabled()
  }

  run<This, Args extends unknown[], Result>(
    task: (this: This, ...args: Args) => Result,
    self: This,
    ...args: Args
  ): Result {
    // With hooks, `enterWith` writes to the current resource, so each call needs one of its own.
    if (hooksEnabled() || !this.#shared) this.#shared = this.#origin.runInAsyncScope(newResource)
    return this.#shared.runInAsyncScope(task, self, ...args)
  }
}

function newResource(): AsyncResource {
  return new AsyncResource('Shoal', OPTIONS)
}

type Listener = Parameters<EventEmitter['on']>[1]

/** Remembers the context in which each listener was added. */
export class ScopedEmitter extends EventEmitter {
  readonly #scopes = new WeakMap<object, Scope>()

  /** Calls one of its raw listeners. */
  static callListener(emitter: ScopedEmitter, listener: Function, args: unknown[]): unknown {
    return emitter.#scopes.get(listener)!.run(listener as Listener, emitter, ...args)
  }

  override on(name: string | symbol, listener: Listener): this {
    return super.on(name, listener).#remember(listener)
  }

  override addListener(name: string | symbol, listener: Listener): this {
    return this.on(name, listener)
  }

  override prependListener(name: string | symbol, listener: Listener): this {
    return super.prependListener(name, listener).#remember(listener)
  }

  #remember(listener: Listener): this {
    this.#scopes.set(listener, new Scope())
    return this
  }
}
