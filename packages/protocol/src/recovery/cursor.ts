/**
 * Where a reader of stored events stands. `positions` says how far it is in each publisher's stream, and so holds at
 * any replica. `marks` says, for each store, up to which row of its arrival log the reader has nothing left to read.
 *
 * A store writes a *seal* row when a publisher has finished, and replicas copy each other's seals. Once a mark has
 * passed a seal, the mark speaks for that publisher at every replica, and its position is dropped. That is why a
 * cursor does not grow with the number of publishers there have been.
 */
export interface Cursor {
  positions: Record<string, number>
  marks: Record<string, number>
  /** The stores that there were when the cursor began. What they never had was before its time, and is no loss. */
  origins: string[]
  /** Events published before this wall-clock time are not wanted. */
  since: number
}

/** "Every event of this publisher up to `seq` on these subjects comes before row `row` of store `store`." */
export interface Seal {
  store: string
  row: number
  seq: number
  subjects: readonly string[]
  /** The stores that keep other subjects on which the publisher said, as it closed, that it had published. */
  others?: readonly string[]
}

/** Marks of stores long gone are dropped beyond this many. */
const MAX_MARKS = 32

/**
 * How far into a publisher's stream the marks speak for a reader. A seal says nothing of subjects that its store did
 * not keep, so it counts only once the subjects of the seals passed `suffice` between them.
 */
export function sealedTo(
  marks: Cursor['marks'],
  seals: readonly Seal[],
  suffice: (subjects: readonly string[]) => boolean,
): number {
  const passed = seals.filter(({ store, row }) => row <= (marks[store] ?? 0)).toSorted((a, b) => b.seq - a.seq)
  const subjects: string[] = []
  for (const seal of passed) {
    subjects.push(...seal.subjects)
    if (suffice(subjects)) return seal.seq
  }
  return 0
}

export function withMark(marks: Cursor['marks'], store: string, row: number): Cursor['marks'] {
  const others = Object.entries(marks).filter(([id]) => id !== store)
  return Object.fromEntries([...others.slice(1 - MAX_MARKS), [store, row]])
}
