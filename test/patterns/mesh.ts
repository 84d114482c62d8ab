import { simulate } from '@shoal/sim'
import { expect, test } from 'vitest'
import { range } from '../mesh.ts'

export { range }
export const sorted = (numbers: number[]) => numbers.toSorted((a, b) => a - b)
export const never = () => new Promise(() => {})
export const code = (name: string) => expect.objectContaining({ code: name })

const expected = new Set<string>()

/** A test on virtual time, which also fails on a broken promise or on a report that the test did not ask for. */
export function simulated(name: string, script: (world: any) => Promise<void>, { seeds = 1, network = {} } = {}) {
  test(name, async () => {
    for (const seed of range(seeds)) {
      expected.clear()
      const { violations } = await simulate({ seed: seed + 1, network }, async world => {
        await script(world)
        expect(world.warnings.filter(({ message }) => !expected.has(message))).toEqual([])
      })
      expect(violations, `seed ${seed + 1}`).toEqual([])
    }
  })
}

/** Collects what a node emits under one name. */
export function heard(node: any, name: string) {
  const reports: any[] = []
  node.on(name, (report: any) => (reports.push(report), expected.add(report.message)))
  return reports
}

/** A store, a node, and its queue `work` on `job.>`. */
export async function withQueue(world: any, options = {}, storeOptions = {}) {
  const store = await world.store(storeOptions)
  const node = await world.node()
  const queue = await node.queue('work', { subjects: ['job.>'], ...options })
  const publish = async (count: number, optionsFor = (_n: number) => ({})) => {
    await Promise.all(range(count).map(n => node.publish('job.a', n, { stored: true, ...optionsFor(n) })))
  }
  return { store, node, queue, publish }
}

/** Another node, consuming `work`. */
export async function worker(world: any, handler: (job: any) => unknown, options = {}) {
  const node = await world.node()
  const consumer = await (await node.queue('work')).consume(handler, options)
  return { node, consumer }
}

export async function drained(world: any, queue: any) {
  for (const deadline = world.now + 300_000; world.now < deadline; await world.sleep(100)) {
    const info = await queue.info()
    if (info.ready + info.inFlight === 0) return info
  }
  throw new Error(`The queue did not drain: ${JSON.stringify(await queue.info())}`)
}
