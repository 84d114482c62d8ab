import { Chain } from './chain.ts'

const watched = new WeakMap<AbortSignal, { tasks: Chain<() => void>; listener(): void }>()

/** Returns a function that stops listening. Waits share one listener, as Node warns of a signal with more than ten. */
export function onAbort(signal: AbortSignal, task: () => void): () => void {
  let watch = watched.get(signal)
  if (!watch) {
    const tasks = new Chain<() => void>()
    const listener = (): void => {
      for (const link of tasks.list()) if (link.previous) link.value()
    }
    watched.set(signal, (watch = { tasks, listener }))
    signal.addEventListener('abort', listener)
  }
  const { tasks, listener } = watch
  const link = tasks.add(task)
  return () => {
    if (!tasks.remove(link) || tasks.size > 0) return
    watched.delete(signal)
    signal.removeEventListener('abort', listener)
  }
}
