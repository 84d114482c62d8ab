import { expect, test } from 'vitest'
import { cursorOn, metaOn, publishAll, publishOnce, read, register, run, span } from './rig.ts'

test('a durable that left before its first event gets what came after, and nothing from before', () =>
  run(async world => {
    const store = await world.store()
    const publisher = await world.node()
    await publishAll(publisher, 'a', ['before'])
    await register(world, 'a', 'd')
    await publishAll(publisher, 'a', [0, 1])
    await publisher.close()
    await publishOnce(world, 'a', [2])
    await world.restart(store)
    const reader = await read(world, 'a', { durable: 'd' })
    await reader.gets([0, 1, 2])
    expect(reader.events.every(({ replayed }) => replayed)).toBe(true)
  }))

test.each([
  ['a store that stays up', false],
  ['a store that restarts', true],
])('replay from %s turns live with no gap or repeat', (_, restart) =>
  run(
    async world => {
      const store = await world.store()
      const publisher = await world.node({ log: { maxAge: 500 } })
      const padding = 'x'.repeat(4000)
      let next = 0
      for (; next < 2000; next++) await publisher.publish('a', [next, padding])
      await world.sleep(2000)
      const reader = await read(world, 'a', { from: 'start' }, 0.3)
      const restarted = reader.reached(100).then(() => restart && world.restart(store))
      for (let live = 0; live < 100; live += Number(reader.events.at(-1)?.replayed === false))
        await publisher.publish('a', [next++]).then(() => world.sleep(3))
      await restarted
      await reader.reached(next)
      expect(reader.data.map(([n]) => n)).toEqual(span(0, next))
      expect([reader.events[0].replayed, reader.events.at(-1)!.replayed, reader.losses]).toEqual([true, false, []])
    },
    { network: { loss: 0.01, mtu: 65_536 } },
  ),
)

test('closing in mid-replay is prompt, and the name resumes at the next event', () =>
  run(async world => {
    let store = await world.store()
    await publishOnce(world, 'a', span(0, 3000))
    const seen = []
    for (const round of span(0, 4)) {
      const reader = await read(world, 'a', { durable: 'd', from: 'start' }, 1)
      await reader.reached(400)
      const began = world.now
      await reader.node.close()
      expect(world.now - began).toBeLessThan(100)
      seen.push(...reader.data)
      if (round % 2) store = await world.restart(store)
    }
    expect(seen).toEqual(span(0, seen.length))
    await (await read(world, 'a', { durable: 'd' })).gets(span(seen.length, 3000))
  }))

test('closing in mid-replay from a frozen store keeps its deadline, and says that the checkpoint failed', () =>
  run(async world => {
    const store = await world.store()
    await publishOnce(world, 'a', span(0, 1000))
    const reader = await read(world, 'a', { durable: 'd', from: 'start' }, 1)
    const codes: string[] = []
    reader.node.on('error', ({ code }) => codes.push(code))
    await reader.reached(100)
    world.freeze(store)
    const began = world.now
    await reader.node.close({ timeout: 2000 })
    expect(world.now - began).toBeLessThanOrEqual(2100)
    expect(codes).toContain('UNFINISHED')
  }))

test('after a crash a durable repeats only the last moments of its work', () =>
  run(async world => {
    await world.store()
    await publishOnce(world, 'a', span(0, 300))
    const first = await read(world, 'a', { durable: 'd', from: 'start' }, 10)
    await first.reached(200)
    world.crash(first.node)
    const second = await read(world, 'a', { durable: 'd' })
    await world.until(() => second.data.at(-1) === 299)
    expect(second.data[0]).toBeGreaterThan(170)
    expect(second.data[0]).toBeLessThan(200)
    expect(second.data).toEqual(span(second.data[0], 300))
  }))

test('`from` a date gives what was published then or later, and holds for the name', () =>
  run(async world => {
    const store = await world.store()
    const publisher = await world.node()
    await publishAll(publisher, 'a', ['early'])
    await publishOnce(world, 'a', ['early too'])
    await world.sleep(1000)
    const from = world.date()
    await publishAll(publisher, 'a', [0])
    await publishOnce(world, 'a', [1])
    await world.restart(store)
    const reader = await read(world, 'a', { from, durable: 'd' })
    await publishAll(publisher, 'a', [2])
    await reader.gets([0, 1, 2])
    await reader.node.close()
    await (await read(world, 'a', { from: 'start', durable: 'd' })).gets([])
  }))

test('`from` a date inside a stretch that the store missed is told of the loss', () =>
  run(async world => {
    const store = await world.store()
    const publisher = await world.node({ log: { maxAge: 1000 } })
    await publishAll(publisher, 'a', [0])
    world.crash(store)
    await world.sleep(10_000)
    const from = world.date()
    await publisher.publish('a', 1)
    await world.sleep(10_000)
    await world.restart(store)
    await world.sleep(1000)
    await publishAll(publisher, 'a', [2])
    const reader = await read(world, 'a', { from })
    await reader.reached(1)
    expect([reader.data, reader.losses]).toEqual([
      [2],
      [{ publisher: publisher.id, from: 2, to: 2, reason: 'expired' }],
    ])
  }))

test('a name has one live holder, and is free once that closes or dies', () =>
  run(async world => {
    const store = await world.store()
    const first = await read(world, 'a', { durable: 'd' })
    await world.restart(store)
    const inUse = { code: 'DURABLE_IN_USE' }
    await expect(read(world, 'a', { durable: 'd' })).rejects.toMatchObject(inUse)
    await expect(first.node.subscribe('a', () => {}, { durable: 'd' })).rejects.toMatchObject(inUse)
    await expect(first.node.removeDurable('d')).rejects.toMatchObject(inUse)
    await first.subscription.close()
    world.crash((await read(world, 'a', { durable: 'd' })).node)
    await publishOnce(world, 'a', [0])
    await (await read(world, 'a', { durable: 'd' })).gets([0])
  }))

test('of nodes that claim a name at once, one gets it', () =>
  run(async world => {
    await world.store()
    const nodes = [await world.node(), await world.node(), await world.node()]
    const seen: unknown[] = []
    const claims = nodes.map(node => node.subscribe('a', ({ data }) => seen.push(data), { durable: 'd' }))
    expect((await Promise.allSettled(claims)).filter(({ status }) => status === 'fulfilled')).toHaveLength(1)
    await publishOnce(world, 'a', [0])
    await world.sleep(1000)
    expect(seen).toEqual([0])
  }))

test('a holder that was frozen while another took its name is told, and stops', () =>
  run(async world => {
    await world.store()
    const first = await read(world, 'a', { durable: 'd' })
    const codes: string[] = []
    first.node.on('error', ({ code }) => codes.push(code))
    world.freeze(first.node)
    const second = await read(world, 'a', { durable: 'd' })
    world.thaw(first.node)
    await world.until(() => codes.includes('DURABLE_IN_USE'))
    await publishOnce(world, 'a', [0])
    await second.gets([0])
    expect(first.data).toEqual([])
  }))

test('an event whose handler throws is tried again with back-off, also by the next holder', () =>
  run(async world => {
    const store = await world.store()
    await publishOnce(world, 'a', [0, 1, 2])
    const node = await world.node()
    const tries: [number, number][] = []
    const handler = ({ data }: { data: number }) => {
      tries.push([data, world.now])
      if (data === 1) throw new Error('not yet')
    }
    await node.subscribe('a', handler, { durable: 'd', from: 'start' })
    await world.until(() => tries.length === 3)
    await world.restart(store)
    await world.until(() => tries.length === 8)
    expect(tries.map(([data]) => data)).toEqual([0, 1, 1, 1, 1, 1, 1, 1])
    expect(span(2, 6).map(i => Math.round(tries[i][1] - tries[i - 1][1]))).toEqual([100, 200, 400, 800])
    await node.close()
    await (await read(world, 'a', { durable: 'd' })).gets([1, 2])
  }))

test('in a loop, an event is done when the next is asked for', () =>
  run(async world => {
    const store = await world.store()
    await publishOnce(world, 'a', span(0, 6))
    const node = await world.node()
    const open = () => node.subscribe('a', { durable: 'd', from: 'start' })
    const seen = []
    for await (const { data } of await open()) {
      seen.push(data)
      await world.sleep(1000)
      if (data === 2) break
    }
    await world.restart(store)
    await world.sleep(1000)
    const closed = await open()
    for await (const { data } of closed) {
      seen.push(data)
      if (data === 3) await closed.close()
    }
    expect(seen).toEqual([0, 1, 2, 2, 3])
    await (await read(world, 'a', { durable: 'd' })).gets([4, 5])
  }))

test('`where` is applied at the store, so what fails it is never sent', () =>
  run(async world => {
    const store = await world.store()
    const events = span(0, 2000).map(n => ({ n, padding: 'x'.repeat(1000) }))
    await publishOnce(world, 'a', events)
    await world.restart(store)
    const reader = await read(world, 'a', { from: 'start', where: { n: { $gte: 1990 } } })
    await reader.gets(events.slice(1990))
    expect(reader.node.stats().wireBytesReceived).toBeLessThan(100_000)
  }))

test('a name keeps its pattern, and needs a store', () =>
  run(async world => {
    await expect(read(world, 'a', { durable: 'd' })).rejects.toMatchObject({ code: 'NO_STORE' })
    await world.store()
    await register(world, 'a', 'd')
    await expect(read(world, 'b', { durable: 'd' })).rejects.toThrow(/reads "a", not "b"/)
  }))

test('abandoned names are listed with their backlogs, and can be removed', () =>
  run(async world => {
    await world.store()
    await register(world, 'a', 'abandoned')
    const { node } = await read(world, 'a', { durable: 'held' })
    await publishOnce(world, 'a', span(0, 5))
    await publishOnce(world, 'other', span(0, 500))
    await world.sleep(1000)
    expect(await node.durables()).toEqual([
      { name: 'abandoned', pattern: 'a', backlog: 5, held: false },
      { name: 'held', pattern: 'a', backlog: 0, held: true },
    ])
    expect([await node.removeDurable('abandoned'), await node.removeDurable('abandoned')]).toEqual([true, false])
    expect(await node.durables()).toHaveLength(1)
    await (await read(world, 'a', { durable: 'abandoned' })).gets([])
  }))

test('a backlog that is too long to count is estimated', () =>
  run(
    async world => {
      await world.store()
      await register(world, 'a', 'd')
      const node = await world.node()
      for (const n of span(0, 120)) await node.publish(n % 4 ? 'other' : 'a', new Uint8Array(400_000), { stored: true })
      const [{ backlog }] = await node.durables()
      expect(Math.abs(backlog - 30)).toBeLessThanOrEqual(2)
    },
    { network: { mtu: 65_536 } },
  ))

test('a publisher that comes and goes while the store is down in mid-replay is not missed', () =>
  run(async world => {
    const store = await world.store()
    const old = span(0, 10).map(() => new Uint8Array(1_000_000))
    await publishOnce(world, 'a', old)
    const reader = await read(world, 'a', { from: 'start' }, 100)
    await reader.reached(1)
    world.crash(store)
    await world.sleep(10_000)
    await publishOnce(world, 'a', ['passing'], {})
    await world.restart(store)
    await reader.reached(11)
    expect([reader.data.at(-1), reader.losses]).toEqual(['passing', []])
  }))

test('a durable that leaves out its own events does not get them from the store later', () =>
  run(async world => {
    await world.store()
    const first = await read(world, 'a', { durable: 'd', echo: false })
    await publishAll(first.node, 'a', ['own'])
    await first.node.close()
    await (await read(world, 'a', { durable: 'd', echo: false })).gets([])
  }))

test('an idle durable stops writing, also after publishers have crashed', () =>
  run(async (world, disks) => {
    await world.store()
    await read(world, 'a', { durable: 'd' })
    const publisher = await world.node()
    await publishAll(publisher, 'a', [0])
    world.crash(publisher)
    await world.sleep(330_000)
    const { change } = metaOn(disks[0])
    await world.sleep(10_000)
    expect([metaOn(disks[0]).change, cursorOn(disks[0], 'd')!.positions]).toEqual([change, {}])
  }))

test('a publisher that returns after its stream was sealed repeats nothing', () =>
  run(async (world, disks) => {
    const store = await world.store()
    const publisher = await world.node({ log: { maxAge: 600_000 } })
    const first = await read(world, 'a', { durable: 'd' })
    await publishAll(publisher, 'a', [0])
    world.partition([publisher], [store])
    world.partition([first.node], [store])
    await publisher.publish('a', 1)
    await first.reached(2)
    world.freeze(publisher)
    await world.sleep(10_000)
    world.heal()
    await world.sleep(70_000)
    await first.node.close()
    const second = await read(world, 'a', { durable: 'd' })
    await world.sleep(10_000)
    expect(cursorOn(disks[0], 'd')!.positions[publisher.id]).toBe(2)
    world.thaw(publisher)
    await world.sleep(20_000)
    await publishAll(publisher, 'a', [2])
    await second.gets([2])
  }))
