import { connect as connectNats } from '@nats-io/transport-node'
import { burstSize, type Client, type Setup, type Tick } from '../client.ts'

export async function connect({ seed }: Setup): Promise<Client> {
  // Otherwise nats.js captures a stack trace for each request.
  const connection = await connectNats({ servers: seed, noAsyncTraces: true })
  return {
    async subscribe(pattern, sink) {
      connection.subscribe(pattern, {
        callback: (_, message) => void sink.take(sink.objects ? message.json<Tick>() : message.data),
      })
      await connection.flush()
    },
    async publish(feed, count) {
      const burst = burstSize(feed)
      // One burst travels while the next is written.
      let previous: Promise<void> | undefined
      for (let i = 1; i <= count; i++) {
        feed.advance()
        connection.publish(feed.subject, feed.data instanceof Uint8Array ? feed.data : JSON.stringify(feed.data))
        if (i % burst !== 0) continue
        const flushed = connection.flush()
        await previous
        previous = flushed
      }
      await connection.flush()
    },
    send: (subject, data) => connection.publish(subject, data),
    async respond(subject) {
      connection.subscribe(subject, { callback: (_, message) => void message.respond(message.data) })
      await connection.flush()
    },
    request: async (subject, data) => (await connection.request(subject, data)).data,
    close: () => connection.close(),
  }
}
