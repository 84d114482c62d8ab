import { expect, onTestFinished, test } from 'vitest'
import { until } from './hosts.ts'
import { canMakeLan } from './lan.ts'
import { startNode } from './nodes.ts'
import { Stage } from './puppets.ts'

test.skipIf(!canMakeLan)(
  '16 subscribers cost a multicast publisher at most 1.3 times one, and survive its loss',
  { timeout: 300_000 },
  async () => {
    const stage = new Stage(onTestFinished)
    const [source, ...machines] = await stage.lan.machines(17)
    const publisher = await startNode(stage, source)
    const subscribe = async machine => {
      const node = await startNode(stage, machine, { peers: [publisher.address] })
      await node.subscribe()
      return node
    }
    const costOfBurst = async () => {
      const before = await source.sentBytes()
      await publisher.burst(4000, 1000)
      return (await source.sentBytes()) - before
    }
    const first = await subscribe(machines[0])
    const forOne = await costOfBurst()
    const subscribers = [first]
    for (const machine of machines.slice(1)) subscribers.push(await subscribe(machine))
    const from = await publisher.run(it => it.sent)
    // A peer is invited to the group once it has wanted half of the recent bytes.
    await until(async () => {
      await publisher.burst(50, 1000)
      return publisher.run(it => it.node.peers().filter(peer => peer.shared).length === 16)
    }, 120_000)
    await publisher.stream(1)
    expect((await costOfBurst()) / forOne).toBeLessThanOrEqual(1.3)

    await publisher.run(it => void (it.reports.lane.length = 0))
    await Promise.all(machines.map(machine => machine.drop('ip daddr 224.0.0.0/4')))
    await publisher.until(it => it.node.peers().every(peer => !peer.shared))
    await publisher.burst(500)
    for (const subscriber of subscribers) await subscriber.expectComplete(expect, publisher, from)
    const changes = await publisher.run(it => it.reports.lane.map(change => `${change.peer} ${change.from}`))
    expect(changes.toSorted()).toEqual(subscribers.map(({ id }) => `${id} multicast`).toSorted())
  },
)
