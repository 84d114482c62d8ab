import type { TailBatch, TailLine } from '../src/dashboard/tail-line.ts'
import { counted, formatCount } from '../src/values/figures.ts'
import { byId, html, onMessage, setText } from './dom.ts'

const MAX_LINES = 200

export function setUpTail(): void {
  const stopButton = byId<HTMLButtonElement>('tail-stop')
  let source: EventSource | undefined
  const stop = (status: string, trouble = false): void => {
    source?.close()
    stopButton.disabled = true
    setText('tail-status', status, trouble)
  }

  stopButton.addEventListener('click', () => stop('Stopped.'))
  byId('tail-form').addEventListener('submit', event => {
    event.preventDefault()
    stop('Subscribing…')
    stopButton.disabled = false
    const pattern = byId<HTMLInputElement>('pattern').value.trim()
    const list = byId('tail')
    list.replaceChildren()
    let seen = 0
    let skipped = 0
    source = new EventSource(`tail?${new URLSearchParams({ pattern })}`)
    source.addEventListener('error', () => setText('tail-status', 'Disconnected. Trying again…', true))
    onMessage<string>(source, 'refused', message => stop(message, true))
    onMessage<string>(source, 'subscribed', () => setText('tail-status', `Following ${pattern}`))
    onMessage<TailBatch>(source, 'batch', batch => {
      seen += batch.lines.length + batch.skipped
      skipped += batch.skipped
      list.prepend(...batch.lines.map(item).toReversed())
      while (list.children.length > MAX_LINES) list.lastChild?.remove()
      const sampled = skipped > 0 ? `, of which ${formatCount(skipped)} came too fast to show` : ''
      setText('tail-status', `Following ${pattern}: ${counted(seen, 'event')}${sampled}`)
    })
  })
}

function item({ time, subject, text }: TailLine): HTMLElement {
  return html('li', {}, html('time', {}, new Date(time).toTimeString().slice(0, 8)), html('b', {}, subject), text)
}
