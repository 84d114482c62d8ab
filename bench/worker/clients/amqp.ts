import { once } from 'node:events'
import amqp from 'amqplib'
import { IN_FLIGHT, type Client, type Feed, type Setup } from '../client.ts'

const QUEUE = 'bench'

/** Through one named queue. Messages are transient and not acked, or after `keep` persistent, confirmed and acked. */
export async function connect({ seed }: Setup): Promise<Client> {
  const connection = await amqp.connect(`amqp://${seed}`)
  const plain = await connection.createChannel()
  const confirming = await connection.createConfirmChannel()
  let durable = false

  const next = (feed: Feed): Buffer => {
    feed.advance()
    return Buffer.from(feed.data as Uint8Array)
  }
  const publishConfirmed = (feed: Feed, count: number): Promise<void> =>
    new Promise((resolve, reject) => {
      let [sent, confirmed] = [0, 0]
      const send = (): void => {
        if (sent++ >= count) return
        confirming.sendToQueue(QUEUE, next(feed), { persistent: true }, error =>
          error ? reject(error) : ++confirmed === count ? resolve() : send(),
        )
      }
      for (let i = 0; i < IN_FLIGHT; i++) send()
    })

  return {
    async keep() {
      durable = true
    },
    async subscribe(_pattern, sink) {
      await plain.assertQueue(QUEUE, { durable })
      await plain.prefetch(IN_FLIGHT)
      const take = (message: amqp.ConsumeMessage | null): void => {
        void sink.take(message!.content)
        if (durable) plain.ack(message!)
      }
      await plain.consume(QUEUE, take, { noAck: !durable })
    },
    async publish(feed, count) {
      if (durable) return publishConfirmed(feed, count)
      for (let i = 0; i < count; i++) if (!plain.sendToQueue(QUEUE, next(feed))) await once(plain, 'drain')
    },
    close: () => connection.close(),
  }
}
