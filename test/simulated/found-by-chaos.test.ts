// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { decodeFrame } from '../../packages/protocol/src/wire/frame.ts'
import { carriesEvents, collect, expectAccounted, range, reported, run } from './streams.ts'

function isChannelData({ bytes }) {
  const { type, body } = decodeFrame(bytes).content as any
  return type === 'notice' || (type === 'data' && body.stream === 'channel')
}

/** Leaves job 1 with `holder` alone: `other` is closed, and the publisher's log has let it go. */
async function jobAtOneStore(world, options = {}) {
  const [holder, other] = [await world.store(), await world.store()]
  const [publisher, worker] = [await world.node({ log: { maxAge: 1000 } }), await world.node()]
  const queue = await worker.queue('jobs', { subjects: ['job'] })
  await publisher.publish('plain', 0, { stored: 2 })
  await world.sleep(2000)
  await other.close()
  await publisher.publish('job', 1, { ...options, stored: true })
  await world.sleep(5000)
  return { holder, other, publisher, queue }
}

test('a watcher drops the value of a publisher that died while the values were being read again', () =>
  run({}, async world => {
    const [dying, other, watcher] = [await world.node(), await world.node(), await world.node()]
    await dying.publish('p.a', 1, { retain: true })
    const changes = await watcher.watch('p.>')
    const deleted = []
    void (async () => {
      for await (const change of changes) if (change.type === 'delete') deleted.push(change.subject)
    })()
    await world.sleep(2000)
    world.crash(dying)
    await other.publish('p.b', 1, { retain: true })
    await world.until(() => deleted.length > 0)
    expect(deleted).toEqual(['p.a'])
  }))

test.each([0, 1])('a queue that two nodes declare at once outlives store %i as soon as either has it', victim =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const [first, second] = [await world.node(), await world.node()]
    await world.sleep(2000)
    world.shape([stores[0]], [stores[1]], { latency: 200 })
    first.queue('jobs', { subjects: ['job'] }).catch(() => {})
    await world.sleep(900)
    await second.queue('jobs', { subjects: ['job'] })
    await second.publish('job', 1, { stored: 2 })
    world.crash(stores[victim])
    await world.sleep(10_000)
    const jobs = []
    await (await second.queue('jobs', { subjects: ['job'] })).consume(job => jobs.push(job.data))
    await world.until(() => jobs.length > 0)
    expect(jobs).toEqual([1])
  }),
)

test('a node that has begun to close starts no consumer, whose acks it could not send', () =>
  run({ network: { latency: 25 } }, async world => {
    await world.store()
    const node = await world.node()
    const queue = await node.queue('jobs', { subjects: ['job'] })
    await node.publish('job', 1)
    const closing = node.close()
    const jobs = []
    const startedAt = world.now
    await expect(queue.consume(job => jobs.push(job))).rejects.toMatchObject({ code: 'CLOSED' })
    expect(world.now).toBe(startedAt)
    await closing
    expect(jobs).toEqual([])
  }))

test('a watch opened during a partition gets the value that was set before it', () =>
  run({}, async world => {
    const [publisher, watcher] = [await world.node(), await world.node()]
    await publisher.publish('p.a', 1, { retain: true })
    await world.sleep(500)
    world.partition([publisher], [watcher])
    await world.sleep(8000)
    const subjects = []
    const changes = await watcher.watch('p.>')
    void (async () => {
      for await (const change of changes) if (change.type === 'value') subjects.push(change.event.subject)
    })()
    await publisher.publish('p.b', 1, { retain: true })
    world.shape([publisher], [watcher], { latency: 400 })
    await world.sleep(1000)
    world.heal()
    world.shape([publisher], [watcher], { latency: 400 })
    await world.until(() => subjects.length >= 2)
    expect(subjects.toSorted()).toEqual(['p.a', 'p.b'])
  }))

/** Takes up the durable name again, and waits for the node's first loss. */
async function lossesOnReturn(world, reader, losses) {
  await reader.subscribe('s', () => {}, { durable: 'd' })
  await world.until(() => losses.length > 0)
  return losses
}

test('a store whose clock was set back still learns of a publisher that came and went while it was down', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    world.crash(store)
    world.skew(store, -3_600_000)
    await world.sleep(3000)
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(3000)
    await world.restart(store)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('a durable name that was away while a store expired an event is told so, though its node was up', () =>
  run({}, async world => {
    await world.store({ maxAge: 4000 })
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(10_000)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([
      { publisher: brief.id, from: 1, to: 1, reason: 'expired' },
    ])
  }))

/** Leaves the subscriber without event 2, and with word that a later subscription applies from there. */
async function missBeforeMark(world, publisher, subscriber, options = {}) {
  const { events } = await collect(subscriber, 's')
  await publisher.publish('s', 1)
  await publisher.flush()
  world.drop(frame => frame.to === subscriber.id && frame.from === publisher.id && carriesEvents(frame))
  await publisher.publish('s', 2, options)
  await subscriber.subscribe('other', () => {})
  await world.sleep(100)
  return events
}

test('an event that never came is reported when its publisher closes, though a later subscription was confirmed', () =>
  run({}, async world => {
    const [publisher, subscriber] = [await world.node(), await world.node()]
    const losses = reported(subscriber, 'loss')
    const events = await missBeforeMark(world, publisher, subscriber)
    await publisher.close({ timeout: 100 })
    await world.until(() => losses.length > 0)
    expect(losses).toEqual([{ publisher: publisher.id, from: 2, to: 2, reason: 'gone' }])
    expectAccounted(events, losses, 2)
  }))

test.each(['closes', 'dies'])('such an event is fetched from a store when its publisher %s', end =>
  run({}, async world => {
    await world.store()
    const [publisher, subscriber] = [await world.node(), await world.node()]
    const events = await missBeforeMark(world, publisher, subscriber, { stored: true })
    if (end === 'dies') world.crash(publisher)
    else await publisher.close({ timeout: 100 })
    await world.until(() => events.length > 1)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
  }),
)

async function changesOf(node, pattern) {
  const seen = []
  const changes = await node.watch(pattern)
  void (async () => {
    for await (const change of changes) seen.push([change.type, change.event?.subject ?? change.subject].join(' '))
  })()
  return seen
}

test('a watcher keeps a value whose publisher handed it to a store and left while the values were being read', () =>
  run({}, async world => {
    await world.store()
    const [brief, slow, watcher] = [await world.node(), await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await brief.publish('p.plain', 1)
    await brief.flush()
    await slow.publish('p.slow', 1, { retain: true })
    await world.sleep(100)
    world.shape([slow], [watcher], { latency: 400 })
    // Only the watcher gets the value for now, and nobody hears that its publisher has any.
    const stop = world.drop(frame => frame.from === brief.id && !(frame.to === watcher.id && carriesEvents(frame)))
    await brief.publish('p.brief', 1, { retain: true })
    await world.sleep(500)
    stop()
    await brief.close()
    await world.sleep(10_000)
    expect(seen.slice(2)).toEqual(['value p.slow', 'value p.brief'])
  }))

test('a watcher drops the value of a publisher that died before it was known to have any', () =>
  run({}, async world => {
    const [publisher, watcher] = [await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await publisher.publish('p.plain', 1)
    await publisher.flush()
    world.drop(frame => frame.from === publisher.id && !carriesEvents(frame))
    await publisher.publish('p.a', 1, { retain: true })
    await world.until(() => seen.includes('value p.a'))
    world.crash(publisher)
    await world.until(() => seen.includes('delete p.a'))
    expect(seen.slice(2)).toEqual(['value p.a', 'delete p.a'])
  }))

test('a node whose only link goes while it joins waits for another, so that its first event reaches a group', () =>
  run({ network: { latency: 200 } }, async world => {
    const lanes = ['gossip'] as const
    const [seed, member] = [await world.node({ lanes }), await world.node({ lanes })]
    await world.sleep(5000)
    let subscribed
    seed.on('join', async () => {
      subscribed ??= collect(member, 's', { group: 'g' })
      await world.sleep(100)
      await seed.close({ timeout: 0 })
    })
    const publisher = await world.node({ lanes, peers: [seed.address] })
    const { events } = await subscribed
    await publisher.publish('s', 1)
    await publisher.close()
    expect(events).toMatchObject([{ data: 1 }])
  }))

test('a store learns after a restart of a publisher that it had missed before its last write', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    const early = await world.node()
    await early.publish('s', 0)
    await early.close()
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    await world.sleep(1000)
    const stop = world.drop(({ to }) => to === store.id)
    const brief = await world.node({ peers: [reader.address] })
    await brief.publish('s', 1)
    await brief.close({ timeout: 10 })
    await world.sleep(10)
    stop()
    await reader.publish('other', 2, { stored: true })
    world.crash(store)
    await world.sleep(3000)
    await world.restart(store)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('an event that a durable loop finishes just after its node begins to close does not come again', () =>
  run({}, async world => {
    await world.store()
    const [publisher, first, second] = [await world.node(), await world.node(), await world.node()]
    const subscription = await first.subscribe('s', { durable: 'd' })
    await publisher.publish('s', 1, { stored: true })
    let closed
    for await (const _ of subscription) {
      closed = first.close()
      await world.sleep(100)
    }
    await closed
    const { events } = await collect(second, 's', { durable: 'd' })
    await publisher.publish('s', 2, { stored: true })
    await world.until(() => events.length > 0)
    expect(events[0].data).toBe(2)
  }))

test('an event that a durable loop finishes during its last checkpoint does not come again', () =>
  run({}, async world => {
    await world.store({ disk: { latency: 200 } })
    const [publisher, reader] = [await world.node(), await world.node()]
    const subscription = await reader.subscribe('s', { durable: 'd' })
    for (const data of [1, 2]) await publisher.publish('s', data)
    let reopened
    for await (const { data } of subscription) {
      if (data === 1) continue
      reopened = subscription.close().then(() => collect(reader, 's', { durable: 'd' }))
      await world.sleep(50)
    }
    const { events } = await reopened
    await publisher.publish('s', 3)
    await world.until(() => events.length > 0)
    expect(events[0].data).toBe(3)
  }))

test('a replay from a new replica that has not copied the past waits for the store that has it', () =>
  run({}, async world => {
    const old = await world.store()
    const [publisher, reader] = [await world.node({ log: { maxAge: 1000 } }), await world.node()]
    await publisher.publish('s', 1, { stored: true })
    await world.sleep(5000)
    const stop = world.drop(({ from, bytes }) => from === old.id && Buffer.from(bytes).includes('outcome'))
    await world.store()
    await world.sleep(1000)
    await old.close()
    stop()
    await world.sleep(20_000)
    const { events } = await collect(reader, 's', { from: 'start' })
    await world.sleep(2000)
    await world.restart(old)
    await world.until(() => events.length > 0)
    expect(events).toMatchObject([{ data: 1 }])
  }))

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

test.each(['subscribes again', 'sees the publisher close'])(
  'a durable gets an event that no store keeps, published during its replay, if its node then %s',
  then =>
    run({}, async world => {
      const stores = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
      const [publisher, reader] = [await world.node({ log: { maxAge: 200 } }), await world.node()]
      await world.sleep(2000)
      world.shape(stores, [reader], { latency: 400 })
      const { events } = await collect(reader, '>', { durable: 'd', from: 'start' })
      await publisher.publish('unkept', 1)
      await world.sleep(20)
      await (then === 'subscribes again' ? collect(reader, 'other') : publisher.close())
      await world.sleep(10_000)
      expect(events).toMatchObject([{ subject: 'unkept' }])
    }),
)

test('a durable loop that finishes its event at any moment of the close has it saved when the close resolves', async () => {
  for (let workMs = 5; workMs < 200; workMs += 10) {
    await run({ network: { latency: 25 } }, async world => {
      await world.store()
      const [publisher, reader] = [await world.node(), await world.node()]
      const subscription = await reader.subscribe('s', { durable: 'd' })
      await publisher.publish('s', 1)
      let finished = false
      let finishedInTime
      void (async () => {
        for await (const _ of subscription) {
          void subscription.close().then(() => {
            finishedInTime = finished
            world.crash(reader)
          })
          await world.sleep(workMs)
          finished = true
        }
      })()
      await world.until(() => finishedInTime !== undefined)
      if (!finishedInTime) return
      const { events } = await collect(publisher, 's', { durable: 'd' })
      await world.sleep(1000)
      expect(events, `${workMs} ms`).toEqual([])
    })
  }
})

test('a durable is told of an event whose store missed its publisher, when another store has the events around it', () =>
  run({}, async world => {
    const [missing, other] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
    const first = await world.node()
    await (await first.subscribe('>', () => {}, { durable: 'd' })).close()
    await first.close()
    await missing.close()
    const brief = await world.node()
    for (const subject of ['a', 'b']) await brief.publish(subject, 1)
    await brief.close()
    await world.sleep(1000)
    // Nobody who saw the publisher close is left to tell of it.
    await other.close()
    await world.restart(other)
    await world.restart(missing)
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    const { events } = await collect(reader, '>', { durable: 'd' })
    await world.until(() => events.length > 0)
    expect(losses).toMatchObject([{ publisher: brief.id, from: 1 }])
  }))

test('a replay from an emptied store repeats nothing when an older replica returns', () =>
  run({}, async world => {
    const [old, other] = [await world.store(), await world.store()]
    const brief = await world.node({ log: { maxAge: 200 } })
    await brief.publish('s', 1, { stored: 2 })
    await world.sleep(3000)
    world.crash(old)
    await world.sleep(10_000)
    const emptied = await world.restart(other, { wipe: true })
    await brief.publish('s', 2, { stored: true })
    await brief.close()
    const reader = await world.node()
    const { events } = await collect(reader, 's', { from: 'start' })
    await world.sleep(5000)
    await emptied.close()
    await world.restart(old)
    await world.sleep(10_000)
    expect(events.map(({ data }) => data)).toEqual([2])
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

test("a replica never has a queue's record without the dead letters that left it", async () => {
  for (let crashMs = 0; crashMs < 900; crashMs += 60) {
    await run({}, async world => {
      const serving = await world.store()
      const node = await world.node()
      const queue = await node.queue('jobs', { subjects: ['job'] })
      const replica = await world.store()
      const acked = new Set()
      await queue.consume(job => (job.data % 2 ? job.reject() : acked.add(job.data)))
      await world.sleep(2000)
      world.shape([serving], [replica], { latency: 80 })
      let count = 0
      for (const until = world.now + 1000 + crashMs; world.now < until; await world.sleep(40))
        await node.publish('job', count++, { stored: 2 })
      world.crash(serving)
      await world.sleep(10_000)
      expect(acked.size + (await queue.deadLetters()).length, `${crashMs} ms`).toBe(count)
    })
  }
})

test('a store that has said goodbye takes no shared frame, as those leave out what only it wanted', () =>
  run({ network: { multicast: true } }, async world => {
    const store = await world.store()
    const publisher = await world.node()
    for (let i = 0; i < 3; i++) await collect(await world.node(), 'common')
    while (!publisher.peers().find(({ id }) => id === store.id).shared) {
      await publisher.publish('common', Buffer.alloc(1000))
      await world.sleep(10)
    }
    // Its goodbye is not acked, so it lingers.
    const stop = world.drop(frame => frame.to === store.id && !carriesEvents(frame))
    const closed = store.close()
    await world.until(() => !publisher.peers().some(({ id }) => id === store.id))
    for (const subject of ['rare', 'common']) await publisher.publish(subject, 1)
    await closed
    stop()
    await world.restart(store)
    await publisher.publish('rare', 2, { stored: true })
    const { events } = await collect(await world.node(), 'rare', { from: 'start' })
    await world.until(() => events.at(-1)?.data === 2)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
  }))

test("a watcher gets back a dead publisher's value that reaches the store late", () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, watcher] = [await world.node(), await world.node()]
    const seen = await changesOf(watcher, 'p.>')
    await publisher.publish('p.plain', 1, { stored: true })
    await publisher.publish('q', 1, { retain: true })
    await world.sleep(2000)
    world.shape([publisher], [store], { latency: 9000 }, { oneWay: true })
    await publisher.publish('p.a', 1, { retain: true })
    await world.until(() => seen.includes('value p.a'))
    world.crash(publisher)
    await world.sleep(30_000)
    expect(seen.slice(2)).toEqual(['value p.a', 'delete p.a', 'value p.a'])
  }))

test('a store that joins through a newcomer still learns of a publisher that came and went while it was down', () =>
  run({}, async world => {
    const store = await world.store()
    const reader = await world.node()
    const losses = reported(reader, 'loss')
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    await store.close()
    const brief = await world.node()
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(1000)
    await world.node()
    world.partition([reader], [store])
    await world.restart(store)
    expect(await lossesOnReturn(world, reader, losses)).toMatchObject([{ publisher: brief.id, from: 1, to: 1 }])
  }))

test('a durable is told of the last events of a publisher that closed unaware of it, and reached no store', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, reader] = [await world.node(), await world.node()]
    const losses = reported(reader, 'loss')
    const first = await collect(reader, 's', { durable: 'd' })
    await publisher.publish('s', 1, { stored: true })
    await world.until(() => first.events.length === 1)
    await first.subscription.close()
    await world.sleep(1000)
    // The publisher does not hear that the name is held again.
    world.partition([reader, store], [publisher], { oneWay: true })
    await reader.subscribe('s', () => {}, { durable: 'd' })
    await world.sleep(300)
    world.crash(store)
    await publisher.publish('s', 2)
    await publisher.close({ timeout: 100 }).catch(() => {})
    // By then nobody remembers the close, so the store never learns of it.
    await world.sleep(700_000)
    await world.restart(store)
    await world.until(() => losses.length > 0, { timeout: 120_000 })
    expect(losses).toMatchObject([{ publisher: publisher.id, from: 2, to: 2 }])
  }))

test('a value is read from its publisher, if a store that is behind names one that seems to retain nothing', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, reader] = [await world.node(), await world.node()]
    await world.sleep(1000)
    world.shape([publisher], [reader], { latency: 300 }, { oneWay: true })
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    world.shape([publisher], [store], { latency: 1000 }, { oneWay: true })
    await publisher.publish('p.a', 2, { retain: true })
    expect((await reader.get('p.a'))?.data).toBe(2)
  }))

test.each([
  { awayMs: 20_000, order: ['free', 1, 2] },
  { awayMs: 90_000, order: ['free', 2, 1] },
])('a job waits up to a minute for one of its key that only an absent store has: $awayMs ms', ({ awayMs, order }) =>
  run({}, async world => {
    const { holder, other, publisher, queue } = await jobAtOneStore(world, { key: 'k' })
    await holder.close()
    await world.restart(other)
    await publisher.publish('job', 2, { key: 'k' })
    await publisher.publish('job', 'free')
    const ran = []
    await queue.consume(job => void ran.push(job.data))
    await world.sleep(awayMs)
    await world.restart(holder)
    await world.until(() => ran.length === 3)
    expect(ran).toEqual(order)
  }),
)

test('a replay waits for a store that its node has just missed, though the new store never knew of it', () =>
  run({}, async world => {
    const [emptied, away] = [await world.store({ subjects: ['a.>'] }), await world.store({ subjects: ['b.>'] })]
    const node = await world.node()
    for (const subject of ['b.x', 'a.x']) await node.publish(subject, 0, { stored: true })
    world.crash(away)
    world.crash(emptied)
    await world.sleep(2000)
    await world.restart(emptied, { wipe: true })
    await world.sleep(1000)
    const { events } = await collect(node, '*.x', { from: 'start' })
    await world.sleep(2000)
    await world.restart(away)
    await world.until(() => events.at(-1)?.subject === 'a.x')
    expect(events.map(({ subject }) => subject)).toEqual(['b.x', 'a.x'])
  }))

test.each(['closed', 'died'])(
  'a watch gets the first value of a publisher that stored it as the watch opened, and %s',
  end =>
    run({}, async world => {
      const store = await world.store()
      const [publisher, watcher] = [await world.node(), await world.node()]
      await world.sleep(1000)
      world.disk(store, { latency: 100 })
      const stop = world.drop(frame => frame.from === publisher.id && frame.to === watcher.id && isChannelData(frame))
      const stored = publisher.publish('p.a', 1, { retain: true, stored: true })
      const changes = await watcher.watch('p.>')
      const values = []
      void (async () => {
        for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
      })()
      await stored
      expect(values).toEqual([])
      if (end === 'died') world.crash(publisher)
      stop()
      if (end === 'closed') await publisher.close()
      await world.until(() => values.length > 0)
      expect(values).toEqual([1])
    }),
)

test('a new queue reaches the replica though its store can read nothing from the moment that it is saved', () =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const node = await world.node()
    await world.sleep(2000)
    const stop = world.drop(({ from, bytes }) => {
      const store = stores.find(({ id }) => id === from)
      if (store && Buffer.from(bytes).includes('copyNow')) {
        stop()
        world.disk(store, { readFailure: 1 })
      }
      return false
    })
    await node.queue('jobs', { subjects: ['job'] })
    await node.publish('job', 1, { key: 'k', stored: true })
    await world.sleep(2000)
    const ran = []
    await (await node.queue('jobs', { subjects: ['job'] })).consume(job => void ran.push(job.data))
    await node.publish('job', 2, { key: 'k', stored: true })
    await world.until(() => ran.includes(2))
    expect(ran).toEqual([1, 2])
  }))

test('a request that comes long after its deadline is not begun, though its caller is slow to give the time', () =>
  run({}, async world => {
    const [caller, responder] = [await world.node(), await world.node()]
    const { events } = await collect(responder, 'ask')
    await caller.publish('ask', 'plain')
    await world.sleep(100)
    world.shape([caller], [responder], { latency: 2500 }, { oneWay: true })
    await expect(caller.request('ask', 'late', { timeout: 2000 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    await world.until(() => events.length > 1 || responder.stats().expiredRequests > 0)
    expect(events.map(({ data }) => data)).toEqual(['plain'])
  }))

test('a watch reads again when a sick store recovers, though a replica had stood in for it', () =>
  run({}, async world => {
    const [sick, other] = [await world.store(), await world.store()]
    const publisher = await world.node()
    await publisher.publish('p.a', 1, { retain: true, stored: 2 })
    await other.close()
    world.disk(sick, { hung: true })
    await publisher.publish('p.a', 2, { retain: true })
    await world.sleep(100)
    world.crash(publisher)
    await world.restart(other)
    await world.sleep(10_000)
    const changes = await (await world.node()).watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
    })()
    await world.sleep(1000)
    world.disk(sick, { hung: false })
    await world.until(() => values.length > 1)
    expect(values).toEqual([1, 2])
  }))

test('a closing worker waits for its last ack to reach a running store that is slow to hear it', () =>
  run({}, async world => {
    const store = await world.store()
    const [first, second] = [await world.node(), await world.node()]
    const ran = []
    const queue = await first.queue('jobs', { subjects: ['job'] })
    let heal
    await queue.consume(job => {
      ran.push(job.data)
      heal = world.drop(({ from, to }) => from === first.id && to === store.id)
    })
    await second.publish('job', 1, { stored: true })
    await world.until(() => ran.length > 0)
    const closed = first.close()
    await world.sleep(2000)
    heal()
    await closed
    await (await second.queue('jobs')).consume(job => void ran.push(job.data))
    await world.sleep(40_000)
    expect(ran).toEqual([1])
  }))

test('a watch gets the last value of a dead publisher from a store that writes it late, and stays sick', () =>
  run({}, async world => {
    const store = await world.store()
    const [publisher, watcher] = [await world.node(), await world.node()]
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    world.disk(store, { hung: true })
    await publisher.publish('p.a', 2, { retain: true })
    await world.sleep(3000)
    world.crash(publisher)
    const changes = await watcher.watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) if (change.type === 'value') values.push(change.event.data)
    })()
    await world.sleep(6000)
    world.disk(store, { hung: false, latency: 2500 })
    while (values.length < 2 && world.now < 60_000) await Promise.all([watcher.publish('other', 0), world.sleep(1000)])
    expect(values).toEqual([1, 2])
  }))

test('a replay waits for a silent publisher whose events a restarted narrow store has missed', () =>
  run({}, async world => {
    const [missing] = [await world.store({ subjects: ['a.>'] }), await world.store({ subjects: ['b.>'] })]
    const [publisher, reader] = [await world.node(), await world.node()]
    await world.sleep(1000)
    world.crash(missing)
    await publisher.publish('a.x', 1)
    await publisher.publish('b.x', 2, { stored: true })
    world.freeze(publisher, 15_000)
    await world.sleep(7000)
    await world.restart(missing)
    const { events } = await collect(reader, '*.x', { from: 'start' })
    await world.until(() => events.at(-1)?.data === 2)
    expect(events.map(({ data }) => data)).toEqual([1, 2])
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

test('a closing node says so if a durable loop ends its event too late for the checkpoint', () =>
  run({ network: { latency: 100 } }, async world => {
    await world.store()
    const [publisher, first, second] = [await world.node(), await world.node(), await world.node()]
    const errors = []
    first.on('error', error => errors.push(error))
    const subscription = await first.subscribe('s', { durable: 'd' })
    let working = false
    let left = false
    second.on('leave', () => (left = true))
    void (async () => {
      for await (const _ of subscription) {
        working = true
        await world.until(() => left)
      }
    })()
    await publisher.publish('s', 1, { stored: true })
    await world.until(() => working)
    await first.close()
    expect(errors).toMatchObject([
      { code: 'UNFINISHED', message: expect.stringContaining('may see some events again') },
    ])
    const { events } = await collect(second, 's', { durable: 'd' })
    await world.until(() => events.length > 0)
  }))

test.each([2, 4, 6])('a new process dials a peer that it has only heard of, if no relay gets through: seed %i', seed =>
  run({ seed }, async world => {
    const lanes = ['stream']
    const nodes = []
    while (nodes.length < 20) nodes.push(await world.node({ lanes }))
    await world.sleep(35_000)
    const reader = nodes.pop()
    world.partition([reader], nodes)
    const { events } = await collect(reader, 's')
    const brief = await world.node({ lanes })
    await brief.publish('s', 1)
    await brief.close()
    await world.sleep(1000)
    expect(events.map(({ data }) => data)).toEqual([1])
  }),
)

test('a job that only a sick store has waits for it, however long it cannot read', () =>
  run({}, async world => {
    const { holder, other, publisher, queue } = await jobAtOneStore(world)
    world.disk(holder, { readFailure: 1 })
    await world.restart(other)
    await publisher.publish('job', 2)
    const ran = []
    await queue.consume(job => void ran.push(job.data))
    await world.sleep(90_000)
    world.disk(holder, { readFailure: 0 })
    await world.sleep(20_000)
    expect(ran.toSorted()).toEqual([1, 2])
  }))

test("a replica that has a queue's record before its seals repeats no job of a publisher that closed meanwhile", () =>
  run({}, async world => {
    const serving = await world.store()
    const [brief, worker] = [await world.node(), await world.node()]
    const ran = []
    await (await worker.queue('jobs', { subjects: ['job'] })).consume(job => void ran.push(job.data))
    const replica = await world.store({ disk: { latency: 150 } })
    await brief.publish('job', 1, { stored: 2 })
    await world.sleep(1000)
    await replica.close()
    // The replica copies rows a page at a time, so these put the seal well behind the record.
    for (let i = 0; i < 1600; i++) await worker.publish('other', i, { stored: true })
    await brief.close()
    await world.sleep(500)
    await worker.publish('job', 2)
    await world.sleep(500)
    await world.restart(replica)
    await serving.close()
    await world.sleep(5000)
    expect(ran).toEqual([1, 2])
  }))

test('a seed that closes just as a newcomer links to it still tells that one of the others', () =>
  run({ network: { latency: 80 } }, async world => {
    const [reader, seed] = [await world.node(), await world.node()]
    const { events } = await collect(reader, 's')
    const starting = world.node({ peers: [seed.address] })
    await world.sleep(4 * 160 + 20)
    await seed.close()
    const brief = await starting
    await brief.publish('s', 1)
    await brief.close()
    expect(events.map(({ data }) => data)).toEqual([1])
  }))

test('a standby that gets its name while its node closes handles nothing', () =>
  run({ network: { latency: 50 } }, async world => {
    await world.store()
    const [first, second] = [await world.node(), await world.node()]
    const holder = await first.subscribe('s', () => {}, { durable: 'd' })
    const { events } = await collect(second, 's', { durable: 'd', standby: true })
    await holder.close()
    await first.publish('s', 1)
    // The node closes no subscription while this waits for a second store.
    second.publish('other', 0, { stored: 2, timeout: 2000 }).catch(() => {})
    await second.close()
    expect(events).toEqual([])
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

test('a standby that is cut off from the store too does not take the name from its holder when it is back', async () => {
  for (let cutMs = 5500; cutMs < 9000; cutMs += 500) {
    await run({ network: { latency: 10 } }, async world => {
      const store = await world.store()
      const [first, second] = [await world.node(), await world.node()]
      const holder = await first.subscribe('s', () => {}, { durable: 'd', standby: true })
      const standby = await second.subscribe('s', () => {}, { durable: 'd', standby: true })
      world.partition([second], [first])
      world.shape([second], [store], { loss: 1 })
      await world.sleep(cutMs)
      world.heal()
      await world.sleep(10_000)
      expect([holder.active, standby.active], `${cutMs} ms`).toEqual([true, false])
    })
  }
})

test('a publish that has waited needs a majority of the stores that are known when it goes out', () =>
  run({}, async world => {
    const [retired] = [await world.store(), await world.store()]
    const publisher = await world.node({ log: { maxBytes: 65_536 } })
    await world.sleep(2000)
    const { id } = publisher.stores().find(({ node }) => node === retired.id)
    world.crash(retired)
    for (let i = 0; i < 40; i++) void publisher.publish('s', new Uint8Array(4096))
    const confirmed = publisher.publish('s', 1, { stored: 'majority', timeout: 60_000 })
    await world.until(() => publisher.stores().some(({ node }) => !node))
    await publisher.removeStore(id)
    await confirmed
    expect(publisher.stores()).toHaveLength(1)
  }))

test.each([
  ['a durable', { durable: 'd', from: 'start' }],
  ['a replay', { from: 'start' }],
])('%s waits for a store that has just left, which an empty one ran beside but never listed', (_, options) =>
  run({}, async world => {
    const [keeper, emptied] = [await world.store(), await world.store()]
    const [publisher, reader] = [await world.node({ log: { maxAge: 200 } }), await world.node()]
    for (let i = 0; i < 3; i++) await publisher.publish('s', i, { stored: 2 })
    await world.sleep(5000)
    world.shape([keeper], [emptied, publisher, reader], { latency: 400 })
    world.shape([emptied, publisher, reader], [keeper], { latency: 400 })
    const closed = keeper.close()
    await world.sleep(1500)
    world.crash(emptied)
    await Promise.all([closed, world.restart(emptied, { wipe: true })])
    expect(reader.stores()).toHaveLength(1)
    const losses = reported(reader, 'loss')
    const { events } = await collect(reader, 's', options)
    await publisher.publish('s', 3)
    await world.sleep(3000)
    await world.restart(keeper)
    await world.until(() => events.some(({ data }) => data === 3))
    expect([events.map(({ data }) => data), losses]).toEqual([[0, 1, 2, 3], []])
  }),
)

test('a publisher that closes while every store is down is as one that crashed, to stores with different subjects', () =>
  run({}, async world => {
    const [left, right] = [await world.store({ subjects: ['a'] }), await world.store({ subjects: ['b'] })]
    const [publisher, reader] = [await world.node(), await world.node()]
    await (await reader.subscribe('>', () => {}, { durable: 'd' })).close()
    await reader.close()
    world.crash(left)
    await publisher.publish('a', 'unconfirmed')
    await publisher.publish('b', 'confirmed', { stored: true })
    await right.close()
    await publisher.close()
    await Promise.all([world.restart(left), world.restart(right)])
    const { events } = await collect(await world.node(), '>', { durable: 'd' })
    await world.until(() => events.length > 0)
    expect(events.map(({ data }) => data)).toEqual(['confirmed'])
  }))

test('a slow watch skips no update of a publisher whose stream began while it was reading the values again', () =>
  run({}, async world => {
    const [first, watcher] = [await world.node(), await world.node()]
    const changes = await watcher.watch('p.>')
    const values = []
    void (async () => {
      for await (const change of changes) {
        if (change.type !== 'value') continue
        values.push(change.event.data)
        await world.sleep(2000)
      }
    })()
    for (const value of ['a', 'b']) await first.publish('p.first', value, { retain: true })
    await world.sleep(1000)
    const second = await world.node()
    await second.publish('p.second', 1, { retain: true })
    await world.until(() => values.includes(1))
    for (const value of [2, 3]) await second.publish('p.second', value, { retain: true })
    await watcher.subscribe('p.>', () => {})
    await second.publish('p.other', 0)
    await world.until(() => values.includes(3))
    expect(values).toEqual(['a', 'b', 1, 2, 3])
  }))

test('a watcher that has no way to meet a store is owed none of its values', () =>
  run({}, async world => {
    await world.store()
    const publisher = await world.node()
    await publisher.publish('p.a', 1, { retain: true, stored: true })
    await publisher.close()
    const changes = await (await world.node({ peers: [] })).watch('p.>')
    const types = []
    void (async () => {
      for await (const { type } of changes) types.push(type)
    })()
    await world.sleep(2000)
    expect(types).toEqual(['begin', 'end'])
  }))

test.each(['its node', 'the emptied store'])(
  'a name does not begin afresh at an emptied store that is starting, while only %s knows of the replica',
  knower =>
    run({}, async world => {
      const [emptied, keeper] = [await world.store(), await world.store()]
      const [publisher, first] = [await world.node(), await world.node()]
      await (await first.subscribe('s', () => {}, { durable: 'd' })).close()
      await publisher.publish('s', 'owed', { stored: 2 })
      world.crash(emptied)
      world.partition([keeper], [publisher, first])
      const reader = knower === 'its node' ? first : await world.restart(first)
      await world.until(() => reader.stores().every(({ node }) => !node))
      // The emptied store cannot relay between the two, and is slow to copy.
      const endDrop = world.drop(({ bytes }) => {
        const { sender, receiver } = decodeFrame(bytes)
        return sender === keeper.id && receiver === reader.id
      })
      if (knower === 'its node') world.partition([keeper], [emptied])
      else world.shape([keeper], [emptied], { latency: 300 })
      const restarted = world.restart(emptied, { wipe: true })
      await world.sleep(knower === 'its node' ? 100 : 3000)
      const opened = collect(reader, 's', { durable: 'd', timeout: 30_000 })
      await world.sleep(500)
      world.heal()
      endDrop()
      const [{ events }] = await Promise.all([opened, restarted])
      await publisher.publish('s', 'live')
      await world.until(() => events.some(({ data }) => data === 'live'))
      expect(events.map(({ data }) => data)).toEqual(['owed', 'live'])
    }),
)

test('a name does not begin afresh at an emptied store that has started, on a node that has just lost the replica', () =>
  run({}, async world => {
    const [emptied, keeper, node] = [await world.store(), await world.store(), await world.node()]
    await (await node.subscribe('s', () => {}, { durable: 'd' })).close()
    await node.publish('s', 'owed', { stored: 2 })
    world.crash(keeper)
    await world.restart(emptied, { wipe: true })
    await world.sleep(10_000)
    world.network({ latency: 5 })
    const refusal = { code: 'NO_STORE', message: expect.stringMatching(/lack the durable name "d"/) }
    for (const timeout of [undefined, ...range(30).map(i => 300 + 9 * i)])
      await expect(collect(node, 's', { durable: 'd', timeout })).rejects.toMatchObject(refusal)
    await world.restart(keeper)
    const { events } = await collect(node, 's', { durable: 'd', timeout: 10_000 })
    await world.until(() => events.length > 0)
    expect(events.map(({ data }) => data)).toEqual(['owed'])
  }))

test('a name begins at once at a store that has come in place of the only one, on another machine', () =>
  run({}, async world => {
    const [old, node] = [await world.store(), await world.node()]
    await old.close()
    await world.store()
    const askedAt = world.now
    await collect(node, 's', { durable: 'd' })
    expect(world.now - askedAt).toBeLessThan(1000)
  }))

test('listeners to multicast go on after a large event for another node leaves the log half sent', () =>
  run({ network: { multicast: true } }, async world => {
    const publisher = await world.node({ log: { maxAge: 50 } })
    const listeners = await Promise.all(range(4).map(() => world.node()))
    const streams = await Promise.all(listeners.map(node => collect(node, 'small')))
    const large = await collect(await world.node({ lanes: ['stream'] }), 'large')
    for (let i = 0; i < 100; i++) {
      await publisher.publish('small', new Uint8Array(1000))
      await world.sleep(20)
    }
    expect(publisher.peers().filter(({ shared }) => shared)).toHaveLength(4)
    await publisher.flush()
    world.shape([publisher], listeners, { latency: 600 })
    await publisher.publish('large', new Uint8Array(60_000))
    await world.sleep(5000)
    await publisher.publish('small', 100)
    await world.until(() => streams.every(({ events }) => events.length === 101))
    expect(large.events).toHaveLength(1)
  }))

test('a consumer waits for the store of its queue, though a store with other subjects is damaged', () =>
  run({}, async world => {
    const [keeper, other] = [await world.store({ subjects: ['job'] }), await world.store({ subjects: ['other'] })]
    const worker = await world.node()
    const done = []
    await (await worker.queue('jobs', { subjects: ['job'] })).consume(({ data }) => void done.push(data))
    await world.sleep(2000)
    for (let i = 0; i < 20; i++) world.damage(other, { page: true })
    world.crash(keeper)
    await world.sleep(10_000)
    await world.restart(keeper)
    await worker.publish('job', 1, { stored: true })
    await world.until(() => done.length > 0)
    expect(done).toEqual([1])
    await world.restart(other, { wipe: true })
  }))

test('a durable may wait at a gap of the healthy store for a replica that is cut off, and then reports it', () =>
  run({}, async world => {
    const stores = [await world.store(), await world.store()]
    const [publisher, reader] = [await world.node({ flow: 'drop', log: { maxBytes: 16_384 } }), await world.node()]
    await (await reader.subscribe('s', () => {}, { durable: 'd' })).close()
    const [gaps, losses] = [reported(stores[0], 'loss'), reported(reader, 'loss')]
    for (const _ of range(500)) void publisher.publish('s', new Uint8Array(10_000))
    await world.until(() => gaps.length > 0)
    await world.sleep(5000)
    world.partition([stores[1]], [stores[0], publisher, reader])
    await publisher.publish('s', 'after', { stored: true })
    const { events } = await collect(reader, 's', { durable: 'd' })
    await world.sleep(30_000)
    expect(losses).toEqual([])
    await world.until(() => events.at(-1)?.data === 'after')
    expectAccounted(events, losses, 501)
    world.heal()
  }))

test('a store that hears nothing is given up in time, though it has news to tell meanwhile', () =>
  run({}, async world => {
    const [deaf, other, node] = [await world.store(), await world.store(), await world.node()]
    world.disk(deaf, { failure: 1 })
    await node.publish('s', 1, { stored: true })
    await world.until(() => node.stores().some(({ fault }) => fault))
    world.disk(deaf, { failure: 0 })
    // Its news is that it is well again, 5 s after its last failure.
    await world.sleep(1500)
    world.partition([other, node], [deaf], { oneWay: true })
    const cutAt = world.now
    await world.until(() => node.peers().every(({ id }) => id !== deaf.id))
    expect(world.now - cutAt).toBeLessThan(7500)
    world.heal()
  }))

test('a subscribe that timed out at any step leaves its name free for the next call', () =>
  run({ network: { latency: 5 } }, async world => {
    await world.store()
    const node = await world.node()
    const outcomes = new Set()
    for (const timeout of range(40).map(i => 2 * i)) {
      const first = await node.subscribe('s', () => {}, { durable: 'd', timeout }).catch(({ code }) => code)
      outcomes.add(first.pattern ?? first)
      await first.close?.()
      await (await node.subscribe('s', () => {}, { durable: 'd' })).close()
    }
    expect([...outcomes]).toEqual(['TIMEOUT', 's'])
  }))
