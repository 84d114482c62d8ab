import { Queue, Worker } from 'bullmq'
import { Redis } from 'ioredis'
import { IN_FLIGHT, type Client, type Setup } from '../client.ts'

/** The data is JSON, so bytes travel as base64. Finished jobs are removed, as Shoal's are. */
export async function connect({ seed }: Setup): Promise<Client> {
  const connection = new Redis(`redis://${seed}`, { maxRetriesPerRequest: null })
  const queue = new Queue('bench', { connection, defaultJobOptions: { removeOnComplete: true } })
  return {
    keep: async () => void (await queue.waitUntilReady()),
    publishStored: (subject, data) => queue.add(subject, Buffer.from(data as Uint8Array).toString('base64')),
    async consume(sink) {
      const worker = new Worker('bench', async job => sink.take(Buffer.from(job.data as string, 'base64')), {
        connection,
        concurrency: IN_FLIGHT,
      })
      await worker.waitUntilReady()
      return () => worker.close()
    },
    async acked() {
      while ((await queue.getJobCountByTypes('active', 'waiting')) > 0);
    },
    async close() {
      await queue.close()
      connection.disconnect()
    },
  }
}
