import type { Peer } from '@shoal/protocol'
import { PUBLISHER_GRACE_MS, keepsAny, supersedes } from '@shoal/protocol/recovery'
import type { Recovery, Version } from '@shoal/protocol/recovery'
import { checkPattern } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import { seqAt } from '@shoal/protocol/wire'
import { checkOptions, optionNames } from '../contract/checks.ts'
import type { WaitOptions } from '../contract/options.ts'
import type { Change, Watch } from '../contract/types.ts'
import { lastAdvertised } from '../core/adverts.ts'
import type { Closable } from '../core/closable.ts'
import type { Core } from '../core/core.ts'
import { keepTrying } from '../core/retry.ts'
import { checkWait } from '../core/waits.ts'
import type { Roster } from '../recovery/roster.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import type { Arrival } from '../subscribe/event.ts'
import { Pull } from '../subscribe/pull.ts'
import type { Reader } from '../subscribe/reader.ts'
import type { Readers } from '../subscribe/readers.ts'
import { gatherValues, valueOf } from './gather.ts'
import type { Value } from './gather.ts'
import { sourcesOf } from './get.ts'
import { sortedInSlices } from './sorted.ts'

const WATCH_OPTIONS = optionNames()
/** After the sources change, live updates and the stores get this long to settle before the values are read again. */
const SETTLE_MS = 500
const MAX_RETRACTIONS = 100_000

type Gathered = Awaited<ReturnType<typeof gatherValues>>

/** What a watch needs of its node. */
export interface WatchServices {
  core: Core
  roster: Roster
  readers: Readers
  recovery: Recovery
  open: Set<Closable>
}

/**
 * Current values, then their changes. It subscribes first and reads the values second, and stamps tell which of the
 * updates that came meanwhile the values already include.
 */
export class LiveWatch implements Watch, Closable {
  readonly working = false
  readonly #services: WatchServices
  readonly #reader: Reader
  readonly #pull = new Pull<Change>(() => this.close())
  /** What the loop has been told of each subject. */
  readonly #current = new Map<string, Version>()
  readonly #retracted = new Map<string, Version>()
  /** The sources as last read. Their live updates have been complete since, unless there was a loss. */
  #read = new Set<Peer>()
  /** Publishers of live updates, until a reading begins after they left. One may never be seen as a source. */
  readonly #heard = new Set<string>()
  /** Live publishers whose values the loop has been told of. */
  readonly #inView = new Set<string>()
  /** Stores that were sick or still copying their replicas, then or since. Values reach them with no update to a watcher. */
  #ailing = new Set<Peer>()
  #stale = false
  #refreshing = false
  #stop: (() => void) | undefined
  readonly #stopLosses: () => void
  #awaited: readonly Arrival[] = []
  #stopAwaiting: (() => void) | undefined
  #stopRecheck: (() => void) | undefined

  private constructor(services: WatchServices, pattern: string) {
    this.#services = services
    this.#reader = services.readers.open([pattern], { state: true })
    this.#reader.onLoss = () => {
      this.#stale = true
      this.#review()
    }
    const openedAt = services.core.now()
    // Values from before the watch do not come live, and may reach a store after it has answered. Of a publisher that
    // dies, even the advert may be lost.
    this.#stopLosses = services.core.peerLost.listen((peer, clean) => {
      const young = services.core.now() < openedAt + PUBLISHER_GRACE_MS
      if (young && !peer.isStore && !this.#read.has(peer) && (!clean || lastAdvertised(peer, 'state')))
        this.#reader.onLoss!()
      // A store that stays sick may write the dead publisher's last values later, and says nothing when it does.
      if (!clean && !peer.isStore && this.#ailingStores().size > 0) this.#recheck(SETTLE_MS * 4)
    })
    services.open.add(this)
  }

  static async open(services: WatchServices, pattern: string, options: WaitOptions): Promise<LiveWatch> {
    checkPattern(pattern)
    checkOptions('watch', options, WATCH_OPTIONS)
    checkWait(options)
    const { core } = services
    const watch = new LiveWatch(services, pattern)
    const read = async (): Promise<Gathered> => {
      await core.confirmed()
      watch.#reader.promisedAt = core.now()
      watch.#ailing = watch.#ailingStores()
      return watch.#gather(watch.#sources())
    }
    try {
      const gathered = await core.waits.bound(
        read(),
        options,
        () => `Reading the current values of ${quote(pattern)} timed out.`,
      )
      core.reporter.watchOver(watch.#begin(gathered))
    } catch (error) {
      await watch.close()
      throw error
    }
    return watch
  }

  [Symbol.asyncIterator](): AsyncIterator<Change> {
    return this.#pull
  }

  async close(): Promise<void> {
    const { core, readers, open } = this.#services
    if (!open.delete(this)) return
    this.#stop?.()
    this.#stopLosses()
    this.#pull.end()
    readers.remove(this.#reader)
    this.#reader.close()
    await core.confirmed(this.#reader.withdraw())
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async drain(): Promise<undefined> {
    await this.close()
  }

  async #gather(sources: readonly Peer[], publisher?: string): Promise<Gathered> {
    const { roster } = this.#services
    const gathered = await gatherValues(roster, sources, this.#reader.pattern, publisher)
    // A replica has answered for it.
    for (const source of sources) if (roster.isDispensable(source)) gathered.answered.add(source)
    return gathered
  }

  #ailingStores(): Set<Peer> {
    return new Set(this.#services.roster.live.flatMap(({ behind, fault, peer }) => (behind || fault ? peer : [])))
  }

  #sources(): Peer[] {
    return sourcesOf(this.#services.roster, this.#reader.pattern)
  }

  async #begin({ values, answered }: Gathered): Promise<void> {
    this.#read = answered
    await this.#pull.offer({ type: 'begin' })
    for (const subject of await sortedInSlices([...values.keys()], this.#services.core.slice))
      await this.#adopt(values.get(subject)!)
    await this.#pull.offer({ type: 'end' })
    if (this.#reader.closed) return
    this.#stop = this.#services.core.meshChanged.listen(() => this.#review())
    this.#follow()
  }

  #follow(): void {
    this.#refreshing = false
    this.#reader.deliverTo({ take: arrival => this.#update(arrival) })
    this.#review()
  }

  #update(arrival: Arrival): Promise<void> | undefined {
    const value = valueOf(arrival)
    this.#heard.add(value.publisher)
    if (!this.#services.core.isAlive(value.publisher)) this.#review()
    return supersedes(value, this.#versionOf(arrival.subject)) ? this.#adopt(value) : undefined
  }

  /** Reads the values again if a source has come or gone, or updates were lost: a new watcher would see that too. */
  #review(): void {
    if (this.#refreshing || !this.#stop || this.#reader.closed) return
    const { core } = this.#services
    const sources = this.#sources()
    const ailing = this.#ailingStores()
    this.#stale ||= [...this.#ailing].some(store => !ailing.has(store))
    for (const store of ailing) this.#ailing.add(store)
    this.#stale ||= [...this.#heard, ...this.#inView].some(publisher => !core.isAlive(publisher))
    if (!this.#stale && sources.length === this.#read.size && sources.every(source => this.#read.has(source))) return
    this.#refreshing = true
    core.waits.after(SETTLE_MS, () => keepTrying(core, () => this.#refresh()))
  }

  async #refresh(): Promise<void> {
    const { core, roster, recovery } = this.#services
    const reader = this.#reader
    reader.deliverTo()
    const stale = this.#stale
    this.#stale = false
    // How far each publisher's stream had been taken in when the reader stopped.
    const passed = new Map(
      [...recovery.feeds.values()].map(feed => [feed.publisher, { feed, seq: feed.positionOf(reader) }]),
    )
    await core.waits.until(reader.changed, () => !reader.busy)
    for (let left = reader.mailbox.length; left > 0 && !reader.closed; left--) {
      await this.#update(reader.shift()!)
    }
    const { whole, sources, values, answered } = await this.#readAgain(stale)
    // A store can have a publisher's first values before this node has heard that it keeps any.
    const silent = new Set(sources.filter(source => !answered.has(source)).map(({ id }) => id))
    const isSending = (publisher: string): boolean => core.isAlive(publisher) && !silent.has(publisher)

    const awaited: Arrival[] = []
    let looked = 0
    for (const [subject, value] of values) {
      if (++looked % 64 === 0) await core.slice.share()
      // Newer updates that are on their way in order must not be jumped.
      const seq = seqAt(value.arrival.batch, value.arrival.at)
      const before = passed.get(value.publisher)
      const feed = before?.feed ?? recovery.feeds.get(value.publisher)
      // All that a stream has brought is still in the mailbox, if it began after the reader stopped.
      const queued = feed && !before && reader.mailbox.length > 0 && seq <= feed.positionOf(reader)
      const coming =
        queued || (feed && seq > (before?.seq ?? feed.validFrom) && (isSending(value.publisher) || seq <= feed.horizon))
      if (!supersedes(value, this.#versionOf(subject))) continue
      if (!coming) await this.#adopt(value)
      else {
        awaited.push(value.arrival)
        if (core.isAlive(value.publisher)) this.#heard.add(value.publisher)
      }
    }
    this.#await(whole ? awaited : [...this.#awaited, ...awaited])
    // A source that did not answer may have just died, and then no change of sources is left to prompt a reading.
    this.#stale ||= answered.size < sources.length
    // What only a departed publisher held goes with it, unless a store that may have it is away.
    const settled =
      whole &&
      answered.size === sources.length &&
      !roster.absent.some(store => keepsAny(store, [reader.pattern]) && roster.planFor([reader.pattern]) === undefined)
    for (const [subject, version] of settled ? [...this.#current, ...this.#retracted] : []) {
      const value = values.get(subject)
      // One that left during the reading may have reached a store after that answered.
      const { publisher } = version
      if (core.isAlive(publisher) || this.#heard.has(publisher) || !supersedes(version, value)) continue
      if (core.peer(publisher) && roster.planFor([reader.pattern])) this.#recheck(SETTLE_MS * 4)
      if (value) await this.#adopt(value)
      else if (!this.#retracted.delete(subject) && this.#current.delete(subject))
        await this.#pull.offer({ type: 'delete', subject })
    }
    this.#follow()
  }

  /** Reads all the sources, unless the only change is that publishers with nothing in view have come or gone. */
  async #readAgain(stale: boolean): Promise<Gathered & { whole: boolean; sources: Peer[] }> {
    const { core } = this.#services
    const all = this.#sources()
    const added = all.filter(source => !this.#read.has(source))
    const removed = [...this.#read].filter(source => !all.includes(source))
    const dead = removed.filter(({ id }) => core.peer(id))
    const left = [...this.#heard, ...this.#inView].filter(publisher => !core.isAlive(publisher))
    const whole =
      stale ||
      dead.length > 1 ||
      (dead.length > 0 && added.length > 0) ||
      [...added, ...removed].some(({ isStore }) => isStore) ||
      left.length > 0
    if (whole) {
      for (const publisher of left) for (const known of [this.#heard, this.#inView]) known.delete(publisher)
      this.#ailing = this.#ailingStores()
    }
    // One that has died may have given the stores a value that never came here.
    const sources = whole ? all : dead.length > 0 ? all.filter(({ isStore }) => isStore) : added
    const gathered = await this.#gather(sources, whole ? undefined : dead[0]?.id)
    this.#read = new Set(all.filter(source => gathered.answered.has(source) || !sources.includes(source)))
    return { ...gathered, whole, sources }
  }

  /** What a dead publisher had sent may still reach a store, as its kernel goes on sending. */
  #recheck(delayMs: number): void {
    this.#stopRecheck?.()
    if (delayMs > PUBLISHER_GRACE_MS || this.#reader.closed) return
    this.#stopRecheck = this.#services.core.waits.after(delayMs, () => {
      this.#stale = true
      this.#review()
      this.#recheck(4 * delayMs)
    })
  }

  /** A value from before the watch began does not come live after all. It is queued once its stream has passed it. */
  #await(arrivals: readonly Arrival[]): void {
    const { core, recovery } = this.#services
    const reader = this.#reader
    this.#stopAwaiting?.()
    this.#awaited = arrivals
    if (arrivals.length === 0 || reader.closed) return
    this.#stopAwaiting = core.waits.after(SETTLE_MS, () => {
      const rest: Arrival[] = []
      for (const arrival of arrivals) {
        const position = recovery.feeds.get(arrival.publisher)?.positionOf(reader) ?? Infinity
        if (position >= seqAt(arrival.batch, arrival.at)) reader.accept(arrival)
        else rest.push(arrival)
      }
      this.#await(rest)
    })
  }

  #versionOf(subject: string): Version | undefined {
    return this.#current.get(subject) ?? this.#retracted.get(subject)
  }

  async #adopt({ stamp, publisher, retracted, arrival }: Value): Promise<void> {
    const { subject } = arrival
    const { core } = this.#services
    core.sawStamp(stamp)
    if (!arrival.replayed || core.peer(publisher)) this.#inView.add(publisher)
    const had = this.#current.delete(subject)
    this.#retracted.delete(subject)
    ;(retracted ? this.#retracted : this.#current).set(subject, { stamp, publisher })
    if (this.#retracted.size > MAX_RETRACTIONS) this.#retracted.delete(this.#retracted.keys().next().value!)
    if (retracted && !had) return
    core.counters.delivered++
    await this.#pull.offer(
      retracted ? { type: 'delete', subject } : { type: 'value', event: ReceivedEvent.from(arrival, undefined, true) },
    )
    await core.slice.share()
  }
}
