import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { OrderedTable } from './ordered-table.ts'
import { Universe } from './universe.ts'

function setUp(conditions = {}, seed = 1) {
  const universe = new Universe(seed, conditions)
  const boot = async (seeds = [], machine = universe.fabric.addMachine()) => {
    const host = universe.boot(
      machine,
      seeds.map(other => other.contact),
    )
    const frames = []
    const links = []
    await host.network.start({
      frame: (lane, from, bytes, shared) =>
        frames.push({ lane, from, shared, n: bytes[0] * 256 + bytes[1], at: universe.scheduler.nowMs }),
      linkUp: (id, dialled) => links.push(dialled ? `dialled ${id}` : `accepted ${id}`),
      linkDown: id => links.push(`down ${id}`),
      problem() {},
    })
    return { ...host, contact: host.network.contact, machine, frames, links }
  }
  const run = main => universe.scheduler.run(main, 600_000)
  return { universe, boot, run, sleep: ms => universe.sleep(ms) }
}

const frame = (n, size = 2) => [Uint8Array.of(n >> 8, n & 255), new Uint8Array(size - 2)]
const upTo = count => Array.from({ length: count }, (_, n) => n)
const numbers = host => host.frames.map(({ n }) => n)

describe('time', () => {
  test('every promise settles before the next task', async () => {
    const { universe, run, sleep } = setUp()
    const order = []
    universe.scheduler.after(5, async () => {
      for (let hop = 0; hop < 100; hop++) await Promise.resolve()
      order.push('first')
    })
    universe.scheduler.after(5, () => order.push('second'))
    await run(() => sleep(6))
    expect(order).toEqual(['first', 'second'])
  })

  test('a deadlock, a run past the limit and a task that throws are errors', async () => {
    await expect(setUp().run(() => new Promise(() => {}))).rejects.toThrow('deadlocked')
    const late = setUp()
    await expect(late.run(() => late.sleep(600_001))).rejects.toThrow('limit')
    const broken = setUp()
    broken.universe.scheduler.after(1, () => JSON.parse('{'))
    await expect(broken.run(() => broken.sleep(2))).rejects.toThrow(SyntaxError)
  })

  test('a frozen process runs its overdue timers, then the datagrams that fitted its buffer', async () => {
    const { boot, run, sleep } = setUp({ receiveBufferBytes: 100_000 })
    await run(async () => {
      const [a, b] = [await boot(), await boot()]
      b.process.freeze()
      for (const n of upTo(200)) a.network.send('datagram', b, frame(n, 970))
      b.clock.after(50, () => b.frames.push({ n: 'timer' }))
      await sleep(100)
      expect(b.frames).toEqual([])
      b.process.thaw()
      await sleep(1)
      expect(numbers(b)).toEqual(['timer', ...upTo(100)])
    })
  })
})

describe('datagrams', () => {
  async function sendThousand(conditions, seed = 1) {
    const { boot, run, sleep } = setUp(conditions, seed)
    return run(async () => {
      const [a, b] = [await boot(), await boot()]
      for (const n of upTo(1000)) a.network.send('datagram', b, frame(n, 942))
      await sleep(10_000)
      return b
    })
  }

  test('are lost, repeated and reordered as asked, the same way for one seed', async () => {
    const conditions = { loss: 0.2, duplicate: 0.1, reorder: 0.1 }
    const got = numbers(await sendThousand(conditions))
    expect(new Set(got).size / 1000).toBeCloseTo(0.8, 1)
    expect(got.length / new Set(got).size).toBeCloseTo(1.1, 1)
    expect(got).not.toEqual(got.toSorted((a, b) => a - b))
    expect(numbers(await sendThousand(conditions))).toEqual(got)
    expect(numbers(await sendThousand(conditions, 2))).not.toEqual(got)
  })

  test('wait for bandwidth, and are dropped when the queue is full', async () => {
    const { frames } = await sendThousand({ bandwidth: 100_000, queueBytes: 99_500, latency: 5 })
    expect(frames).toHaveLength(100)
    expect(frames.at(-1).at).toBeCloseTo(1005)
  })

  test('a misspelt condition is refused', () => {
    expect(() => setUp({ los: 0.1 })).toThrow('"los" is not a network condition')
    expect(() => setUp({ loss: 2 })).toThrow('from 0 to 1')
  })
})

describe('links', () => {
  test('keep order under loss, stall in a partition, break in a long one, and are redialled', async () => {
    const { universe, boot, run, sleep } = setUp({ loss: 0.2, jitter: 5 })
    const partition = async (from, to, ms) => {
      universe.fabric.cut(from.machine, to.machine)
      universe.reviewLinks()
      to.network.send('stream', from, frame(ms))
      await sleep(ms)
      expect(numbers(from)).not.toContain(ms)
      universe.fabric.heal()
      universe.reviewLinks()
      await sleep(30_000)
    }
    await run(async () => {
      const a = await boot()
      const b = await boot([a])
      for (const n of upTo(100)) b.network.send('stream', a, frame(n))
      await partition(a, b, 5000)
      await partition(a, b, 30_000)
      expect(numbers(a)).toEqual([...upTo(100), 5000])
      expect(b.links).toEqual([`dialled ${a.id}`, `down ${a.id}`, `dialled ${a.id}`])
    })
  })

  test('a crash resets them, and the next incarnation is found', async () => {
    const { boot, run, sleep } = setUp()
    await run(async () => {
      const a = await boot()
      const b = await boot([a])
      a.network.crash()
      await sleep(2)
      expect(b.links.at(-1)).toBe(`down ${a.id}`)
      const again = await boot([], a.machine)
      await sleep(1000)
      expect(again.links).toEqual([`accepted ${b.id}`])
    })
  })
})

test('gossip reaches each of 300 nodes once, and counts the copies without scheduling them', async () => {
  const { universe, boot, run, sleep } = setUp({ latency: 50 })
  await run(async () => {
    const hosts = []
    for (const _ of upTo(300)) hosts.push(await boot(universe.random.sample(hosts, 8)))
    for (const host of hosts) host.network.join('gossip', 'topic')
    await sleep(3000)
    const stepsBefore = universe.scheduler.steps
    hosts[0].network.broadcast('gossip', 'topic', frame(7))
    await sleep(900)
    expect(hosts.map(numbers)).toEqual([[], ...upTo(299).map(() => [7])])
    const total = name => hosts.reduce((sum, host) => sum + host.network.counters()[name], 0)
    expect(total('gossipReceived') - total('gossipDuplicates')).toBe(299)
    expect(total('gossipReceived') / 299).toBeGreaterThan(4)
    expect(universe.scheduler.steps - stepsBefore).toBeLessThan(total('gossipReceived') / 2)
  })
})

test('a newcomer whose neighbours all have full meshes hears gossip before any heartbeat offers it', async () => {
  const { boot, run, sleep } = setUp()
  await run(async () => {
    const publisher = await boot()
    const hub = await boot([publisher])
    const hosts = [hub]
    for (const _ of upTo(8)) hosts.push(await boot([hub]))
    for (const host of [publisher, ...hosts]) host.network.join('gossip', 'topic')
    publisher.network.broadcast('gossip', 'topic', frame(7))
    await sleep(50)
    expect(hosts.map(numbers)).toEqual(upTo(9).map(() => [7]))
  })
})

describe('disk', () => {
  test('a crash loses only the unsynced write, and a full disk still deletes', async () => {
    const { universe, boot, run, sleep } = setUp()
    await run(async () => {
      const disk = universe.disk()
      const first = await boot()
      const keys = ['a', '\uffff', '😀']
      await disk.open(first.process).write(keys.map(key => ({ key, value: Uint8Array.of(1) })))
      void disk.open(first.process).write([{ key: 'b', value: Uint8Array.of(2) }])
      first.network.crash()
      await sleep(10)
      const storage = disk.open((await boot()).process)
      expect([...storage.range('', '\u{10ffff}')].map(({ key }) => key)).toEqual(keys)
      disk.change({ capacityBytes: 0 })
      await expect(storage.write([{ key: 'c', value: Uint8Array.of(3) }])).rejects.toMatchObject({ code: 'STORE_FULL' })
      await storage.write([{ key: 'a', value: undefined }])
      expect(storage.get('a')).toBeUndefined()
    })
  })

  test('ranges agree with a sorted array', () => {
    const key = fc.nat(3000).map(String)
    const keys = fc.array(key, { maxLength: 2500, size: 'max' })
    const property = fc.property(keys, keys, key, key, (added, removed, start, end) => {
      const table = new OrderedTable()
      for (const one of added) table.set(one, 1)
      for (const one of removed) table.delete(one)
      const gone = new Set(removed)
      const expected = [...new Set(added)].filter(one => !gone.has(one) && one >= start && one < end).sort()
      expect([...table.keys(start, end, false)]).toEqual(expected)
      expect([...table.keys(start, end, true)]).toEqual(expected.toReversed())
    })
    fc.assert(property, { seed: 1, numRuns: 40 })
  })
})
