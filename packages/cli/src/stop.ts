const controller = new AbortController()

/** Aborted when the verb should finish what it has begun and end: on Ctrl-C, or when nobody reads its output. */
export const stopping: AbortSignal = controller.signal

export const stopped: Promise<void> = new Promise(resolve => stopping.addEventListener('abort', () => resolve()))

export function stop(): void {
  controller.abort()
}

/** Makes the first Ctrl-C or SIGTERM a request to stop. A second one ends the process at once. */
export function stopOnSignal(): void {
  process.once('SIGINT', stop).once('SIGTERM', stop)
}
