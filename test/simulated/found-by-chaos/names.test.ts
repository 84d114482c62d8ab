// Each of these began as a chaos seed. They are scripts, since any change to the code changes what a seed does.
import { expect, test } from 'vitest'
import { decodeFrame } from '../../../packages/protocol/src/wire/frame.ts'
import { collect, range, run } from '../streams.ts'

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
