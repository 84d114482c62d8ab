import { expect, test, vi } from 'vitest'
import { Gathering } from './gathering.ts'

function afterSyncOf(events: number, arrivedMeanwhile: number) {
  const timers = new Set<() => void>()
  const onTimeout = vi.fn<() => void>()
  const after = (_: number, task: () => void) => (timers.add(task), () => void timers.delete(task))
  const gathering = new Gathering({ after }, onTimeout)
  gathering.handleArrival(events)
  gathering.handleWriting()
  gathering.handleArrival(arrivedMeanwhile)
  gathering.handleSynced()
  return { gathering, timers, onTimeout }
}

test('a write waits until as many events have come back as the last one confirmed', () => {
  const { gathering, timers } = afterSyncOf(400, 600)
  gathering.handleArrival(399)
  expect(gathering.complete).toBe(false)
  gathering.handleArrival(1)
  expect(gathering.complete).toBe(true)
  gathering.handleWriting()
  expect(timers.size).toBe(0)
})

test('it goes ahead without those that do not come back in time', () => {
  const { gathering, timers, onTimeout } = afterSyncOf(400, 1)
  for (const fire of timers) fire()
  expect(gathering.complete).toBe(true)
  expect(onTimeout).toHaveBeenCalledOnce()
})

test('a few events are never held back', () => {
  const { gathering, timers } = afterSyncOf(10, 1)
  expect([gathering.complete, timers.size]).toEqual([true, 0])
})
