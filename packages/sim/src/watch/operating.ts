import type { DeadLetter, Queue, ScheduleOptions, WaitOptions } from '@shoal/node'
import type { Ledger } from '../check/ledger.ts'
import type { QueueRecord } from '../check/queues.ts'
import { overlay } from './overlay.ts'

type Operations = Pick<Queue, 'pause' | 'resume' | 'cancel' | 'schedule' | 'unschedule' | 'deadLetters'>

/** The calls that change what a queue owes. One that fails may still have taken effect. */
export function watchOperations(ledger: Ledger, { terms }: QueueRecord, queue: Queue): Operations {
  const watchLetter = (letter: DeadLetter): DeadLetter => {
    const job = ledger.incarnations.get(letter.publisher)?.publications.get(letter.seq) ?? terms.tickNamed(letter.id)
    return overlay(letter, {
      redrive: (given?: WaitOptions) => (job && terms.revived.add(job), letter.redrive(given)),
      drop(given?: WaitOptions) {
        if (job) terms.dropped.add(job)
        if (letter.id !== undefined) terms.cancelled.set(letter.id, Infinity)
        return letter.drop(given)
      },
    })
  }
  return {
    async pause(given) {
      const { resumes } = terms
      const calm = !terms.resuming
      terms.mayBePaused = true
      await queue.pause(given)
      if (calm && terms.resumes === resumes) terms.pausedAtMs = Math.min(terms.pausedAtMs, ledger.now())
    },
    async resume(given) {
      const calledAtMs = ledger.now()
      terms.resumes++
      terms.resuming++
      terms.pausedAtMs = Infinity
      await queue.resume(given)
      terms.resuming--
      if (ledger.troubles.felt([...ledger.stores.values()], calledAtMs).length === 0) terms.mayBePaused = false
    },
    async cancel(id, given) {
      const name = String(id)
      terms.cancelled.set(name, terms.cancelled.get(name) ?? Infinity)
      const found = await queue.cancel(id, given)
      if (found) terms.cancelled.set(name, ledger.now())
      return found
    },
    schedule(name: string, options: ScheduleOptions) {
      const periodMs =
        options?.every ?? (Number(/^\*\/([1-6]) \* \* \* \* \*$/.exec(options?.cron ?? '')?.[1]) * 1000 || undefined)
      const known = terms.schedules.get(name) ?? { periodMs, times: new Set(), declaredAtMs: 0, removedAtMs: Infinity }
      terms.schedules.set(name, known)
      if (known.periodMs !== periodMs) known.periodMs = undefined
      known.declaredAtMs = Infinity
      return queue.schedule(name, options).then(() => void (known.declaredAtMs = ledger.now()))
    },
    unschedule(name, given) {
      const known = terms.schedules.get(name)
      if (known) known.removedAtMs = Math.min(known.removedAtMs, ledger.now())
      return queue.unschedule(name, given)
    },
    deadLetters: async given => (await queue.deadLetters(given)).map(watchLetter),
  }
}
