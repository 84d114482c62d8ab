import { expect, test, vi } from 'vitest'
import { GroupCommit } from './group-commit.ts'

function afterSyncOf(events: number, arrivedMeanwhile: number) {
  const timers = new Set<() => void>()
  const onTimeout = vi.fn<() => void>()
  const after = (_: number, task: () => void) => (timers.add(task), () => void timers.delete(task))
  const groupCommit = new GroupCommit({ after }, onTimeout)
  groupCommit.handleArrival(events)
  groupCommit.handleWriting()
  groupCommit.handleArrival(arrivedMeanwhile)
  groupCommit.handleSynced()
  return { groupCommit, timers, onTimeout }
}

test('a write waits until as many events have come back as the last one confirmed', () => {
  const { groupCommit, timers } = afterSyncOf(400, 600)
  groupCommit.handleArrival(399)
  expect(groupCommit.complete).toBe(false)
  groupCommit.handleArrival(1)
  expect(groupCommit.complete).toBe(true)
  groupCommit.handleWriting()
  expect(timers.size).toBe(0)
})

test('it goes ahead without those that do not come back in time', () => {
  const { groupCommit, timers, onTimeout } = afterSyncOf(400, 1)
  for (const fire of timers) fire()
  expect(groupCommit.complete).toBe(true)
  expect(onTimeout).toHaveBeenCalledOnce()
})

test('a few events are never held back', () => {
  const { groupCommit, timers } = afterSyncOf(10, 1)
  expect([groupCommit.complete, timers.size]).toEqual([true, 0])
})
