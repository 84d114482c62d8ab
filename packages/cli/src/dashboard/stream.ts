import type { ServerResponse } from 'node:http'

const MAX_UNREAD_BYTES = 4 * 1024 * 1024

/** Server-sent events to one page. A page that stops reading is dropped; it reconnects by itself. */
export class Stream {
  readonly closed: Promise<unknown>
  readonly #response: ServerResponse

  constructor(response: ServerResponse) {
    this.#response = response
    this.closed = new Promise(resolve => response.once('close', resolve))
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('retry: 1000\n\n')
  }

  send(type: string, value: unknown): void {
    if (this.#response.writableLength > MAX_UNREAD_BYTES) this.#response.destroy()
    else this.#response.write(`event: ${type}\ndata: ${JSON.stringify(value)}\n\n`)
  }
}
