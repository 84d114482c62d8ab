import { expect, onTestFinished, test, vi } from 'vitest'
import { Archive } from '../../packages/store/src/archive.ts'
import { publishAll, read, run, span } from './rig.ts'

test('a replay of one subject, or from a time, reads few of the batches', () =>
  run(
    async world => {
      const batches = vi.spyOn(Archive.prototype, 'batch')
      onTestFinished(() => batches.mockRestore())
      const store = await world.store()
      const node = await world.node()
      const times = []
      for (const n of span(0, 100)) {
        times.push(world.date())
        await publishAll(node, `ticks.${n}.bid`, [[n, 'x'.repeat(25_000)]])
        await publishAll(node, 'ticks.common', [[n, 'x'.repeat(25_000)]])
        await world.sleep(10)
      }
      await node.close()
      await world.restart(store)
      await world.sleep(5000)

      const cases = [
        ['ticks.7.bid', 'start', [7], 10],
        ['ticks.42.>', 'start', [42], 10],
        ['ticks.common', times[97], [97, 98, 99], 10],
        ['*.42.bid', 'start', [42], Infinity],
      ] as const
      for (const [pattern, from, expected, most] of cases) {
        batches.mockClear()
        const reader = await read(world, pattern, { from })
        await world.sleep(1000)
        expect(reader.data.map(([n]) => n)).toEqual(expected)
        expect(batches.mock.calls.length, pattern).toBeLessThanOrEqual(most)
        await reader.node.close()
      }
      expect(batches.mock.calls.length).toBeGreaterThanOrEqual(200)
    },
    { network: { mtu: 65_536 } },
  ))
