// SHOAL_TEST_RUNS=40 repeats the test, five at a time.
import { test } from 'vitest'
import { range } from '../mesh.ts'
import { until } from './hosts.ts'
import { canNarrow } from './lan.ts'
import { startNode } from './nodes.ts'
import { Stage } from './puppets.ts'

const EVENT_BYTES = 1000
/** The queue then holds about seven packets, so a window that cannot get small enough fills it alone. */
const MEGABITS = 1
const QUEUE_MS = 50
/** Five seconds of the link. */
const MEASURED_BYTES = (5 * MEGABITS * 1e6) / 8

const RUNS = range(Number(process.env.SHOAL_TEST_RUNS ?? 1), 1)
const each = test.skipIf(!canNarrow).concurrent.for(RUNS)

each(
  'a datagram route and a TCP flow each get a share of a narrow link (%i)',
  async (_, { expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [near, far] = await stage.lan.machines(2)
    // Every kernel has Reno, and it yields more readily than the usual defaults.
    await near.exec(['ip', 'route', 'replace', '10.99.0.0/24', 'dev', 'eth0', 'congctl', 'reno'])
    await stage.lan.narrow(far, MEGABITS, QUEUE_MS)
    const sink = stage.puppet('node:net', { under: far.under })
    const source = stage.puppet('node:net', { under: near.under })
    const publisher = await startNode(stage, near, { lanes: ['datagram'] })
    const subscriber = await startNode(stage, far, { lanes: ['datagram'], peers: [publisher.address] })
    await subscriber.subscribe()
    await sink.run(it => {
      it.bytes = 0
      const server = it.createServer(socket => socket.on('data', chunk => (it.bytes += chunk.length)))
      return new Promise<void>(resolve => server.listen(7500, resolve))
    })
    await source.run((it, host) => new Promise<void>(resolve => (it.socket = it.connect(7500, host, resolve))), far.ip)

    // The route has the link to itself first, which is the harder start for TCP. Its backlog outlasts the test.
    await publisher.run(async (it, bytes) => {
      for (let left = 5000; left > 0; left--) await it.publish(bytes)
    }, EVENT_BYTES)
    await subscriber.until((it, id) => it.next[id] > 100, publisher.id)
    await source.run(it => void it.socket.write(Buffer.alloc(5e6)))

    const received = async () => {
      const [tcp, events] = await Promise.all([
        sink.run(it => it.bytes),
        subscriber.run((it, id) => it.next[id], publisher.id),
      ])
      return { tcp, route: events * EVENT_BYTES }
    }
    const before = await received()
    let [tcp, route] = [0, 0]
    await until(
      async () => {
        const now = await received()
        ;[tcp, route] = [now.tcp - before.tcp, now.route - before.route]
        return tcp + route >= MEASURED_BYTES
      },
      undefined,
      200,
    )
    expect(await publisher.run(it => it.node.peers()[0].lane)).toBe('datagram')
    expect(tcp / (tcp + route)).toBeGreaterThan(0.1)
    expect(route / (tcp + route)).toBeGreaterThan(0.1)
  },
)
