import { expect, test } from 'vitest'
import { JobCopier, recordsOf } from './job-bytes.ts'
import type { StoredJob } from './state.ts'

const job = (batch: Uint8Array, at: number, bytes: number) => ({ batch, at, bytes, memory: 'row' }) as StoredJob

test('jobs that lie together are one view', () => {
  const [a, b] = [Uint8Array.of(0, 1, 2, 3, 4, 5), Uint8Array.of(6, 7, 8, 9, 10, 11, 12)]
  const parts = recordsOf([job(a, 0, 2), job(a, 2, 1), job(a, 4, 2), job(b, 6, 1), job(b, 0, 1)])
  expect(parts.map(part => [...part])).toEqual([[0, 1, 2], [4, 5], [12], [6]])
})

test('one lingering job in each row keeps a bounded number of rows in memory, and its own bytes', () => {
  const open: StoredJob[] = []
  const copier = new JobCopier(() => open)
  for (let i = 0; i < 1000; i++) {
    const row = new Uint8Array(64 * 1024).fill(i, 100, 110)
    copier.note(row)
    open.push(job(row, 100, 10))
  }
  const kept = [...new Set(open.map(({ batch }) => batch.buffer))]
  expect(kept.reduce((sum, memory) => sum + memory.byteLength, 0)).toBeLessThan(17 * 2 ** 20)
  expect(recordsOf(open).map(part => [...part])).toEqual(open.map((_, i) => Array(10).fill(i % 256)))
})
