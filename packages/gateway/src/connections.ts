import type { Socket } from 'node:net'
import type { User } from './access/user.ts'
import { LOGIN_TIMEOUT_MS } from './settings.ts'

const MAX_CONNECTIONS = 16_384
const CLOSE_MS = 1000

/** A connection as the gateway sees it, whatever its protocol. */
export interface Visit {
  readonly socket: Socket
  /** The client's IP address, and that with its port. */
  readonly host: string
  readonly address: string
  /** Set once the client has logged in. */
  user: User | undefined
  /** Ends the connection in its protocol's way. The protocol sets it. */
  dismiss(why: 'revoked' | 'closing'): void
}

/** Every connection to any listener. It bounds their number, and the time before a login. */
export class Connections {
  readonly #visits = new Set<Visit>()
  /** The newest last. Some may have logged in. */
  readonly #young = new Set<Visit>()

  /** Gives undefined if there is no room. A connection that has not logged in gives way to a newer one. */
  admit(socket: Socket): Visit | undefined {
    socket.on('error', () => {})
    if (this.#visits.size >= MAX_CONNECTIONS && !this.#evict()) return undefined
    const host = socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? ''
    const address = `${host}:${socket.remotePort}`
    const visit: Visit = { socket, host, address, user: undefined, dismiss: () => socket.destroy() }
    // Each protocol has its own word for a late login. This covers TLS and HTTP, and a client that ignores the word.
    const deadline = setTimeout(() => {
      this.#young.delete(visit)
      if (!visit.user) socket.destroy()
    }, 2 * LOGIN_TIMEOUT_MS)
    this.#visits.add(visit)
    this.#young.add(visit)
    socket.once('close', () => {
      clearTimeout(deadline)
      this.#visits.delete(visit)
      this.#young.delete(visit)
    })
    return visit
  }

  revoke(user: User): void {
    for (const visit of this.#visits) if (visit.user === user) visit.dismiss('revoked')
  }

  /** Dismisses all, and drops those that are still there shortly after. `closed` resolves when none is left. */
  async close(closed: Promise<unknown>): Promise<void> {
    for (const visit of this.#visits) visit.dismiss('closing')
    const deadline = setTimeout(() => this.#visits.forEach(({ socket }) => socket.destroy()), CLOSE_MS)
    await closed
    clearTimeout(deadline)
  }

  #evict(): boolean {
    for (const visit of this.#young) {
      this.#young.delete(visit)
      if (visit.user) continue
      this.#visits.delete(visit)
      visit.socket.destroy()
      return true
    }
    return false
  }
}
