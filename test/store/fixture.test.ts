// Every version must open the directory that format 1 wrote. make-fixture.ts says what is in it.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { createNode } from '@shoal/node'
import type { Event, SubscribeOptions } from '@shoal/node'
import { createStore } from '@shoal/store'
import { expect, onTestFinished, test } from 'vitest'
import { verifyStore } from '../../packages/store/src/operations.ts'
import { ROOT, sandbox } from '../processes.ts'

test('a store directory of format 1 opens, serves all that it holds, and takes more', async () => {
  const { dir: scratch, home } = sandbox()
  const dir = join(scratch, 'data')
  cpSync(join(ROOT, 'test', 'store', 'fixture'), dir, { recursive: true })
  expect(await verifyStore(dir)).toMatchObject({ events: 13, damaged: [], holes: [] })
  const store = await createStore({ home, dir })
  onTestFinished(() => store.close())
  const node = await createNode({ home })
  onTestFinished(() => node.close())
  async function first(count: number, pattern: string, options: SubscribeOptions) {
    const events: Event[] = []
    for await (const event of await node.subscribe(pattern, options)) if (events.push(event) === count) break
    return events
  }

  await node.publish('orders.created', { id: 4 }, { stored: true })
  expect(await first(3, 'orders.>', { durable: 'billing' })).toMatchObject([
    { subject: 'orders.created', data: { id: 3 }, headers: { trace: 'abc' }, key: 'customer' },
    { subject: 'orders.paid', data: { id: 3, at: new Date(0), cents: 10n ** 20n, tags: new Set(['é']) } },
    { subject: 'orders.created', data: { id: 4 } },
  ])
  expect((await first(4, 'orders.created', { from: 'start' })).map(({ data }) => data.id)).toEqual([1, 2, 3, 4])
  const [blob] = await first(1, 'files.blob', { from: new Date(1) })
  expect(blob.data).toEqual(new Uint8Array(50_000).fill(7))

  const values = []
  for await (const change of await node.watch('prices.>')) {
    if (change.type === 'end') break
    if (change.type === 'value') values.push(`${change.event.subject}=${change.event.data}`)
  }
  expect(values).toEqual(['prices.A=10', 'prices.B=2'])

  const queue = await node.queue('emails')
  expect(await queue.deadLetters()).toMatchObject([{ data: 'dead', error: expect.stringContaining('no such address') }])
  const job = await queue.get()
  expect(job).toMatchObject({ data: 'waiting', attempt: 1 })
  await job!.ack()
  expect(await queue.get()).toBeUndefined()
})
