import { setTimeout as sleep } from 'node:timers/promises'
import { AckPolicy, jetstream, jetstreamManager, RetentionPolicy } from '@nats-io/jetstream'
// The release of @nats-io/transport-node that the JetStream client is built for.
import { connect as connectNats } from 'jetstream-transport'
import { ALL_SUBJECTS, IN_FLIGHT, type Client, type Setup } from '../client.ts'

const NAME = 'bench'
const REPLAY_WINDOW = 10_000

export async function connect({ seed }: Setup): Promise<Client> {
  const connection = await connectNats({ servers: seed, noAsyncTraces: true })
  const client = jetstream(connection, { timeout: 30_000 })
  const manager = await jetstreamManager(connection)
  return {
    async keep(as) {
      const retention = as === 'queue' ? RetentionPolicy.Workqueue : RetentionPolicy.Limits
      await manager.streams.add({ name: NAME, subjects: [ALL_SUBJECTS], retention })
      if (as === 'queue') await manager.consumers.add(NAME, { durable_name: NAME, ack_policy: AckPolicy.Explicit })
    },
    /** Fills the stream faster than confirming each event would. Never timed. */
    async publish(feed, count) {
      for (let i = 1; i <= count; i++) {
        feed.advance()
        if (i % IN_FLIGHT === 0 || i === count) await client.publish(feed.subject, feed.data as Uint8Array)
        else connection.publish(feed.subject, feed.data as Uint8Array)
      }
    },
    publishStored: (subject, data) => client.publish(subject, data as Uint8Array),
    async replay(_, sink) {
      const consumer = await client.consumers.get(NAME)
      const messages = await consumer.consume({
        max_messages: REPLAY_WINDOW,
        callback: message => void sink.take(message.data),
      })
      return async () => void (await messages.close())
    },
    async consume(sink) {
      const consumer = await client.consumers.get(NAME, NAME)
      const messages = await consumer.consume({
        max_messages: IN_FLIGHT,
        callback: message => {
          void sink.take(message.data)
          message.ack()
        },
      })
      return async () => {
        while ((await consumer.info()).num_ack_pending > 0) await sleep(1)
        await messages.close()
      }
    },
    close: () => connection.close(),
  }
}
