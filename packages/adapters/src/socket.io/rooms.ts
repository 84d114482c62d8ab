import type { Subscription } from '@shoal/node'
import type { Room } from 'socket.io-adapter'

interface Interest {
  /** The rooms 7 and '7' differ, but have one subject. */
  rooms: Set<Room>
  opened: Promise<Subscription | void>
  open: boolean
}

/** Keeps a subscription for each room that has a member on this server. */
export class RoomInterest {
  readonly #bySubject = new Map<string, Interest>()
  readonly #subjectOf: (room: Room) => string
  readonly #subscribe: (subject: string) => Promise<Subscription>
  readonly #report: (error: unknown) => void

  constructor(
    subjectOf: (room: Room) => string,
    subscribe: (subject: string) => Promise<Subscription>,
    report: (error: unknown) => void,
  ) {
    this.#subjectOf = subjectOf
    this.#subscribe = subscribe
    this.#report = report
  }

  /** Returns a promise if the other servers have yet to hear of the room. It never rejects. */
  add(room: Room): Promise<unknown> | undefined {
    const subject = this.#subjectOf(room)
    const interest = this.#bySubject.get(subject) ?? this.#open(subject)
    interest.rooms.add(room)
    return interest.open ? undefined : interest.opened
  }

  /** A room that is joined again in the same turn keeps its subscription, and so has no gap. */
  remove(room: Room): void {
    const subject = this.#subjectOf(room)
    const interest = this.#bySubject.get(subject)
    if (!interest?.rooms.delete(room)) return
    setImmediate(() => {
      if (interest.rooms.size > 0 || this.#bySubject.get(subject) !== interest) return
      this.#bySubject.delete(subject)
      void this.#close(interest)
    })
  }

  async close(): Promise<void> {
    const all = [...this.#bySubject.values()]
    this.#bySubject.clear()
    await Promise.all(all.map(interest => this.#close(interest)))
  }

  #open(subject: string): Interest {
    const opened = this.#subscribe(subject).then(
      subscription => {
        interest.open = true
        return subscription
      },
      (error: unknown) => {
        // The next member tries again.
        if (this.#bySubject.get(subject) === interest) this.#bySubject.delete(subject)
        this.#report(error)
      },
    )
    const interest: Interest = { rooms: new Set(), opened, open: false }
    this.#bySubject.set(subject, interest)
    return interest
  }

  async #close({ opened }: Interest): Promise<void> {
    await (await opened)?.close().catch(this.#report)
  }
}
