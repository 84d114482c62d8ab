import { setTimeout as sleep } from 'node:timers/promises'
import { createNode, createStore } from 'shoalmesh'
import { ALL_SUBJECTS, IN_FLIGHT, SUBJECT, type Client, type Data, type Setup, type Sink } from '../client.ts'
import { BACKLOGS } from './backlogs.ts'
import { Crowds } from './crowds.ts'

const STORED = { stored: true }

export async function connect({ options, storeDir }: Setup): Promise<Client> {
  if (storeDir !== undefined) {
    const store = await createStore({ ...options, dir: storeDir })
    return { address: store.address, close: () => store.close() }
  }
  const node = await createNode(options)
  const openQueue = () => node.queue('bench', { subjects: [ALL_SUBJECTS] })
  const acked = async (): Promise<void> => {
    const queue = await openQueue()
    for (let info = await queue.info(); info.ready + info.inFlight > 0; info = await queue.info()) await sleep(1)
  }
  let current: Sink | undefined
  node.on('loss', ({ from, to }) => current?.lose(to - from + 1))

  return {
    address: node.address,
    async subscribe(pattern, sink) {
      current = sink
      await node.subscribe(pattern, event => sink.take(event.data as Data))
    },
    async publish(feed, count) {
      for (let i = 0; i < count; i++) {
        feed.advance()
        await node.publish(feed.subject, feed.data)
      }
    },
    send: (subject, data) => void node.publish(subject, data),
    async respond(subject) {
      await node.subscribe(subject, event => event.respond(event.data))
    },
    request: async (subject, data) => (await node.request(subject, data)).data as Uint8Array,
    async keep(as) {
      if (as === 'queue') await openQueue()
    },
    publishStored: (subject, data) => node.publish(subject, data, STORED),
    async replay(pattern, sink, durable) {
      current = sink
      const subscription = await node.subscribe(pattern, event => sink.take(event.data as Data), {
        from: 'start',
        durable,
      })
      return () => subscription.close()
    },
    async consume(sink) {
      const queue = await openQueue()
      const consumer = await queue.consume(job => sink.take(job.data as Data), { prefetch: IN_FLIGHT })
      return async () => {
        await consumer.close()
        await acked()
      }
    },
    acked,
    crowd: new Crowds(node),
    backlog: (kind, work) => BACKLOGS[kind](node, work),
    async publishFor(kind, count) {
      for (let i = 0; i < count; i++) {
        if (kind === 'watch') await node.publish(`bench.${i}`, i, { retain: true })
        else await node.publish(SUBJECT, { user: i % 10_000 })
      }
    },
    describe: () => ({ stats: node.stats(), peers: node.peers().map(peer => ({ ...peer, patterns: undefined })) }),
    close: () => node.close(),
  }
}
