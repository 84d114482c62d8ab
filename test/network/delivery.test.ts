import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { generateKey } from '@shoal/node'
import { describe, expect, onTestFinished, test } from 'vitest'
import { findTool } from '../processes.ts'
import { until } from './hosts.ts'
import { canMakeLan } from './lan.ts'
import { PAYLOAD, SUBJECT, startNode, startNodeIn } from './nodes.ts'
import { Stage } from './puppets.ts'

describe.skipIf(!canMakeLan)('on a local network', () => {
  test('delivery is complete when a tenth of all packets are lost', async () => {
    const stage = new Stage(onTestFinished)
    const machines = await stage.lan.machines(2)
    await Promise.all(machines.map(machine => machine.lose(10, 'meta nfproto ipv4')))
    const publisher = await startNode(stage, machines[0], { lanes: ['datagram'] })
    const subscriber = await startNode(stage, machines[1], { lanes: ['datagram'], peers: [publisher.address] })
    await subscriber.until(it => it.node.peers().length === 1)
    await subscriber.subscribe()
    // If the first probes are lost too, events go over a link, where TCP does the repairs, until a later one passes.
    do await publisher.burst(10_000)
    while ((await publisher.run(it => it.node.flush().then(() => it.node.stats().repairs))) === 0)
    await subscriber.expectComplete(expect, publisher)
  })

  test.skipIf(!findTool('tcpdump'))('a capture shows no subject, payload or name, on any lane', async () => {
    const stage = new Stage(onTestFinished)
    const machines = await stage.lan.machines(3)
    const file = join(stage.box.dir, 'capture')
    const tcpdump = ['-i', 'eth0', '-Z', 'root', '-U', '-w', file, 'tcp or udp']
    const capture = stage.box.spawn(findTool('tcpdump'), tcpdump, { under: machines[0].under })
    await capture.line(/listening on/)
    const options = { mesh: 'mesh-of-secrets', name: 'name-of-a-node', discover: true, listen: '0.0.0.0:0' }
    const publisher = await startNode(stage, machines[0], options)
    const lanes = [['gossip'], ['stream'], undefined, undefined, undefined]
    const subscribers = await Promise.all(lanes.map(only => startNode(stage, machines[1], { ...options, lanes: only })))
    for (const subscriber of subscribers) await subscriber.subscribe()
    await publisher.until(it => it.node.peers().filter(peer => peer.patterns.length > 0).length === 5)
    await publisher.stream()
    await publisher.until(it => {
      const sent = Object.values(it.node.stats().lanes).map(lane => lane.eventsSent)
      return sent.every(count => count > 100) && it.node.peers().some(peer => peer.shared && peer.lane === 'datagram')
    })
    for (const subscriber of subscribers) await subscriber.expectComplete(expect, publisher)

    // The marker shows that the capture has everything before it, and would show text that was in clear.
    await machines[2].exec(['bash', '-c', `echo end-of-the-test > /dev/udp/${machines[0].ip}/9`])
    await until(() => readFileSync(file).includes('end-of-the-test'))
    const bytes = readFileSync(file)
    expect(bytes.length).toBeGreaterThan(3 * 100 * 128)
    const secrets = [...SUBJECT.split('.'), PAYLOAD, options.mesh, options.name, stage.key]
    expect(secrets.filter(secret => bytes.includes(secret))).toEqual([])
  })
})

test("delivery is complete with socket buffers at Linux's usual 208 KiB", async () => {
  const stage = new Stage(onTestFinished)
  const start = async () => {
    const puppet = stage.puppet('shoalmesh')
    // The kernel's limit is one for the whole machine, so each process clamps its own requests as the kernel would.
    await puppet.run(it => {
      const { prototype } = process.getBuiltinModule('node:dgram').Socket
      for (const name of ['setRecvBufferSize', 'setSendBufferSize']) {
        const set = prototype[name]
        prototype[name] = function (bytes) {
          it.clamped = true
          set.call(this, Math.min(bytes, 212_992))
        }
      }
    })
    return startNodeIn(puppet)
  }
  const [subscriber, ...publishers] = await Promise.all([start(), start(), start(), start()])
  await subscriber.until(it => it.clamped && it.node.peers().length === 3)
  await subscriber.subscribe()
  await Promise.all(
    publishers.map((publisher, index) => publisher.burst(index === 0 ? 20 : 50_000, index === 0 ? 500_000 : 128)),
  )
  for (const publisher of publishers) await subscriber.expectComplete(expect, publisher)
  expect(await subscriber.run(it => it.node.stats().lanes.datagram.eventsReceived)).toBeGreaterThan(50_000)
})

test('after many joins and leaves, a node holds what it held before', async () => {
  const stage = new Stage(onTestFinished)
  const [resident, visitors] = [await startNode(stage), stage.puppet('shoalmesh')]
  await resident.subscribe()
  const sizes = it => {
    const { peers, links, subscriptions, inboxBytes, queuedBytes } = it.node.stats()
    const sockets = process.getActiveResourcesInfo().filter(name => /TCP|UDP/.test(name))
    return { peers, links, subscriptions, inboxBytes, queuedBytes, sockets }
  }
  const before = await resident.run(sizes)
  await visitors.run(
    async (it, key, subject) => {
      for (let count = 0; count < 30; count++) {
        const node = await it.createNode({ key })
        await node.subscribe(`visitor.${count}`, () => {})
        await node.publish(subject, new Uint8Array(4))
        await node.close()
      }
    },
    stage.key,
    SUBJECT,
  )
  await until(async () => expect(await resident.run(sizes)).toEqual(before))
  expect(
    await resident.run(it => [Object.keys(it.next).length, it.reports.leave.filter(peer => peer.clean).length]),
  ).toEqual([30, 30])
})

test("a node drops and counts a stranger's datagrams in mid-stream, and never answers", async () => {
  const stage = new Stage(onTestFinished)
  const [publisher, subscriber] = [await startNode(stage), await startNode(stage)]
  await subscriber.subscribe()
  await publisher.stream()
  const stranger = await stage.hostPuppet({ env: { SHOAL_HOME: join(stage.box.dir, 'other') } })
  await stranger.run(
    async (it, key, id, address) => {
      const { network } = await it.createHost({ key })
      await network.start({ frame() {}, linkUp() {}, linkDown() {}, problem() {} })
      for (let bytes = 0; bytes < 50; bytes++)
        network.send('datagram', { id, contact: network.contact.replace(network.address, address) }, [
          Buffer.alloc(bytes),
        ])
      it.network = network
    },
    generateKey(),
    subscriber.id,
    subscriber.address,
  )
  await subscriber.until(it => it.node.stats().datagramsRejected === 50)
  await subscriber.expectComplete(expect, publisher)
  expect(await stranger.run(it => it.network.counters().wireBytesReceived)).toBe(0)
})
