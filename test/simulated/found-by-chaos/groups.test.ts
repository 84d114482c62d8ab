// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { carriesEvents, collect, reported, run } from '../streams.ts'

test('an event passed to another member is reported if it leaves the log before that member has it', () =>
  run({}, async world => {
    await world.store()
    const [publisher, other] = [await world.node(), await world.node()]
    const closing = await world.node({ flow: 'drop', log: { maxBytes: 65_536 }, lanes: ['datagram'] })
    const losses = []
    closing.on('loss', loss => losses.push(loss))
    const taken = await collect(closing, 'task', { group: 'g' })
    await publisher.publish('task', 1)
    await world.until(() => taken.events.length > 0)
    const { events } = await collect(other, 'task', { group: 'g' })
    const stop = world.drop(packet => packet.from === closing.id && carriesEvents(packet))
    expect(closing.handOver(taken.events[0], 'g')).toBe(true)
    await Promise.all(Array.from({ length: 20 }, () => closing.publish('filler', new Uint8Array(20_000))))
    await world.sleep(100)
    stop()
    await world.sleep(10_000)
    expect(events).toEqual([])
    expect(losses).toEqual([{ publisher: publisher.id, from: 1, to: 1, reason: 'expired' }])
  }))

test('a closing node sends the events that it passes on through a full log', () =>
  run({ network: { latency: 25 } }, async world => {
    const [publisher, other] = [await world.node(), await world.node()]
    const closing = await world.node({ log: { maxBytes: 65_536 }, lanes: ['datagram'] })
    let leaving = false
    await closing.subscribe('task', () => world.until(() => leaving), { group: 'g' })
    for (const bytes of [1, ...Array(10).fill(70_000), 1]) await publisher.publish('task', new Uint8Array(bytes))
    await publisher.flush()
    const { events } = await collect(other, 'task', { group: 'g' })
    let drops = 0
    world.drop(packet => packet.from === closing.id && events.length === 10 && carriesEvents(packet) && ++drops === 1)
    const closed = closing.close()
    await world.sleep(1)
    leaving = true
    await closed
    await world.sleep(1000)
    expect(events).toHaveLength(11)
  }))

test('a publisher that closes reports what it gave to a member that has died', () =>
  run({}, async world => {
    const [publisher, member] = [await world.node(), await world.node()]
    await collect(member, 's', { group: 'g' })
    const losses = reported(publisher, 'loss')
    world.crash(member)
    await publisher.publish('s', 1)
    await publisher.close()
    expect(losses).toEqual([{ publisher: publisher.id, from: 1, to: 1, reason: 'gone' }])
  }))

test('a member passes its backlog to another that it first hears of while it closes', () =>
  run({}, async world => {
    const [publisher, closing, other] = [await world.node(), await world.node(), await world.node()]
    let closed = false
    const member = await closing.subscribe('s', () => world.until(() => closed), { group: 'g' })
    for (const data of [1, 2, 3]) await publisher.publish('s', data)
    await world.sleep(100)
    world.shape([publisher], [closing], { latency: 400 })
    const leaving = member.close()
    await world.sleep(1200)
    const { events } = await collect(other, 's', { group: 'g' })
    await leaving
    closed = true
    await world.sleep(1000)
    expect(events.map(({ data }) => data)).toEqual([2, 3])
  }))

test('a member whose node closes before its subscribe resolves runs no handler, and reports what it could not pass on', () =>
  run({}, async world => {
    const [publisher, other, opening, frozen] = [
      await world.node(),
      await world.node(),
      await world.node(),
      await world.node(),
    ]
    const { events } = await collect(other, 's', { group: 'g' })
    const losses = reported(opening, 'loss')
    const handled = []
    world.freeze(frozen, 3000)
    const subscribed = opening
      .subscribe('s', event => void handled.push(event.data), { group: 'g' })
      .catch(error => error)
    await world.sleep(50)
    for (let i = 0; i < 10; i++) await publisher.publish('s', i)
    await world.sleep(50)
    await Promise.all([opening.close(), other.close()])
    expect(await subscribed).toMatchObject({ code: 'CLOSED' })
    expect(handled).toEqual([])
    expect(events.length).toBeLessThan(10)
    const told = seq => losses.some(({ from, to }) => from <= seq && seq <= to)
    for (let seq = 1; seq <= 10; seq++) expect(told(seq) || events.some(event => event.seq === seq)).toBe(true)
  }))
