import { expect, test } from 'vitest'
import { keysOn, publishOnce, read, replicas, run, span, watch } from './rig.ts'

const retain = { retain: true }
const kept = { retain: true, stored: true }

test('with no store, a watcher gets begin, the values of live publishers, end, then changes', () =>
  run(async world => {
    const node = await world.node()
    await node.publish('p.b', 1, retain)
    await node.publish('p.a', 1, retain)
    await node.publish('p.a', 2, retain)
    await node.publish('p.gone', 1, retain)
    await node.retract('p.gone')
    await node.publish('p.plain', 1)
    await node.publish('other', 1, retain)
    const plain = await read(world, 'p.>', {})
    const { changes } = await watch(world, 'p.>')
    await node.publish('p.a', 3, retain)
    await node.retract('p.b')
    await plain.gets([3])
    await node.close()
    await world.sleep(2000)
    expect(changes).toEqual(['begin', 'p.a=2', 'p.b=1', 'end', 'p.a=3', 'delete p.b', 'delete p.a'])
  }))

test.each([0, 1])('with %i stores, no update is missed or repeated between the values and the changes', stores =>
  run(
    async world => {
      await replicas(world, stores)
      const node = await world.node()
      const watchers = []
      for (const n of span(0, 700)) {
        await node.publish(`p.${n % 5}`, n, retain)
        if (n % 200 === 10) watchers.push(watch(world, 'p.>'))
        // Each new source makes the watchers read the values again.
        if (n % 300 === 0) void world.node().then(other => other.publish(`q.${n}`, n, retain))
        await world.sleep(2)
      }
      await world.sleep(3000)
      for (const { changes } of await Promise.all(watchers)) {
        const numbers = changes.flatMap(change => change.split('=').slice(1).map(Number))
        const values = numbers.splice(0, 5).toSorted((a, b) => a - b)
        expect([changes[0], changes[6]]).toEqual(['begin', 'end'])
        expect([...values, ...numbers]).toEqual(span(values[0], 700))
      }
    },
    { network: { latency: 5, jitter: 5, loss: 0.03 } },
  ),
)

test('with a store, values outlive their publisher, a restart and retention', () =>
  run(async (world, disks) => {
    const store = await world.store({ maxAge: 1000 })
    const early = await watch(world, 'p.>')
    const node = await world.node()
    await node.publish('p.a', 1, kept)
    await node.publish('p.b', 1, kept)
    await node.retract('p.b', { stored: true })
    await node.close()
    await world.sleep(5000)
    world.crash(store)
    await world.sleep(10_000)
    await world.restart(store)
    await world.sleep(5000)
    expect(keysOn(disks[0], 'd/')).toEqual([])
    expect((await watch(world, 'p.>')).changes).toEqual(['begin', 'p.a=1', 'end'])
    expect(early.changes).toEqual(['begin', 'end', 'p.a=1', 'p.b=1', 'delete p.b'])
  }))

test('a store drops a retraction after 30 days, and a value never', () =>
  run(async (world, disks) => {
    const store = await world.store()
    const node = await world.node()
    await node.publishSnapshot('p.>', [
      ['p.a', 1],
      ['p.b', 1],
    ])
    await node.retract('p.b', { stored: true })
    await node.close()
    await world.sleep(70_000)
    expect(keysOn(disks[0], 'v/')).toEqual(['v/p.a', 'v/p.b'])
    world.skew(store, 31 * 86_400_000)
    await world.restart(store)
    await world.sleep(70_000)
    expect(keysOn(disks[0], 'v/')).toEqual(['v/p.a'])
  }))

test('a store that starts late takes the values of live publishers, and a new replica takes them from it', () =>
  run(async world => {
    const node = await world.node({ log: { maxAge: 100 } })
    await node.publish('p.a', 1, retain)
    await world.sleep(5000)
    const first = await world.store()
    await world.sleep(2000)
    await node.close()
    await world.store()
    await world.sleep(2000)
    await first.close()
    expect((await watch(world, 'p.>')).values).toEqual({ 'p.a': 1 })
  }))

test("a snapshot replaces this node's values under its pattern, and no watcher starts from half of one", () =>
  run(
    async world => {
      await world.store()
      const [node, other] = [await world.node(), await world.node()]
      await other.publish('p.theirs', 0, kept)
      await node.publish('outside', 0, kept)
      const entries = (round: number) => span(round, round + 300).map(n => [`p.${n}`, round] as const)
      const watchers = []
      for (const round of span(0, 10)) {
        await node.publishSnapshot('p.>', entries(round))
        watchers.push(watch(world, 'p.>'))
        await world.sleep(25)
      }
      await expect(node.publishSnapshot('p.>', [['q.a', 1]])).rejects.toMatchObject({ code: 'INVALID_SUBJECT' })
      await world.sleep(2000)
      for (const { changes, values } of await Promise.all(watchers)) {
        const first = changes.slice(1, changes.indexOf('end')).filter(change => !change.includes('theirs'))
        expect([first.length, new Set(first.map(change => change.split('=')[1])).size]).toEqual([300, 1])
        expect(values).toEqual({ ...Object.fromEntries(entries(9)), 'p.theirs': 0 })
      }
      expect((await watch(world, 'outside')).values).toEqual({ outside: 0 })
    },
    { network: { latency: 3, loss: 0.03 } },
  ))

test.each([0, 2])('with %i stores, watchers converge on the later of two publishers across a partition', count =>
  run(async world => {
    const stores = await replicas(world, count)
    const [a, b] = [await world.node(), await world.node()]
    const [nearA, nearB] = [await watch(world, 'p.>'), await watch(world, 'p.>')]
    world.partition([a, nearA.node, ...stores.slice(0, 1)], [b, nearB.node, ...stores.slice(1)])
    for (const [node, subject, data] of [
      [a, 'p.x', 'a'],
      [b, 'p.x', 'b'],
      [b, 'p.y', 'b'],
      [a, 'p.y', 'a'],
      [a, 'p.z', 'a'],
    ] as const) {
      await node.publish(subject, data, retain)
      await world.sleep(10)
    }
    await b.retract('p.z')
    await world.sleep(90_000)
    world.heal()
    await world.sleep(30_000)
    const converged = async (expected: object) => {
      for (const { values } of [nearA, nearB, await watch(world, 'p.>')]) expect(values).toEqual(expected)
    }
    await converged({ 'p.x': 'b', 'p.y': 'a' })
    await b.close()
    await world.sleep(2000)
    await converged(count > 0 ? { 'p.x': 'b', 'p.y': 'a' } : { 'p.x': 'a', 'p.y': 'a', 'p.z': 'a' })
  }),
)

test('a publisher whose clock is behind outranks the values that there were when it joined', () =>
  run(async world => {
    await world.store()
    const fast = await world.node()
    world.skew(fast, 3_600_000)
    await fast.publish('p.a', 'old', kept)
    await fast.close()
    await publishOnce(world, 'p.a', ['new'], kept)
    expect((await watch(world, 'p.>')).values).toEqual({ 'p.a': 'new' })
  }))

test('a watcher that is far behind when a publisher comes or goes still gets every update', () =>
  run(
    async world => {
      await world.store()
      const node = await world.node()
      await node.publish('p.a', new Uint8Array(1), kept)
      const slow = await watch(world, 'p.>', () => world.sleep(50))
      const sizes = span(100_000, 100_100)
      for (const size of sizes) await node.publish('p.a', new Uint8Array(size), retain)
      await publishOnce(world, 'q', [0], retain)
      await (await world.node()).publish('q', 1, retain)
      await node.close({ timeout: 1000 })
      await world.sleep(20_000)
      expect(slow.changes.slice(3)).toEqual(sizes.map(size => `p.a=${size}`))
    },
    { network: { mtu: 65_536 } },
  ))

test('a watcher whose updates were lost reads the values again', () =>
  run(async world => {
    const node = await world.node({ log: { maxAge: 100 } })
    await node.publish('p.a', 1, retain)
    await node.publish('p.b', 1, retain)
    const watcher = await watch(world, 'p.>')
    world.freeze(watcher.node, 20_000)
    await world.sleep(10_000)
    await node.publish('p.a', 2, retain)
    await node.retract('p.b')
    await world.sleep(30_000)
    expect(watcher.values).toEqual({ 'p.a': 2 })
  }))

test("a watcher does not skip a new publisher's updates for a later one that a store already has", () =>
  run(async world => {
    await world.store()
    const { node, changes } = await watch(world, 'p.*')
    const [far, near] = [await world.node(), await world.node()]
    await far.publish('p.plain', 0)
    await world.sleep(1000)
    world.shape([far], [node], { latency: 400 }, { oneWay: true })
    // A new source makes the watcher read its values again, half a second later.
    await near.publish('p.near', 0, retain)
    await world.sleep(300)
    await Promise.all([1, 2].map(value => far.publish('p.far', value, retain)))
    await world.sleep(3000)
    expect(changes).toEqual(['begin', 'end', 'p.near=0', 'p.far=1', 'p.far=2'])
  }))
