// A step of some background loop or timer throws once, as a bug would. The error is reported, and the work goes on.
import { simulate } from '@shoal/sim'
import { afterEach, expect, test, vi } from 'vitest'
import { StoredCursor } from '../../packages/node/src/subscribe/stored-cursor.ts'
import { Liveness } from '../../packages/protocol/src/membership/liveness.ts'
import { Search } from '../../packages/protocol/src/recovery/search.ts'
import { Archive } from '../../packages/store/src/archive.ts'
import { Intakes } from '../../packages/store/src/intakes.ts'
import { JobSource } from '../../packages/store/src/queues/job-source.ts'
import { ServedQueues } from '../../packages/store/src/queues/served-queues.ts'
import { publishAll, publishOnce, read, register, span } from './rig.ts'

afterEach(() => vi.restoreAllMocks())

test.each([
  ['a fetch', Search, 'poll'],
  ['a checkpoint', StoredCursor, 'save'],
  ['a page of a replay', Archive, 'scan'],
  ['the reading of jobs', JobSource, 'read'],
  ['the review of queues', ServedQueues, 'review'],
  ['the news of a close', Intakes, 'handleDeparted'],
  ['a task of the protocol', Liveness, 'poll'],
] as [string, any, string][])('an error in %s stops nothing', async (_, { prototype }, method) => {
  await simulate({ seed: 1 }, async world => {
    await world.store()
    const node = await world.node()
    const queue = await node.queue('work', { subjects: ['a'] })
    await register(world, 'a', 'reader')
    await publishOnce(world, 'a', span(0, 5))
    await publishAll(node, 'a', span(5, 10))

    vi.spyOn(prototype, method).mockImplementationOnce(() => {
      throw new TypeError('a bug')
    })
    await world.store()
    const reader = await read(world, 'a', { durable: 'reader' })
    const ran = new Set()
    await queue.consume(job => void ran.add(job.data))
    await reader.reached(10)
    await publishOnce(world, 'a', span(10, 15), { stored: 2 })
    await world.sleep(11_000)
    await publishAll(node, 'a', span(15, 20), { stored: 2 })
    await world.until(() => ran.size === 20 && reader.data.length === 20)
    await world.sleep(1000)

    expect(reader.data.toSorted((a, b) => a - b)).toEqual(span(0, 20))
    expect(await node.durables()).toMatchObject([{ backlog: 0 }])
    expect(world.warnings).toMatchObject([{ code: 'INTERNAL', message: expect.stringContaining('a bug') }])
  })
})
