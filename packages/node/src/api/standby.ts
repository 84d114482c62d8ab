import { checkInteger, checkName, checkOptions, invalidOption, optionNames } from '../contract/checks.ts'
import type { Seat, StandbyOptions } from '../contract/types.ts'
import { advertise, advertsOf } from '../core/adverts.ts'
import type { Advert } from '../core/adverts.ts'
import type { Closable } from '../core/closable.ts'
import { ScopedEmitter } from '../core/scope.ts'
import { checkWait } from '../core/waits.ts'
import type { Services } from './services.ts'

const STANDBY_OPTIONS = optionNames('weight', 'active')

/** One member of a standby group. Each member ranks the adverts that it can see, so a partition has two rankings. */
export class StandbySeat extends ScopedEmitter implements Seat, Closable {
  active = false
  /** Set while listeners run, which may publish a last word as the node closes. */
  working = false
  readonly #services: Services
  readonly #advert: Advert
  #stop: (() => void) | undefined
  #closed = false

  private constructor(services: Services, advert: Advert) {
    super()
    this.#services = services
    this.#advert = advert
    services.open.add(this)
  }

  static async open(services: Services, name: string, options: StandbyOptions): Promise<StandbySeat> {
    checkName('name', name)
    checkOptions('standby', options, STANDBY_OPTIONS)
    checkWait(options)
    const { weight = 0, active = 1 } = options
    if (!Number.isFinite(weight)) throw invalidOption('weight', 'a finite number', weight)
    checkInteger('active', active, 1)

    const { core } = services
    // Of equal weights the older seat ranks first, so that a newcomer does not unseat it for nothing.
    const since = core.nextStamp(
      Math.max(0, ...advertsOf(core, 'standby', name).map(({ note }) => JSON.parse(note)[1])),
    )
    const note = JSON.stringify([weight, since])
    const seat = new StandbySeat(services, advertise(core, 'standby', name, note))
    try {
      await core.waits.bound(seat.#advert.confirmed, options, () => 'Joining the standby group timed out.')
    } catch (error) {
      await seat.close()
      throw error
    }

    const review = (): void => {
      const ranked = advertsOf(core, 'standby', name)
        .map(advert => ({ advert, rank: JSON.parse(advert.note) as [weight: number, since: number] }))
        .toSorted((a, b) => b.rank[0] - a.rank[0] || a.rank[1] - b.rank[1])
      seat.#set(
        !seat.#closed && ranked.slice(0, active).some(({ advert }) => advert.peer.isSelf && advert.note === note),
      )
    }
    // The caller adds its listeners before the first review.
    core.host.clock.defer(() => {
      if (seat.#closed) return
      seat.#stop = core.meshChanged.listen(review)
      review()
    })
    return seat
  }

  close(): Promise<void> {
    this.#closed = true
    this.#stop?.()
    this.#set(false)
    this.#services.open.delete(this)
    return this.#advert.withdraw()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async drain(): Promise<undefined> {
    await this.close()
  }

  #set(active: boolean): void {
    if (active === this.active) return
    this.active = active
    this.working = true
    this.#services.core.reporter.notify(this, active ? 'activate' : 'deactivate')
    this.working = false
  }
}
