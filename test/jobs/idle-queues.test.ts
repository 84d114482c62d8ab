import { expect, test, vi } from 'vitest'
import { range } from '../mesh.ts'
import { run } from '../store/rig.ts'
import { Table } from '../../packages/store/src/table.ts'

test('a publish costs the store no more reads with idle queues than with none', () =>
  run(async world => {
    await world.store()
    const node = await world.node()
    const spies = [vi.spyOn(Table.prototype, 'bytes'), vi.spyOn(Table.prototype, 'rawRange')]
    const reads = async () => {
      for (const spy of spies) spy.mockClear()
      for (const n of range(20)) await node.publish('other', n, { stored: true })
      return spies.reduce((sum, spy) => sum + spy.mock.calls.length, 0)
    }
    try {
      const alone = await reads()
      const queues = await Promise.all(range(50).map(n => node.queue(`q${n}`, { subjects: [`job.${n}`] })))
      await world.sleep(500)
      expect(await reads()).toBeLessThan(alone + 20)
      await node.publish('job.7', 'mine', { stored: true })
      expect((await queues[7].get()).data).toBe('mine')
    } finally {
      for (const spy of spies) spy.mockRestore()
    }
  }))
