import { once } from 'node:events'
import { isIP } from 'node:net'
import type { Destination } from '../contract/host.ts'
import type { Location } from './contact.ts'
import { formatEndpoint, isLoopback, resolveEndpoint, type Endpoint } from './endpoint.ts'
import type { Links } from './links.ts'
import { HANDSHAKE_MS, MAX_LINKS, type OnStage, type Overlay } from './overlay.ts'
import type { Mismatch } from './proof.ts'
import { keyRequired } from './settings.ts'

/** Long enough for a lost SYN to be sent twice more. */
const CONNECT_MS = 4000
const MAX_REQUESTED_DIALS = 64

export type DialResult =
  | { readonly outcome: 'linked'; readonly id: string }
  | { readonly outcome: 'self' }
  | { readonly outcome: Mismatch }
  /** `refused`: the host is there, and nothing listens on the port. */
  | { readonly outcome: 'unreachable'; readonly detail: string; readonly refused: boolean }

/** Turns addresses into links. */
export class Dialler {
  readonly #overlay: Overlay
  readonly #links: Links
  readonly #location: Location
  readonly #loopbackOnly: boolean
  readonly #dials = new Set<AbortController>()
  readonly #requested = new Set<string>()
  #closed = false

  constructor(overlay: Overlay, links: Links, location: Location, loopbackOnly: boolean) {
    this.#overlay = overlay
    this.#links = links
    this.#location = location
    this.#loopbackOnly = loopbackOnly
  }

  /** Links to a peer for the protocol, which asks again if it must. */
  request({ id, contact }: Destination): void {
    if (this.#links.get(id) || this.#requested.has(id) || this.#requested.size >= MAX_REQUESTED_DIALS) return
    const paths = this.#location.pathsTo(contact)
    this.#requested.add(id)
    void this.dial(paths, () => {}).then(() => this.#requested.delete(id))
  }

  /** Tries all the addresses of one node at once. Resolves when one has linked or all have failed; never rejects. */
  dial(endpoints: readonly Endpoint[], onStage: OnStage): Promise<DialResult> {
    return new Promise(resolve => {
      // The slower ones run on, because the far end may choose one of them as the link.
      const attempts = endpoints.map(async endpoint => {
        const result = await this.#dialOne(endpoint, onStage).catch(unreachable)
        if (result.outcome === 'linked') resolve(result)
        return result
      })
      void Promise.all(attempts).then(results => {
        const telling = results.find(({ outcome }) => outcome !== 'unreachable')
        resolve(telling ?? results[0] ?? unreachable(new Error('it listens on loopback only')))
      })
    })
  }

  /** Whether a dial of one of these addresses would reach the node with this contact. */
  leadsTo(endpoints: readonly Endpoint[], contact: string): boolean {
    const paths = this.#location.pathsTo(contact)
    return endpoints.some(({ host, port }) => paths.some(path => path.host === host && path.port === port))
  }

  close(): void {
    this.#closed = true
    for (const dial of this.#dials) dial.abort()
  }

  async #dialOne(endpoint: Endpoint, onStage: OnStage): Promise<DialResult> {
    if (!isIP(endpoint.host)) return this.dial((await resolveEndpoint(endpoint)).slice(0, 4), onStage)
    if (this.#location.isOwn(endpoint)) return { outcome: 'self' }
    if (this.#closed) throw new Error('this node has closed')
    if (this.#loopbackOnly && !isLoopback(endpoint.host)) throw keyRequired(`The peer ${formatEndpoint(endpoint)}`)
    if (this.#links.size >= MAX_LINKS) throw new Error(`this node has ${MAX_LINKS} links already`)

    const dial = new AbortController()
    const giveUp = (afterMs: number, why: string): NodeJS.Timeout =>
      setTimeout(() => dial.abort(new Error(why)), afterMs)
    let timer = giveUp(CONNECT_MS, 'no answer')
    this.#dials.add(dial)
    try {
      const verdict = await this.#overlay.dial(endpoint, dial.signal, stage => {
        clearTimeout(timer)
        timer = giveUp(
          HANDSHAKE_MS,
          stage === 'accepted' ? 'it accepted the connection and says nothing' : 'it stopped answering',
        )
        onStage(stage)
      })
      if (!('id' in verdict)) return verdict.outcome === 'self' ? { outcome: 'self' } : { outcome: verdict.outcome }
      await this.#untilUp(verdict.id, dial.signal)
      return { outcome: 'linked', id: verdict.id }
    } catch (error) {
      throw dial.signal.aborted ? dial.signal.reason : error
    } finally {
      clearTimeout(timer)
      this.#dials.delete(dial)
    }
  }

  async #untilUp(id: string, signal: AbortSignal): Promise<void> {
    while (!this.#links.isUp(id)) {
      const [changed] = await once(this.#links, 'change', { signal })
      if (changed === id && !this.#links.get(id)) throw new Error('it closed the connection')
    }
  }
}

function unreachable(error: NodeJS.ErrnoException): DialResult {
  const refused = error.code === 'ECONNREFUSED'
  return { outcome: 'unreachable', detail: refused ? 'nothing listens there' : error.message, refused }
}
