/**
 * A queue's schedules. The next tick of each is saved with the jobs, so a tick is either still to come or has its job.
 * A tick's job is named by the schedule and the time alone, so a store that makes it again makes the same job.
 */
import type { ScheduleSpec } from '@shoal/node/runtime'
import { ShoalError, hashText } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { decodeValue, encodeValue, recordBytes, writeRecord } from '@shoal/protocol/wire'
import type { Extras } from '@shoal/protocol/wire'
import { Cron } from 'croner'
import type { SavedSchedule } from './state.ts'

const MAX_SCHEDULES = 1000
/** They are part of every save. */
const MAX_BYTES = 1024 * 1024
/** Ticks that came this long before any store was there to make them make one job between them. */
const CATCH_UP_MS = 60_000

export interface Tick {
  publisher: string
  record: Uint8Array
  time: number
}

export class Schedules {
  /** When the soonest tick is due, by the wall clock. */
  nextAt = Infinity
  readonly #all: Map<string, SavedSchedule>
  readonly #crons = new WeakMap<ScheduleSpec, Cron>()
  /** When the store that has run longest began, until the ticks since then have been made. */
  #runningSince: number

  constructor(saved: readonly SavedSchedule[] | undefined, runningSince: number) {
    this.#runningSince = runningSince
    this.#all = new Map(saved?.map(schedule => [schedule.name, schedule]))
    this.#findNext()
  }

  list(): SavedSchedule[] {
    return [...this.#all.values()]
  }

  /** One with the same timing keeps its next tick, so a service may declare its schedules at every start. */
  set(spec: ScheduleSpec, wall: number): void {
    const old = this.#all.get(spec.name)
    const others = this.list().filter(schedule => schedule !== old)
    const bytes = [...others, spec].reduce((sum, { payload, extras }) => sum + payload.length + extras.length, 0)
    if (others.length >= MAX_SCHEDULES || bytes > MAX_BYTES)
      throw new ShoalError(
        'LIMIT_REACHED',
        `A queue has at most ${MAX_SCHEDULES} schedules, with 1 MiB of data between them.`,
      )
    const schedule: SavedSchedule = { ...spec, payload: Uint8Array.prototype.slice.call(spec.payload), next: undefined }
    const same = old && old.cron === spec.cron && old.timeZone === spec.timeZone && old.every === spec.every
    schedule.next = same ? old.next : this.#after(schedule, wall, wall)
    if (!same && schedule.next === undefined) throw badCron(spec.cron!, 'no time to come matches it')
    this.#all.set(spec.name, schedule)
    this.#findNext()
  }

  delete(name: string): boolean {
    const found = this.#all.delete(name)
    this.#findNext()
    return found
  }

  /** The soonest tick, if it is due. Its schedule moves on. */
  takeTick(wall: number): Tick | undefined {
    if (this.nextAt > wall) return void (this.#runningSince = Infinity)
    const time = this.nextAt
    const schedule = this.list().find(({ next }) => next === time)!
    schedule.next = this.#after(schedule, time, Math.max(time, Math.min(wall, this.#runningSince) - CATCH_UP_MS))
    this.#findNext()
    return tickOf(schedule, time)
  }

  #findNext(): void {
    this.nextAt = Math.min(...this.list().map(({ next = Infinity }) => next))
  }

  /** The first tick after `time`. An interval keeps in step with `tick`. */
  #after(schedule: ScheduleSpec, tick: number, time: number): number | undefined {
    const { every } = schedule
    if (every) return tick + every * (Math.floor((time - tick) / every) + 1)
    if (!this.#crons.has(schedule)) this.#crons.set(schedule, parseCron(schedule))
    return this.#crons.get(schedule)!.nextRun(new Date(time))?.getTime()
  }
}

function parseCron({ cron = '', timeZone }: ScheduleSpec): Cron {
  try {
    new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions()
  } catch {
    throw new ShoalError(
      'INVALID_OPTION',
      `\`timeZone\` must be an IANA name such as "Europe/Oslo", not ${quote(timeZone!)}.`,
    )
  }
  // The library would take it for the date of a single run.
  if (cron.includes(':')) throw badCron(cron, 'it has a colon. For one job at a set time, publish with `at`')
  try {
    return new Cron(cron, { timezone: timeZone })
  } catch (error) {
    throw badCron(cron, (error as Error).message.replace(/^CronPattern: |\.$/g, ''))
  }
}

function badCron(cron: string, why: string): ShoalError {
  return new ShoalError('INVALID_OPTION', `The cron line ${quote(cron)} is refused: ${why}.`)
}

function tickOf({ name, subject, flags, payload, extras }: ScheduleSpec, time: number): Tick {
  const id = `${name}@${new Date(time).toISOString()}`
  const withId = Buffer.from(encodeValue({ ...(decodeValue(extras) as Extras), id }))
  const draft = { flags, time, subject: Buffer.from(subject), following: 0, extras: withId, payload }
  const record = Buffer.alloc(recordBytes(draft))
  writeRecord(record, 0, record.length, time, draft)
  const publisher = [1, 2].map(seed => hashText(name, seed).toString(16).padStart(8, '0')).join('')
  return { publisher, record, time }
}
