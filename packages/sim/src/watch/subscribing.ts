import type { Event, EventType, Handler, Node, SubscribeOptions, Subscription, WaitOptions, Watch } from '@shoal/node'
import { isEventType } from '@shoal/node/runtime'
import { compileFilter } from '@shoal/protocol/subject'
import { decodeValue } from '@shoal/protocol/wire'
import { handleArrival, handleDone } from '../check/arrivals.ts'
import type { Ledger } from '../check/ledger.ts'
import { patternMatches } from '../check/patterns.ts'
import { followCall } from '../check/progress.ts'
import { isUp } from '../check/records.ts'
import type { Holder, Incarnation, Publication, WatchedReader } from '../check/records.ts'
import { handleChange } from '../check/state.ts'
import type { WatchRecord } from '../check/state.ts'
import { tell } from '../check/told.ts'
import { overlay, runHandler, watchLoop } from './overlay.ts'

/** How long the docs promise that a closing node waits for a loop. */
const LOOP_PATIENCE_MS = 250

type Target = string | readonly string[] | EventType

function patternOf(target: Target): string {
  return isEventType(target) ? target.pattern : [target].flat().toSorted().join(' ')
}

function readerFor(ledger: Ledger, owner: Incarnation, target: Target, options: SubscribeOptions): WatchedReader {
  const pattern = patternOf(target)
  const { durable, group, where, echo, byPriority, from = 'now' } = options
  const kind = durable !== undefined ? 'durable' : group !== undefined ? 'group' : 'plain'
  const label = kind === 'plain' ? `${pattern} on ${owner.name}` : `the ${kind} ${durable ?? group}`
  const known = ledger.named.get(label)
  if (known) {
    // With another pattern or filter, what the name is owed depends on when each was in force.
    if (
      known.pattern !== pattern ||
      JSON.stringify(known.options.where) !== JSON.stringify(where) ||
      (options.concurrency ?? 1) > 1
    )
      known.checked = false
    return known
  }
  const filter = where === undefined ? undefined : compileFilter(where)
  const sinceMs = from instanceof Date ? from.getTime() : -Infinity
  const reader: WatchedReader = {
    kind,
    label,
    pattern,
    options: { ...options },
    holders: [],
    wants: ({ publisher, encoded, wallMs }) =>
      wallMs >= sinceMs &&
      (echo !== false || publisher !== owner) &&
      (!filter || filter(encoded && decodeValue(encoded))),
    pending: new Set(),
    done: kind !== 'plain' || byPriority || from !== 'now' ? new Map() : undefined,
    skippedAtMs: new Map(),
    transactions: new Set(),
    furthest: new Map(),
    // The checkers follow one event at a time.
    checked: (kind === 'plain' || echo !== false) && (options.concurrency ?? 1) === 1,
  }
  if (isEventType(target)) {
    // An event that does not fit the schema goes to `error`, and not to the handler.
    const { wants } = reader
    const fits = ({ encoded }: Publication): boolean => {
      const result = target.schema['~standard'].validate(encoded && decodeValue(encoded))
      // What an asynchronous schema will say cannot be known in time, so such a reader is not checked.
      if (result instanceof Promise) Object.assign(reader, { checked: false })
      return !(result instanceof Promise) && !result.issues
    }
    reader.wants = publication => wants(publication) && fits(publication)
  }
  if (kind !== 'plain') ledger.named.set(label, reader)
  ledger.addReader(reader)
  return reader
}

/** A reader that begins in the past is owed what the stores had confirmed when it subscribed. */
function oweHistory(ledger: Ledger, reader: WatchedReader, confirmedCount: number): void {
  if ((reader.options.from ?? 'now') === 'now') return
  for (const event of ledger.confirmed.slice(0, confirmedCount)) {
    if (patternMatches(reader.pattern, event.subject) && ledger.isKept(event)) ledger.owe(reader, event)
  }
}

/** `knownLosses` are those that the node had reported before the subscription began to open. */
function addHolder(
  ledger: Ledger,
  owner: Incarnation,
  reader: WatchedReader,
  busy: boolean,
  { knownLosses, confirmedCount }: { knownLosses: Incarnation['losses']; confirmedCount: number },
): Holder {
  const holder: Holder = {
    owner,
    reader,
    readyTick: ledger.tick(),
    readyAtMs: ledger.now(),
    open: true,
    closingAtMs: Infinity,
    ended: false,
    hurried: false,
    busy,
    running: false,
    last: new Map(),
    heardAtMs: new Map(),
    ids: new Map(),
    replayedAtMs: 0,
    workedAtMs: 0,
    losses: new Map(),
    current: undefined,
  }
  for (const [publisher, losses] of owner.losses)
    for (const loss of losses.slice(knownLosses.get(publisher)?.length)) tell(holder, loss)
  if (reader.holders.push(holder) === 1) oweHistory(ledger, reader, confirmedCount)
  owner.holders.push(holder)
  return holder
}

export async function watchSubscribe(
  ledger: Ledger,
  owner: Incarnation,
  node: Node,
  target: Target,
  second?: Handler | SubscribeOptions,
  third?: SubscribeOptions,
): Promise<Subscription> {
  const handler = typeof second === 'function' ? second : undefined
  const options = (handler ? third : ((second as SubscribeOptions | undefined) ?? third)) ?? {}
  const typed = isEventType(target)
  const start = { knownLosses: new Map(owner.losses), confirmedCount: ledger.confirmed.length }
  /** The spell that is under way, or the last one, and the one whose event the loop has. */
  let holder: Holder | undefined
  let looping: Holder | undefined
  let asking = false
  const finish = (one: Holder): void => {
    one.busy = false
    one.workedAtMs = ledger.now()
    handleDone(ledger, one)
  }
  const reportUnheld = (): void =>
    ledger.violations.add('integrity', `A subscription on ${owner.name} got an event before it was open and active.`)
  const watched = (event: Event): unknown => {
    const current = holder
    if (!current) return reportUnheld()
    handleArrival(ledger, current, event, typed)
    current.busy = current.running = true
    const ended = (returned: boolean): void => {
      current.running = false
      // A durable handler that throws gets the event again, and nothing else meanwhile.
      if (returned || current.reader.kind !== 'durable') finish(current)
    }
    return runHandler(owner, () => handler?.(event), ended)
  }
  const { group, durable, from = 'now', timeout } = options
  const membership = { group: group ?? '', owner, endedAtMs: Infinity }
  if (group !== undefined) ledger.memberships.push(membership)
  const opening = node.subscribe(target as string, (handler ? watched : second) as Handler, third)
  const pattern = patternOf(target)
  const needsStore = (durable !== undefined || from !== 'now') && ledger.keepersOfAny([pattern]).length > 0
  const call = { owner, label: `A subscription to ${pattern} that needs a store`, atMs: ledger.now(), timeout }
  const subscription = await (needsStore ? followCall(ledger, call, opening) : opening)

  const reader = readerFor(ledger, owner, target, options)
  const standby = { owner, reader, open: true }
  const stop = (): void => {
    standby.open = false
    if (holder) holder.open = false
  }
  const followSpells = (): boolean => {
    if (!standby.open || !isUp(owner)) ledger.universe.scheduler.watchers.delete(followSpells)
    if (subscription.active && !holder?.open && standby.open)
      holder = addHolder(ledger, owner, reader, !handler && !asking, start)
    else if (!subscription.active && holder?.open && isUp(owner)) {
      Object.assign(holder, { open: false, ended: true, closingAtMs: ledger.now(), unfinished: holder.current })
      holder.ousted = true
      start.knownLosses = new Map(owner.losses)
    }
    return false
  }
  if (options.standby) {
    ledger.standbys.push(standby)
    ledger.universe.scheduler.watchers.add(followSpells)
    followSpells()
  } else holder = addHolder(ledger, owner, reader, !handler, start)

  const asked = (): void => {
    asking = true
    if (looping?.current && ledger.now() >= owner.closingAtMs + LOOP_PATIENCE_MS) looping.overdue = looping.current
    for (const one of new Set([looping, holder])) if (one) finish(one)
  }
  const got = (event: Event | undefined): void => {
    asking = false
    looping = holder
    if (holder) holder.busy = true
    if (!event) stop()
    else if (holder) handleArrival(ledger, holder, event, typed)
    else reportUnheld()
  }
  const close = async (given?: WaitOptions): Promise<void> => {
    const last = holder
    stop()
    if (last) last.closingAtMs = Math.min(last.closingAtMs, ledger.now())
    if (last) last.hurried ||= given?.timeout !== undefined
    Object.assign(membership, { closing: true })
    // A close does not wait for the event that a loop is at, and may give the name up before that is done.
    if (last && !handler) last.unfinished ??= last.current
    await subscription.close(given)
    if (last) Object.assign(last, { ended: true, unfinished: last.current ?? last.unfinished })
    membership.endedAtMs = Math.min(membership.endedAtMs, ledger.now())
  }
  return overlay(subscription, {
    [Symbol.asyncIterator]: () => watchLoop(owner, subscription, asked, got, stop),
    close,
  })
}

export async function watchWatch(
  ledger: Ledger,
  owner: Incarnation,
  node: Node,
  pattern: string,
  options?: WaitOptions,
): Promise<Watch> {
  const watch = await node.watch(pattern, options)
  const label = `The watch of ${pattern} on ${owner.name}`
  const record: WatchRecord = { owner, pattern, label, view: new Map(), phase: 'new', open: true, waiting: false }
  ledger.watches.push(record)
  const end = (): void => void (record.open = false)
  return overlay(watch, {
    [Symbol.asyncIterator]: () =>
      watchLoop(
        owner,
        watch,
        () => (record.waiting = true),
        change => {
          record.waiting = false
          if (change) handleChange(ledger, record, change)
        },
        end,
      ),
    close() {
      end()
      return watch.close()
    },
  })
}
