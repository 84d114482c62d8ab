import { expect } from 'vitest'
import { code, drained, heard, range, simulated, withQueue, worker } from '../patterns/mesh.ts'

const STORED = { stored: true }
const refused = (text: string) => ({ code: 'INVALID_OPTION', message: expect.stringContaining(text) })

async function recording(world, options = {}) {
  const jobs = []
  await worker(world, job => void jobs.push({ ...job, at: world.now }), options)
  return jobs
}

simulated(
  "`delay` and `at` hold a job back, whatever the publisher's clock, and subscribers get it at once",
  async world => {
    const { node, queue } = await withQueue(world)
    const jobs = await recording(world)
    const live = []
    await node.subscribe('job.>', ({ data }) => live.push(data))
    world.skew(node, -3_600_000)
    const start = world.now
    await node.publish('job.a', 5000, { ...STORED, delay: 5000 })
    await node.transaction(tx => tx.publish('job.a', 2000, { at: new Date(world.date().getTime() + 2000) }), STORED)
    await node.publish('job.a', 0, { ...STORED, at: new Date(0) })
    await world.sleep(500)
    expect(live).toEqual([5000, 2000, 0])
    expect(await queue.info()).toMatchObject({ ready: 0, delayed: 2 })
    await world.until(() => jobs.length === 3)
    expect(jobs.map(({ data, at }) => [data, Math.floor((at - start - data) / 50)])).toEqual([
      [0, 0],
      [2000, 0],
      [5000, 0],
    ])
  },
)

simulated('a job whose ttl runs out is a dead letter that says so, also in a prefetch buffer', async world => {
  const { node, queue } = await withQueue(world)
  await node.publish('job.a', 'unattended', { ...STORED, ttl: 1000 })
  await world.sleep(1100)
  expect(await queue.info()).toMatchObject({ ready: 0, dead: 1 })
  for (const data of ['slow', 'prefetched']) await node.publish('job.a', data, { ...STORED, ttl: 1000 })
  await node.publish('job.a', 'delayed', { ...STORED, delay: 3000, ttl: 1000 })
  const ran = []
  await worker(world, job => (ran.push(job.data), world.sleep(2000)))
  await world.sleep(6000)
  expect(ran).toEqual(['slow', 'delayed'])
  const expired = { expired: true, attempt: 0, error: expect.stringContaining('expired') }
  expect(await queue.deadLetters()).toMatchObject([
    { data: 'unattended', ...expired },
    { data: 'prefetched', ...expired },
  ])
})

simulated('a job that runs past its ttl does not expire when its store restarts', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(1, () => ({ ttl: 1000, key: 'k' }))
  await publish(1, () => ({ key: 'k' }))
  await worker(world, () => world.sleep(5000), { concurrency: 2 })
  await world.sleep(2000)
  await store.close()
  await world.restart(store)
  await world.sleep(500)
  expect(await queue.info()).toMatchObject({ inFlight: 1, ready: 1, dead: 0 })
})

simulated('a replica that is cut off does not take on a queue for its schedule, and so undoes nothing', async world => {
  const { store, node, queue } = await withQueue(world)
  const replica = await world.store()
  await queue.schedule('beat', { every: 1000, subject: 'beat' })
  const ids = []
  await queue.consume(({ id }) => void ids.push(id))
  await world.sleep(2000)
  world.partition([replica], [store, node])
  await world.sleep(30_000)
  world.heal()
  await world.sleep(30_000)
  expect(ids).toEqual([...new Set(ids)])
  await queue.unschedule('beat')
})

for (const queueWindow of [undefined, 6]) {
  simulated(
    `an id makes one job within the window, across a crash and a takeover (window ${queueWindow})`,
    async world => {
      const { store, node, queue } = await withQueue(world, { dedupeWindow: 120_000 }, { queueWindow })
      const other = await node.queue('other', { subjects: ['job.>'] })
      const jobs = await recording(world)
      const publishAll = async () => {
        const publisher = await world.node()
        await Promise.all(range(40).map(n => publisher.publish('job.a', n, { ...STORED, id: n % 20 })))
        await publisher.close()
        await drained(world, queue)
        await world.sleep(2000)
      }
      await publishAll()
      const restarted = await world.restart(store)
      await world.store({ queueWindow })
      await publishAll()
      world.crash(restarted)
      await world.sleep(8000)
      await publishAll()
      expect(jobs.map(({ id }) => id)).toEqual(range(20).map(String))
      expect(await other.info()).toMatchObject({ ready: 20 })
      await world.sleep(120_000)
      await publishAll()
      expect(jobs).toHaveLength(40)
    },
  )
}

simulated('a repeat takes the place of a job that only a lost store had', async world => {
  const { store, node, queue } = await withQueue(world)
  await world.store()
  await world.sleep(1000)
  const publisher = await world.node()
  const stopDropping = world.drop(({ from, to }) => from === publisher.id && to !== store.id)
  await publisher.publish('job.a', 'first', { ...STORED, id: 'x' })
  world.crash(publisher)
  await queue.pause()
  world.crash(store)
  stopDropping()
  await world.sleep(3000)
  await node.publish('job.a', 'again', { ...STORED, id: 'x' })
  await queue.resume({ timeout: 120_000 })
  const jobs = await recording(world)
  await world.until(() => jobs.length > 0, { timeout: 120_000 })
  await world.restart(store)
  await world.sleep(20_000)
  expect(jobs.map(({ id }) => id)).toEqual(['x'])
})

simulated('a running subscription drops an id that it has just had', async world => {
  const [a, b] = [await world.node(), await world.node()]
  const seen = []
  await a.subscribe('s', ({ id }) => seen.push(id))
  for (const [node, id] of [
    [a, 7],
    [b, '7'],
    [b, 8],
    [a, undefined],
    [a, undefined],
  ]) {
    await node.publish('s', 0, { id })
    await node.flush()
  }
  expect([seen, a.stats().repeatedIds]).toEqual([['7', '8', undefined, undefined], 1])
})

simulated('a paused queue begins nothing, prefetched or not, and stays paused across a restart', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(20)
  let begun = 0
  await worker(world, () => (begun++, world.sleep(1000)))
  await world.sleep(500)
  await queue.pause()
  await world.sleep(2000)
  await world.restart(store)
  await world.sleep(10_000)
  expect([begun, await queue.info(), await queue.get()]).toMatchObject([1, { paused: true, ready: 19 }, undefined])
  await queue.resume()
  await drained(world, queue)
  expect(begun).toBe(20)
})

simulated('a rate limit holds over all consumers, slow ones too, and across a restart', async world => {
  const { store, node, queue, publish } = await withQueue(world, { rateLimit: { max: 10, per: 5000 } })
  await publish(100)
  const starts = []
  for (const workMs of [0, 0, 3000]) await worker(world, () => (starts.push(world.now), world.sleep(workMs)))
  await world.until(() => starts.length === 30)
  await store.close()
  await world.restart(store)
  await world.until(() => starts.length === 60)
  const spans = starts.slice(10).map((at, i) => at - starts[i])
  expect(Math.min(...spans)).toBeGreaterThanOrEqual(5000)
  expect(starts[59] - starts[0]).toBeLessThan(27_000)
  await node.queue('work', { rateLimit: null })
  await world.until(() => starts.length > 80, { timeout: 1000 })
  await drained(world, queue)
})

simulated('cancel removes a job that nobody holds, wherever it waits', async world => {
  const { node, queue, publish } = await withQueue(world, {}, { queueWindow: 10 })
  await publish(60, n => ({ id: `j${n}`, key: n % 3 ? undefined : 'k', delay: n % 3 === 1 ? 60_000 : undefined }))
  const held = await queue.get()
  const cancelled = [3, 1, 57, 58, 59]
  for (const n of cancelled) expect(await queue.cancel(`j${n}`)).toBe(true)
  for (const id of [held.id, 'j3', 'unknown']) expect(await queue.cancel(id)).toBe(false)
  await held.ack()
  await node.publish('job.a', 3, { ...STORED, id: 'j3' })
  const jobs = await recording(world)
  await world.sleep(61_000)
  expect(jobs.map(({ data }) => data).toSorted((a, b) => a - b)).toEqual(
    range(59, 1).filter(n => !cancelled.includes(n)),
  )
})

simulated('`from` gives a new queue the stored past, and means nothing to one that exists', async world => {
  const { node, publish } = await withQueue(world)
  await publish(3)
  await world.sleep(1000)
  const between = world.date()
  await publish(2)
  const ready = async (name, from) => (await (await node.queue(name, { subjects: ['job.>'], from })).info()).ready
  expect([
    await ready('a', 'start'),
    await ready('b', between),
    await ready('c', 'now'),
    await ready('c', 'start'),
  ]).toEqual([5, 2, 0, 0])
})

simulated('one dead letter can be redriven or dropped, and that outlasts a crash', async world => {
  const { store, queue, publish } = await withQueue(world)
  await publish(3)
  for (const _ of range(3)) await (await queue.get()).reject('no')
  const [first, second] = await queue.deadLetters()
  expect([
    await first.redrive(),
    await second.drop(),
    await first.redrive(),
    await first.drop(),
    await second.redrive(),
  ]).toEqual([true, true, false, false, false])
  await world.restart(store)
  expect(await queue.info()).toMatchObject({ ready: 1, dead: 1 })
  const job = await queue.get()
  expect(job).toMatchObject({ data: 0, attempt: 1 })
  await job.reject('again')
  expect(await queue.deadLetters()).toMatchObject([{ data: 0, error: 'again' }, { data: 2 }])
})

simulated('each tick makes one job, across restarts and a takeover, with no consumer about', async world => {
  const { store, queue } = await withQueue(world)
  await world.store()
  const declare = () => queue.schedule('beat', { every: 1000, subject: 'beat', data: { n: 1 }, headers: { a: 'b' } })
  await declare()
  await world.sleep(5500)
  await declare()
  await store.close()
  await world.sleep(80_000)
  await world.restart(store)
  await world.sleep(5000)
  expect(await queue.schedules()).toEqual([
    { name: 'beat', every: 1000, subject: 'beat', data: { n: 1 }, next: expect.any(Date) },
  ])
  expect([await queue.unschedule('beat'), await queue.unschedule('beat')]).toEqual([true, false])
  const jobs = await recording(world)
  await drained(world, queue)
  expect(jobs.length).toBeGreaterThan(89)
  expect(jobs.map(({ time }) => time - jobs[0].time)).toEqual(range(jobs.length).map(n => 1000 * n))
  expect(jobs[0]).toMatchObject({
    id: `beat@${new Date(jobs[0].time).toISOString()}`,
    data: { n: 1 },
    headers: { a: 'b' },
  })
})

simulated('ticks that were missed while no store ran make one job', async world => {
  const { store, queue } = await withQueue(world)
  await queue.schedule('often', { cron: '*/5 * * * *', subject: 'beat' })
  await store.close()
  await world.sleep(1_300_000)
  await world.restart(store)
  expect(await queue.info()).toMatchObject({ ready: 1 })
})

simulated('a cron line follows its time zone', async world => {
  const { queue } = await withQueue(world)
  await queue.schedule('digest', { cron: '0 7 * * *', timeZone: 'Asia/Kathmandu', subject: 'mail' })
  const [{ next }] = await queue.schedules()
  expect(next.toISOString()).toMatch(/T01:15:00.000Z$/)
})

simulated('a bad cron line, zone or time is refused at the call, with the cause', async world => {
  const { node, queue } = await withQueue(world)
  for (const [options, text] of [
    [{ cron: '0 7 * *' }, 'five'],
    [{ cron: '61 * * * *' }, 'minute: 61'],
    [{ cron: '0 0 30 2 *' }, 'no time to come'],
    [{ cron: '2031-01-01T00:00' }, 'colon'],
    [{ cron: '0 7 * * *', timeZone: 'Europe/Olso' }, '"Europe/Olso"'],
    [{ every: 0 }, '`every`'],
    [{ every: 1000, cron: '* * * * *' }, 'not both'],
    [{}, '`cron` or `every`'],
  ] as const)
    await expect(queue.schedule('s', { ...options, subject: 'a' })).rejects.toMatchObject(refused(text))
  await expect(queue.schedule('s', { every: 1000, subject: 'a.*' })).rejects.toEqual(code('INVALID_SUBJECT'))
  for (const [options, text] of [
    [{ delay: -1 }, '`delay`'],
    [{ delay: Infinity }, '100 years'],
    [{ at: new Date('soon') }, 'Invalid Date'],
    [{ at: new Date(), delay: 1 }, 'not both'],
    [{ ttl: '1h' }, '`ttl`'],
    [{ id: '' }, '`id`'],
  ] as const)
    await expect(node.publish('job.a', 0, options)).rejects.toMatchObject(refused(text))
  await expect(node.queue('work', { rateLimit: { max: 5 } })).rejects.toMatchObject(refused('rateLimit.per'))
  expect([await queue.schedules(), await queue.info()]).toMatchObject([[], { ready: 0, delayed: 0 }])
})

simulated(
  'parked jobs keep their keys, priorities, times and tries through restarts and takeovers',
  async world => {
    const { store, queue, publish } = await withQueue(world, { byPriority: true, backoff: 3000 }, { queueWindow: 12 })
    let stores = [store, await world.store({ queueWindow: 12 })]
    const pick = (count: number) => Math.floor(world.random() * count)
    const terms = range(300).map(() => ({
      key: pick(2) ? `k${pick(5)}` : undefined,
      priority: pick(10),
      delay: pick(4) ? undefined : pick(30_000),
    }))
    await publish(300, n => terms[n])
    const { ready, delayed } = await queue.info()
    expect(ready + delayed).toBe(300)
    const runs = []
    await worker(
      world,
      job => (
        runs.push([job.data, job.attempt]),
        job.data % 7 === 0 && job.attempt < 3 ? Promise.reject(new Error('again')) : world.sleep(50)
      ),
      { concurrency: 2, prefetch: 2 },
    )
    for (const _ of range(6)) {
      await world.sleep(pick(3000))
      await stores[0].close()
      stores = [stores[1], await world.restart(stores[0])]
    }
    await world.sleep(30_000)
    await drained(world, queue)
    for (const n of range(300))
      expect(runs.filter(([data]) => data === n).map(([, attempt]) => attempt)).toEqual(n % 7 ? [1] : [1, 2, 3])
  },
  { seeds: 3 },
)

simulated('a delayed job on disk outlives retention, and does not hold it back', async world => {
  const { node, queue } = await withQueue(world, {}, { maxAge: 60_000 })
  const losses = heard(node, 'loss')
  await node.publish('job.a', 'later', { ...STORED, delay: 2_000_000 })
  await world.sleep(700_000)
  expect((await node.survey()).find(({ store }) => store).store.events).toBe(0)
  await world.sleep(1_301_000)
  expect([(await queue.get()).data, losses]).toEqual(['later', []])
})

simulated('a rate limit holds for batches, whether they wait to fill or their handler is slow', async world => {
  for (const workMs of [0, 3500]) {
    const node = await world.node()
    if (workMs === 0) await world.store()
    const queue = await node.queue(`q${workMs}`, { subjects: [`s${workMs}`], rateLimit: { max: 3, per: 1000 } })
    await Promise.all(range(15).map(n => node.publish(`s${workMs}`, n, STORED)))
    const starts = []
    const handler = jobs => (starts.push(...jobs.map(() => world.now)), world.sleep(workMs))
    await queue.consumeBatch(handler, { size: 10, maxWait: 2500 })
    await world.until(() => starts.length === 15, { timeout: 60_000 })
    expect(Math.min(...starts.slice(3).map((at, i) => at - starts[i]))).toBeGreaterThanOrEqual(1000)
  }
})

simulated('a rate limit set on a running queue holds back what was prefetched', async world => {
  const { node, publish } = await withQueue(world)
  await publish(50)
  let begun = 0
  await worker(world, () => (begun++, world.sleep(50)), { prefetch: 50 })
  await world.until(() => begun > 2)
  await node.queue('work', { rateLimit: { max: 1, per: 10_000 } })
  const before = begun
  await world.sleep(5000)
  expect(begun - before).toBeLessThan(2)
  await node.queue('work', { rateLimit: null })
})

simulated('calls that act on the whole queue refuse an id', async world => {
  const { queue, publish } = await withQueue(world)
  await publish(3)
  for (const method of ['purge', 'redrive', 'delete'])
    for (const id of ['a', { id: 'a' }]) await expect(queue[method](id)).rejects.toMatchObject(refused(method))
  expect(await queue.info()).toMatchObject({ ready: 3 })
})
