/**
 * Which queues one store serves. A queue is `vacant` until somebody asks for it. The store is then `loading` its newest
 * record, `claiming` it in an advert, and, once its peers have heard that, `serving` it. It is `leaving` while it
 * writes its last word on a queue that it gives up or deletes.
 *
 * Requests for one queue take turns, and each is answered once. If two stores come to claim one queue, the later claim
 * wins: the other's finished jobs may run again, and none is lost.
 */
import { Fifo } from '../fifo.ts'

export type OwnershipState = 'vacant' | 'loading' | 'claiming' | 'serving' | 'leaving'

export interface OwnershipEffects<Serve, Leave> {
  /** Answered by `handleLoaded` or `handleFailed`. */
  load(name: string, request: Serve): void
  /** Answered by `handleClaimed` or `handleFailed`. */
  claim(name: string, stamp: number): void
  open(name: string): void
  /** Answered by `handleLeft`. */
  leave(name: string, request: Leave): void
  /** Stops serving, and withdraws the claim. */
  release(name: string): void
  grant(name: string, request: Serve): void
  /** With no error, another store has the queue. */
  refuse(request: Serve, error?: unknown): void
  /** There was nothing to leave. */
  skip(request: Leave): void
}

interface Owned<Serve, Leave> {
  state: OwnershipState
  /** Set while there is an advert. */
  stamp?: number
  /** The first is the one in hand. */
  requests: Fifo<{ serve: Serve } | { leave: Leave }>
}

export class Ownership<Serve, Leave> {
  /** Once it is set, no claim succeeds. */
  closed = false
  readonly #effects: OwnershipEffects<Serve, Leave>
  readonly #queues = new Map<string, Owned<Serve, Leave>>()

  constructor(effects: OwnershipEffects<Serve, Leave>) {
    this.#effects = effects
  }

  stateOf(name: string): OwnershipState {
    return this.#queues.get(name)?.state ?? 'vacant'
  }

  handleRequest(name: string, request: { serve: Serve } | { leave: Leave }): void {
    const queue = this.#queues.get(name) ?? { state: 'vacant', requests: new Fifo() }
    this.#queues.set(name, queue)
    queue.requests.push(request)
    this.#advance(name, queue)
  }

  /** `stamp` is above that of the record, and of every claim that this store has seen. */
  handleLoaded(name: string, stamp: number): void {
    Object.assign(this.#queues.get(name)!, { state: 'claiming', stamp })
    this.#effects.claim(name, stamp)
  }

  /** Peers have heard the claim. `rival` is the stamp of another store's, if that ranks first. */
  handleClaimed(name: string, rival: number | undefined): void {
    const queue = this.#queues.get(name)!
    if (this.closed || isOutbid(queue, rival)) return this.handleFailed(name)
    this.#effects.open(name)
    queue.state = 'serving'
    this.#advance(name, queue)
  }

  handleFailed(name: string, error?: unknown): void {
    const queue = this.#queues.get(name)!
    this.#effects.refuse((queue.requests.shift() as { serve: Serve }).serve, error)
    this.#vacate(name, queue)
  }

  handleLeft(name: string): void {
    const queue = this.#queues.get(name)!
    queue.requests.shift()
    this.#vacate(name, queue)
  }

  /** A store that is outbid while it leaves must write no more either. */
  handleRival(name: string, rival: number | undefined): void {
    const queue = this.#queues.get(name)
    if (!queue || !isOutbid(queue, rival)) return
    if (queue.state === 'serving') this.#vacate(name, queue)
    else if (queue.state === 'leaving') this.#release(name, queue)
  }

  /** The record that is being served is not the one that should be. The next request loads it again. */
  handleStale(name: string): void {
    if (this.stateOf(name) === 'serving') this.#vacate(name, this.#queues.get(name)!)
  }

  #release(name: string, queue: Owned<Serve, Leave>): void {
    if (queue.stamp !== undefined) this.#effects.release(name)
    queue.stamp = undefined
  }

  #vacate(name: string, queue: Owned<Serve, Leave>): void {
    this.#release(name, queue)
    queue.state = 'vacant'
    this.#advance(name, queue)
  }

  #advance(name: string, queue: Owned<Serve, Leave>): void {
    const { requests } = queue
    while (requests.length > 0 && (queue.state === 'vacant' || queue.state === 'serving')) {
      const request = requests.at(0)!
      if ('serve' in request && queue.state === 'vacant') {
        queue.state = 'loading'
        this.#effects.load(name, request.serve)
      } else if ('leave' in request && queue.state === 'serving') {
        queue.state = 'leaving'
        this.#effects.leave(name, request.leave)
      } else {
        requests.shift()
        if ('serve' in request) this.#effects.grant(name, request.serve)
        else this.#effects.skip(request.leave)
      }
    }
    if (queue.state === 'vacant') this.#queues.delete(name)
  }
}

function isOutbid({ stamp = Infinity }: { stamp?: number }, rival = -Infinity): boolean {
  return rival >= stamp
}
