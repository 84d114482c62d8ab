import type { TimeSlice } from '../core/time-slice.ts'

/** Sorting this many takes about a millisecond. */
const RUN_ITEMS = 2048

/** Sorts text as `toSorted` does, with turns of the event loop between the steps. */
export async function sortedInSlices(items: readonly string[], slice: TimeSlice): Promise<string[]> {
  const runs: string[][] = []
  for (let at = 0; at < items.length; at += RUN_ITEMS) {
    runs.push(items.slice(at, at + RUN_ITEMS).sort())
    await slice.share()
  }
  while (runs.length > 1) runs.push(await merge(runs.shift()!, runs.shift()!, slice))
  return runs[0] ?? []
}

async function merge(a: readonly string[], b: readonly string[], slice: TimeSlice): Promise<string[]> {
  const merged: string[] = []
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    merged.push(j === b.length || (i < a.length && a[i] <= b[j]) ? a[i++] : b[j++])
    if (merged.length % RUN_ITEMS === 0) await slice.share()
  }
  return merged
}
