import { describe, test } from 'vitest'
import { canMakeLan } from './lan.ts'
import { startNode, startNodeIn } from './nodes.ts'
import { Stage } from './puppets.ts'

/** A publisher in mid-stream and its subscriber, on two machines. */
async function streamBetweenMachines(stage, options = {}) {
  const machines = await stage.lan.machines(2)
  const publisher = await startNode(stage, machines[0], options)
  const subscriber = await startNode(stage, machines[1], { ...options, peers: [publisher.address] })
  await subscriber.subscribe()
  await publisher.stream()
  await subscriber.catchUp(publisher)
  return { machines, publisher, subscriber }
}

const block = (_it, ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)

// These spend their time waiting, so they all run at once.
describe.concurrent('a stream has no gap after', { timeout: 180_000 }, () => {
  test.skipIf(!canMakeLan)('a partition that outlasts its links', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const { machines, publisher, subscriber } = await streamBetweenMachines(stage)
    await stage.lan.partition([machines[0]], [machines[1]])
    for (const node of [publisher, subscriber]) await node.until(it => it.reports.leave.length > 0)
    await subscriber.until(({ node }) => node.stats().links === 0 && node.attempts()[0].outcome === 'unreachable')
    expect(await subscriber.run(it => it.node.stats().links)).toBe(0)
    await Promise.all(machines.map(machine => machine.heal()))
    await subscriber.catchUp(publisher)
    await subscriber.expectComplete(expect, publisher)
  })

  test.skipIf(!canMakeLan)("a subscriber's event loop is blocked for 16 s", async ({ expect, onTestFinished }) => {
    const { publisher, subscriber } = await streamBetweenMachines(new Stage(onTestFinished))
    await subscriber.run(block, 16_000)
    await subscriber.catchUp(publisher)
    await subscriber.expectComplete(expect, publisher)
  })

  test("a publisher's event loop is blocked for 16 s, on the gossip lane", async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const publisher = await startNode(stage, undefined, { lanes: ['gossip'] })
    const subscriber = await startNode(stage, undefined, { lanes: ['gossip'] })
    await subscriber.subscribe()
    await publisher.stream()
    await subscriber.catchUp(publisher)
    await publisher.run(block, 16_000)
    await publisher.burst(100)
    await subscriber.expectComplete(expect, publisher)
  })

  test('a reset of only the gossipsub stream', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const start = async () => {
      const puppet = await stage.hostPuppet()
      await puppet.run(it => {
        it.createNode = async options => it.startNode((it.host = await it.createHost(options)), options)
      })
      return startNodeIn(puppet, { lanes: ['gossip'] })
    }
    const publisher = await start()
    const subscriber = await start()
    await subscriber.subscribe()
    await publisher.stream(50)
    for (const [from, to] of [
      [publisher, subscriber],
      [subscriber, publisher],
      [publisher, subscriber],
    ]) {
      await subscriber.catchUp(publisher)
      await from.until((it, id) => {
        const stream = it.host.network.links.get(id).connection.streams.find(each => each.protocol.includes('meshsub'))
        stream?.abort(new Error('reset by the test'))
        return stream !== undefined
      }, to.id)
    }
    await publisher.burst(100)
    await subscriber.expectComplete(expect, publisher)
    expect(await subscriber.run(it => it.reports.leave)).toEqual([])
  })

  test.skipIf(!canMakeLan)('a restart while the old connection is still open', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const { machines, publisher, subscriber } = await streamBetweenMachines(stage)
    // The publisher's machine hears nothing of the old connection again, its end included.
    const sockets = () => machines[0].exec(['ss', '-Htn', 'state', 'established'])
    const [, oldPort] = new RegExp(`${machines[1].ip}:(\\d+)`).exec(await sockets())
    await machines[0].drop(`tcp sport ${oldPort}`)
    await subscriber.puppet.child.kill()
    expect(await sockets()).toContain(`:${oldPort}`)

    const restarted = await startNode(stage, machines[1], { peers: [publisher.address] })
    await restarted.subscribe()
    const from = await publisher.run(it => it.sent)
    await publisher.burst(100)
    await restarted.expectComplete(expect, publisher, from)
    await publisher.until((it, id) => it.reports.leave.some(peer => peer.id === id && !peer.clean), subscriber.id)
    expect(await publisher.run(it => it.node.peers().map(peer => peer.id))).toEqual([restarted.id])
  })

  test.skipIf(!canMakeLan)(
    'passing along a chain A-B-C in which only C subscribes',
    async ({ expect, onTestFinished }) => {
      const stage = new Stage(onTestFinished)
      const [left, middle, right] = await Promise.all([
        stage.lan.machine({ segment: 0 }),
        stage.lan.machine({ segment: 0 }, { segment: 1 }),
        stage.lan.machine({ segment: 1 }),
      ])
      const b = await startNode(stage, middle)
      const [a, c] = await Promise.all([
        startNode(stage, left, { peers: [`${middle.ips[0]}:7400`] }),
        startNode(stage, right, { peers: [`${middle.ips[1]}:7400`] }),
      ])
      await c.subscribe()
      await a.burst(20_000)
      await c.expectComplete(expect, a)
      await c.run(async it => void (await it.node.subscribe('ask', event => event.respond('answer'))))
      expect(await a.run(async it => (await it.node.request('ask', null, { timeout: 20_000 })).data)).toBe('answer')
      expect(await b.run(it => it.node.stats())).toMatchObject({
        delivered: 0,
        relayedFrames: expect.toSatisfy(count => count > 0),
      })
    },
  )

  test.skipIf(!canMakeLan)('all UDP is blocked, which is reported once', async ({ expect, onTestFinished }) => {
    const { machines, publisher, subscriber } = await streamBetweenMachines(new Stage(onTestFinished))
    await publisher.until(it => it.node.stats().lanes.datagram.eventsSent > 0)
    await Promise.all(machines.map(machine => machine.drop('meta l4proto udp')))
    await publisher.until(it => it.reports.lane.length > 0)
    await publisher.burst(5000)
    await subscriber.expectComplete(expect, publisher)
    expect(await publisher.run(it => it.reports.lane)).toEqual([
      { peer: subscriber.id, from: 'datagram', to: 'stream' },
    ])
  })
})
