import type { Queue } from '@shoal/node'
import type { Arena } from './arena.ts'
import { drawId } from './producer.ts'
import { isCode } from '@shoal/node/runtime'

const SCHEDULES = { cron: { cron: '*/2 * * * * *', timeZone: 'Europe/Oslo' }, every: { every: 1500 } }

/** Now and then does what an operator would to a queue. When the run is over, lets it drain. */
export async function operate(arena: Arena, queue: Queue, isLeaving: () => boolean): Promise<void> {
  const { random } = arena
  const name = random.pick(['cron', 'every'] as const)
  // A lost disk may take the queue with it, until a consumer makes it again.
  const mayLoseDisk = arena.recipe.faults.some(fault => fault === 'wipe' || fault === 'damage')
  const attempt = (call: Promise<unknown>): Promise<unknown> =>
    arena.attempt(
      call.catch((error: unknown) => (isCode(error, 'NO_QUEUE') && mayLoseDisk ? undefined : Promise.reject(error))),
    )
  const acts = [
    () => queue.cancel(drawId(arena)),
    () => queue.info(),
    async () => {
      const [letter] = await queue.deadLetters({ limit: 1 })
      return random.chance(0.7) ? letter?.redrive() : letter?.drop()
    },
    async () => {
      await attempt(queue.pause())
      await arena.pause(1000)
      await queue.resume()
    },
  ]
  if (arena.running && random.chance(0.6)) await attempt(queue.schedule(name, { ...SCHEDULES[name], subject: 'tick' }))
  for (await arena.pause(2000); arena.running && !isLeaving(); await arena.pause(2000))
    await attempt(random.pick(acts)())
  if (isLeaving()) return
  await attempt(queue.resume())
  for (const each of Object.keys(SCHEDULES)) await attempt(queue.unschedule(each))
}
