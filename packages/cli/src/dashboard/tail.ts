import { toText } from '@shoal/gateway/json'
import type { Node } from '@shoal/node'
import { printable } from '@shoal/protocol/text'
import { messageOf } from '../failure.ts'
import type { Stream } from './stream.ts'
import type { TailBatch } from './tail-line.ts'

const BATCH_MS = 250
const MAX_BATCH_LINES = 25
const MAX_TEXT_CHARS = 500

/** Shows a page the events of a pattern for as long as it stays. It samples, and so never holds a publisher up. */
export async function tail(node: Node, pattern: string, stream: Stream): Promise<void> {
  let batch: TailBatch = { lines: [], skipped: 0 }
  const timer = setInterval(() => {
    if (batch.lines.length > 0) stream.send('batch', batch)
    batch = { lines: [], skipped: 0 }
  }, BATCH_MS)
  try {
    const subscription = await node.subscribe(pattern, event => {
      if (batch.lines.length >= MAX_BATCH_LINES) return void batch.skipped++
      const text = toText(event.data)
      const shown = text.length > MAX_TEXT_CHARS ? `${text.slice(0, MAX_TEXT_CHARS)}…` : text
      batch.lines.push({ time: event.time, subject: printable(event.subject), text: printable(shown) })
    })
    stream.send('subscribed', pattern)
    await stream.closed
    await subscription.close()
  } catch (error) {
    stream.send('refused', messageOf(error))
  } finally {
    clearInterval(timer)
  }
}
