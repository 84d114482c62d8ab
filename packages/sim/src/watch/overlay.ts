import type { Incarnation } from '../check/records.ts'

/** The object with some methods replaced. The others run on the object itself, which has private fields. */
export function overlay<Target extends object>(target: Target, replaced: Record<PropertyKey, unknown>): Target {
  const proxy: Target = new Proxy(target, {
    get(_, name) {
      if (Object.hasOwn(replaced, name)) return replaced[name]
      if (name === Symbol.asyncDispose && 'close' in replaced) return () => (replaced.close as () => unknown)()
      const value: unknown = Reflect.get(target, name)
      if (typeof value !== 'function' || name === 'constructor') return value
      return (...args: unknown[]) => {
        const result: unknown = value.apply(target, args)
        return result === target ? proxy : result
      }
    },
  })
  return proxy
}

/** Holds a step of the user's code until its process runs: through a freeze, and for good after a crash. */
export function whenRunning<Value>({ host }: Incarnation, step: () => Value): Value | Promise<Awaited<Value>> {
  if (host.process.state === 'running') return step()
  return new Promise<void>(resolve => host.process.run(resolve)).then(step) as Promise<Awaited<Value>>
}

/** Calls a user's handler, and says how it ended. It stays synchronous if the handler is. */
export function runHandler(owner: Incarnation, handler: () => unknown, ended: (returned: boolean) => void): unknown {
  const fail = (error: unknown): never => {
    ended(false)
    throw error
  }
  let result: unknown
  try {
    result = handler()
  } catch (error) {
    return fail(error)
  }
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function')
    return whenRunning(owner, () => ended(true))
  return Promise.resolve(result).then(
    () => whenRunning(owner, () => ended(true)),
    error => whenRunning(owner, () => fail(error)),
  )
}

/** Watches a loop: `asked` as it asks for an item, and `got` as it is given one, or the end. */
export function watchLoop<Item>(
  owner: Incarnation,
  source: AsyncIterable<Item>,
  asked: () => void,
  got: (item: Item | undefined) => void,
  left: () => void,
): AsyncIterator<Item> {
  const iterator = source[Symbol.asyncIterator]()
  const next = async (): Promise<IteratorResult<Item>> => {
    asked()
    const result = await iterator.next().catch((error: unknown) => {
      got(undefined)
      throw error
    })
    return whenRunning(owner, () => {
      got(result.done ? undefined : result.value)
      return result
    })
  }
  return overlay(iterator, {
    next: () => whenRunning(owner, next),
    return: () => {
      left()
      return iterator.return?.()
    },
  })
}
