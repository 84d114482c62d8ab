import { Redis } from 'ioredis'
import { burstSize, type Client, type Setup } from '../client.ts'

export async function connect({ seed }: Setup): Promise<Client> {
  const redis = new Redis(`redis://${seed}`, { lazyConnect: true })
  await redis.connect()
  return {
    async subscribe(channel, sink) {
      redis.on('messageBuffer', (_, data: Buffer) => void sink.take(data))
      await redis.subscribe(channel)
    },
    async publish(feed, count) {
      const burst = Math.ceil(burstSize(feed) / 4)
      // One pipeline travels while the next is written.
      let previous: Promise<unknown> | undefined
      for (let sent = 0; sent < count;) {
        const pipeline = redis.pipeline()
        for (const end = Math.min(count, sent + burst); sent < end; sent++) {
          feed.advance()
          pipeline.publish(feed.subject, feed.data as Buffer)
        }
        const done = pipeline.exec()
        await previous
        previous = done
      }
      await previous
    },
    close: async () => redis.disconnect(),
  }
}
