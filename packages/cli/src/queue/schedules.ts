import { parseData, toJson } from '@shoal/gateway/json'
import type { Queue, ScheduleOptions } from '@shoal/node'
import { quote } from '@shoal/protocol/text'
import { SCHEDULE_COLUMNS } from '../inspect/columns.ts'
import { printLines, say } from '../terminal/output.ts'
import { formatTable } from '../terminal/table.ts'

export interface ScheduleFlags extends Pick<ScheduleOptions, 'cron' | 'timeZone' | 'every' | 'ttl' | 'priority'> {
  json?: boolean
  eventKey?: string
}

export async function printSchedules(queue: Queue, { json }: ScheduleFlags, only?: string): Promise<void> {
  const schedules = (await queue.schedules()).filter(({ name }) => only === undefined || name === only)
  const rows = schedules.map(schedule => ({ ...schedule, queue: queue.name }))
  printLines(json ? rows.map(row => toJson(row)) : formatTable(SCHEDULE_COLUMNS, rows))
}

export async function schedule(
  queue: Queue,
  flags: ScheduleFlags,
  name: string,
  subject: string,
  text?: string,
): Promise<void> {
  const { cron, timeZone, every, ttl, priority, eventKey: key } = flags
  const data = text === undefined ? undefined : parseData(text)
  await queue.schedule(name, { cron, timeZone, every, ttl, priority, key, subject, data })
  await printSchedules(queue, flags, name)
}

export async function unschedule(queue: Queue, name: string): Promise<void> {
  if (!(await queue.unschedule(name)))
    throw new Error(`${queue.name} has no schedule ${quote(name)}. See "shoal queue schedules".`)
  say(`removed ${name}`)
}
