import { stop, stopped } from './stop.ts'
import { say } from './terminal/output.ts'

interface Closable {
  close(): Promise<unknown>
}

export interface Taking<Item> {
  /** Stop after this many. */
  count: number | undefined
  /** What the `ready` line says. */
  ready: string
  open(handler: (item: Item) => unknown): Promise<Closable>
  take(item: Item): unknown
}

/** Serves a subscription or a queue until Ctrl-C or the count. No item past the count is taken, so none is lost. */
export async function takeUntilStopped<Item>({ count = Infinity, ready, open, take }: Taking<Item>): Promise<void> {
  let taken = 0
  async function takeLast(item: Item): Promise<void> {
    // Closing from inside the handler is what keeps the next item from being handed over.
    void (await opened).close().catch(() => {})
    try {
      await take(item)
    } finally {
      stop()
    }
  }
  const opened = open(item => (++taken < count ? take(item) : takeLast(item)))
  const source = await opened
  say(`ready: ${ready}`)
  await stopped
  await source.close()
}
