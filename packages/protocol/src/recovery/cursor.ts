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

/** "Every row of this publisher up to `seq` comes before row `row` of store `store`." */
export interface Seal {
  store: string
  row: number
  seq: number
}

/** Marks of stores long gone are dropped beyond this many. */
const MAX_MARKS = 32

export function positionIn(cursor: Cursor, publisher: string, seals: readonly Seal[]): number {
  let position = cursor.positions[publisher] ?? 0
  for (const { store, row, seq } of seals) if (row <= (cursor.marks[store] ?? 0)) position = Math.max(position, seq)
  return position
}

export function withMark(marks: Cursor['marks'], store: string, row: number): Cursor['marks'] {
  const others = Object.entries(marks).filter(([id]) => id !== store)
  return Object.fromEntries([...others.slice(1 - MAX_MARKS), [store, row]])
}
