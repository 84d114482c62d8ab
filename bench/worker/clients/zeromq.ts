import { Subscriber, XPublisher } from 'zeromq'
import type { Client, Setup } from '../client.ts'

/** One frame an event and no topic, which is ZeroMQ's fastest form. The first process publishes. */
export async function connect({ host, seed }: Setup): Promise<Client> {
  if (seed !== undefined) {
    const subscriber = new Subscriber()
    subscriber.connect(seed)
    return {
      async subscribe(_, sink) {
        subscriber.subscribe()
        void (async () => {
          for await (const [data] of subscriber) void sink.take(data)
        })()
      },
      close: async () => subscriber.close(),
    }
  }
  // At its high-water mark a publisher drops events, so it has none. With no timeout, `send` takes its short path.
  const publisher = new XPublisher({ verbosity: 'allSubs', sendHighWaterMark: 0, sendTimeout: 0 })
  await publisher.bind(`tcp://${host}:*`)
  return {
    address: publisher.lastEndpoint!,
    async awaitSubscribers(count) {
      for (let i = 0; i < count; i++) await publisher.receive()
    },
    async publish(feed, count) {
      for (let i = 0; i < count; i++) {
        feed.advance()
        await publisher.send(feed.data as Uint8Array)
      }
    },
    close: async () => publisher.close(),
  }
}
