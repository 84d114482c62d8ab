import type { StoreSurvey } from '@shoal/node/runtime'
import { extrasAt, sizeAt, subjectAt } from '@shoal/protocol/wire'
import type { QueueServer } from './server.ts'

const MAX_LISTED = 100
const MAX_LETTERS_EACH = 10

type Surveyed = Required<Pick<StoreSurvey, 'queues' | 'schedules' | 'deadLetters'>>

/** A queue that cannot be served, or read, is left out. */
export async function surveyQueues(servers: readonly Promise<QueueServer>[]): Promise<Surveyed> {
  const surveyed: Surveyed = { queues: [], schedules: [], deadLetters: [] }
  const results = await Promise.allSettled(
    servers.map(server => server.then(async one => ({ one, info: await one.info() }))),
  )
  for (const result of results) {
    if (result.status === 'rejected') continue
    const { one, info } = result.value
    const { schedules, letters } = one.ledger.jobs
    const queue = info.name
    surveyed.queues.push(info)
    for (const { name, cron, timeZone, every, subject, next } of schedules
      .list()
      .slice(0, MAX_LISTED - surveyed.schedules.length))
      surveyed.schedules.push({
        queue,
        name,
        cron,
        timeZone,
        every,
        subject,
        next: next === undefined ? undefined : new Date(next),
      })
    const room = Math.min(info.dead, MAX_LETTERS_EACH, MAX_LISTED - surveyed.deadLetters.length)
    const { letters: listed, batch } =
      room > 0 ? letters.page(undefined, room) : { letters: [], batch: new Uint8Array() }
    let at = 0
    for (const { attempt, error } of listed) {
      surveyed.deadLetters.push({ queue, subject: subjectAt(batch, at), id: extrasAt(batch, at).id, attempt, error })
      at += sizeAt(batch, at)
    }
  }
  return surveyed
}
