import type { Visit } from '../connections.ts'
import { secured, type Context } from '../door.ts'
import { VirtualHost } from './mesh/virtual-host.ts'
import { Connection } from './session/connection.ts'

/** For a client that asks for no heartbeats, and vanishes. */
const KEEP_ALIVE_MS = 60_000

/** Serves AMQP 0-9-1. */
export class AmqpDoor {
  /** Clients write each frame by itself. Those that come while a connection pauses are then read in one call. */
  readonly readAheadBytes = 1
  readonly #context: Context
  readonly #host: VirtualHost
  readonly #serving = new Set<Promise<unknown>>()

  private constructor(context: Context) {
    this.#context = context
    this.#host = new VirtualHost(context)
  }

  static async open(context: Context): Promise<AmqpDoor> {
    const door = new AmqpDoor(context)
    await door.#host.open()
    return door
  }

  serve(visit: Visit): void {
    const { settings } = this.#context
    visit.socket.setKeepAlive(true, KEEP_ALIVE_MS)
    const serving: Promise<unknown> = new Connection(secured(visit, settings), visit, this.#context, this.#host)
      .serve()
      .catch(settings.onError)
      .finally(() => this.#serving.delete(serving))
    this.#serving.add(serving)
  }

  /** Call once the connections have been closed. */
  async close(): Promise<void> {
    await Promise.all(this.#serving)
    await this.#host.close()
  }
}
