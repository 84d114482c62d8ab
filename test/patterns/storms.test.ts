import { expect } from 'vitest'
import { drained, heard, range, simulated } from './mesh.ts'

const SEEDS = Number(process.env.SHOAL_TEST_SEEDS ?? 2)
const JOBS = 120

simulated(
  'through crashes, freezes and partitions of stores and workers, and redrives, every stored job gets done',
  async world => {
    const pick = <T>(items: T[]) => items[Math.floor(world.random() * items.length)]
    const stores = []
    for (const _ of range(pick([1, 2, 2, 3]))) stores.push(await world.store({ maxAge: pick([undefined, 3000]) }))
    const [app, operator] = [await world.node(), await world.node()]
    const queue = await operator.queue('work', { subjects: ['job'], maxAttempts: 2, backoff: 50, ackTimeout: 2000 })
    const done = new Set<number>()
    const run = async (job: any) => {
      await world.sleep(world.random() * 100)
      if (world.random() < 0.2) throw new Error('flaky')
      done.add(job.data)
    }
    const consume = async (node: any) => {
      for (heard(node, 'error'); ; await world.sleep(500)) {
        const batches = (opened: any) => opened.consumeBatch((jobs: any[]) => Promise.all(jobs.map(run)), { size: 4 })
        const singles = (opened: any) => opened.consume(run, { concurrency: 2 })
        if (
          await node
            .queue('work')
            .then(pick([batches, singles]))
            .catch(() => undefined)
        )
          return
      }
    }
    const workers = [await world.node(), await world.node()]
    workers.forEach(consume)

    const stored: number[] = []
    let publishing = true
    void (async () => {
      for (const n of range(JOBS)) {
        const key = pick([undefined, `k${n % 5}`])
        app.publish('job', n, { stored: true, key }).then(() => stored.push(n), String)
        await world.sleep(200)
      }
      publishing = false
    })()
    const replace = async (members: any[], clean: boolean) => {
      const i = Math.floor(world.random() * members.length)
      if (clean) await members[i].close()
      else world.crash(members[i])
      await world.sleep(world.random() * 3000)
      return (members[i] = await world.restart(members[i]))
    }
    const faults = [
      () => replace(stores, world.random() < 0.5),
      () => replace(workers, world.random() < 0.5).then(node => void consume(node)),
      () => void queue.redrive().catch(String),
      async () => {
        const duration = world.random() * 10_000
        world.freeze(pick([...stores, ...workers]), duration)
        await world.sleep(duration + 1)
      },
      async () => {
        const all = [...stores, ...workers, app, operator]
        const side = all.filter(() => world.random() < 0.5)
        world.partition(
          side,
          all.filter(member => !side.includes(member)),
        )
        await world.sleep(world.random() * 12_000)
        world.heal()
      },
    ]
    for (; publishing; await world.sleep(world.random() * 1000)) await pick(faults)()

    await world.sleep(20_000)
    do await drained(world, queue)
    while ((await queue.redrive()) > 0)
    expect(stored.length).toBeGreaterThan(JOBS / 10)
    expect(stored.filter(n => !done.has(n))).toEqual([])
    expect(await queue.info()).toMatchObject({ ready: 0, inFlight: 0, dead: 0, lost: 0, consumers: 2 })
  },
  { seeds: SEEDS, network: { latency: 3, jitter: 3, loss: 0.01 } },
)
