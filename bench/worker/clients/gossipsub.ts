import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { gossipsub } from '@chainsafe/libp2p-gossipsub'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { SUBJECT, type Client, type Setup } from '../client.ts'

const BURST = 32

// libp2p's dependencies need this, and Node 20 lacks it.
if (!('withResolvers' in Promise)) {
  const withResolvers = (): object => {
    let settlers = {}
    const promise = new Promise((resolve, reject) => (settlers = { resolve, reject }))
    return { promise, ...settlers }
  }
  Object.assign(Promise, { withResolvers })
}

/** One signed message an event, as gossipsub is by default. */
export async function connect({ host, seed }: Setup): Promise<Client> {
  const node = await createLibp2p({
    addresses: { listen: [`/ip4/${host}/tcp/0`] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { identify: identify(), pubsub: gossipsub() },
  })
  const { pubsub } = node.services
  if (seed !== undefined) await node.dial(multiaddr(seed))
  return {
    address: node.getMultiaddrs()[0].toString(),
    unordered: true,
    async subscribe(topic, sink) {
      pubsub.addEventListener('message', ({ detail }) => void sink.take(detail.data))
      pubsub.subscribe(topic)
    },
    async awaitSubscribers(count) {
      while (pubsub.getSubscribers(SUBJECT).length < count) await sleep(10)
      // A peer is listed a moment before the stream to it is open.
      await sleep(500)
    },
    async publish(feed, count) {
      for (let i = 1; i <= count; i++) {
        feed.advance()
        await pubsub.publish(feed.subject, feed.data as Uint8Array)
        if (i % BURST === 0) await nextTurn()
      }
    },
    close: async () => node.stop(),
  }
}
