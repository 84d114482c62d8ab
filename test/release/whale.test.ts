// A tree on real sockets, with each process on a host of its own.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { planScenario, runVirtual } from '@shoal/sim/scenarios'
import { expect, onTestFinished, test } from 'vitest'
import { canMakeLan } from '../network/lan.ts'
import { startNodeIn, type RemoteNode } from '../network/nodes.ts'
import { Stage } from '../network/puppets.ts'
import { BUILDS, type Build } from './release.ts'

const NODES = 40
const EVENT_BYTES = 2048

const statsOf = (nodes: RemoteNode[]) => Promise.all(nodes.map(node => node.run(it => it.node.stats())))

/** The simulator's figures, over the next sixty events. */
async function measure(whale: RemoteNode, followers: RemoteNode[]) {
  const before = await statsOf([whale, ...followers])
  await whale.until((it, count) => it.sent >= count, before[0].published + 60)
  const after = await statsOf([whale, ...followers])
  const growth = read => after.reduce((sum, stats, at) => sum + read(stats) - read(before[at]), 0)
  const delivered = growth(stats => stats.delivered)
  return {
    amplification: (after[0].wireBytesSent - before[0].wireBytesSent) / growth(stats => stats.publishedBytes),
    bytesPerDelivery: growth(stats => stats.wireBytesSent) / delivered,
    copies: growth(({ lanes }) => lanes.datagram.eventsReceived + lanes.stream.eventsReceived) / delivered,
  }
}

test.skipIf(!canMakeLan)(
  'a tree costs what the simulator says, outlives a parent, and leaves out older nodes',
  async () => {
    const stage = new Stage(onTestFinished)
    const machines = await stage.lan.machines(NODES + 2)
    const start = (build: Build, peers: string[] = []) => {
      const module = pathToFileURL(join(BUILDS[build], 'dist', 'index.js')).href
      const puppet = stage.puppet(module, { under: machines.pop()!.under })
      return startNodeIn(puppet, { key: stage.key, listen: '0.0.0.0:7400', multicast: false, peers })
    }
    const whale = await start('current')
    const follow = async (build: Build) => {
      const node = await start(build, [whale.address])
      await node.subscribe()
      return node
    }
    const untilRiding = (count: number) =>
      whale.until((it, riders) => it.node.peers().filter(peer => peer.tree).length === riders, count)
    const followers: RemoteNode[] = []
    while (followers.length < NODES - 1) followers.push(...(await Promise.all([1, 2, 3].map(() => follow('current')))))
    await whale.stream(1, EVENT_BYTES)
    await untilRiding(followers.length)

    const real = await measure(whale, followers)
    const virtual = await runVirtual(planScenario('whale', 1, { nodes: NODES }), 1)
    const ratios = {
      amplification: real.amplification / virtual.publisherAmplification,
      bytesPerDelivery: real.bytesPerDelivery / (virtual.wireBytes / virtual.delivered),
      copies: real.copies / virtual.redundancy,
    }
    for (const [name, ratio] of Object.entries(ratios)) expect(Math.abs(ratio - 1), name).toBeLessThan(0.25)

    const older = await Promise.all([follow('release'), follow('release')])
    const olderFrom = await whale.run(it => it.sent)
    const passedOn = (await statsOf(followers)).map(stats => stats.relayedFrames)
    const [parent] = followers.splice(passedOn.indexOf(Math.max(...passedOn)), 1)
    await parent.puppet.child.kill()
    await whale.until((it, id) => it.node.peers().every(peer => peer.id !== id), parent.id)
    await untilRiding(followers.length)
    await whale.until((it, count) => it.sent >= count, olderFrom + 20)
    for (const follower of followers) await follower.expectComplete(expect, whale)
    for (const follower of older) await follower.expectComplete(expect, whale, olderFrom)

    // An older whale knows of no tree, and moves the same followers to its gossip topic.
    await older[0].stream(1, EVENT_BYTES)
    await older[0].until(it => it.node.peers().some(peer => peer.shared))
    for (const follower of followers) await follower.expectComplete(expect, older[0])
    for (const stats of await statsOf([...older, ...followers])) expect(stats.malformedFrames).toBe(0)
  },
)
