import { asBuffer } from './codec.ts'
import { SUBJECT_OFFSET, subjectAt, viewNumber, viewOf } from './record.ts'

const MAX_SUBJECTS = 131_072
const FIRST_SLOTS = 8
/** A subject that finds this many slots taken takes over the last, so no choice of subjects makes a lookup slow. */
const MAX_PROBES = 32

interface Entry<T> {
  readonly hash: number
  /** The subject's bytes, one to a character: a string takes a sixth of a typed array's memory. */
  readonly bytes: string
  readonly value: T
}

/**
 * Looks up what was worked out for a record's subject, by its bytes, so that no string is made per event. The table is
 * its own, as with many subjects a Map takes two more trips to memory for each.
 */
export class SubjectCache<T> {
  readonly #compute: (subject: string) => T
  #slots = emptySlots<T>(FIRST_SLOTS)
  #size = 0
  /** The last subject found, and where its length byte lay. */
  #last: Entry<T> | undefined
  #lastView = -1
  #lastAt = 0

  constructor(compute: (subject: string) => T) {
    this.#compute = compute
  }

  at(batch: Uint8Array, at: number): T {
    const view = viewOf(batch)
    const lengthAt = at + SUBJECT_OFFSET - 1
    if (viewNumber() !== this.#lastView || !sameSubject(view, lengthAt, this.#lastAt)) {
      const number = viewNumber()
      this.#last = this.#find(batch, at)
      this.#lastView = number
      this.#lastAt = lengthAt
    }
    return this.#last!.value
  }

  /** The same, for a caller that knows that the subject is not the last one. */
  other(batch: Uint8Array, at: number): T {
    return this.#find(batch, at).value
  }

  clear(): void {
    if (this.#size > 0) this.#slots = emptySlots(FIRST_SLOTS)
    this.#size = 0
    this.#last = undefined
    this.#lastView = -1
  }

  #find(batch: Uint8Array, at: number): Entry<T> {
    const start = at + SUBJECT_OFFSET
    const size = batch[start - 1]
    let hash = 0x811c9dc5
    for (let i = start; i < start + size; i++) hash = Math.imul(hash ^ batch[i], 0x01000193)
    hash = (hash ^ (hash >>> 15)) & 0x3fffffff
    const slots = this.#slots
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const entry = slots[(hash + probe) & (slots.length - 1)]
      if (!entry) break
      if (entry.hash === hash && holds(entry, batch, start, size)) return entry
    }

    const subject = subjectAt(batch, at)
    const ascii = subject.length === size && !subject.includes('\ufffd')
    const bytes = ascii ? subject : asBuffer(batch).toString('latin1', start, start + size)
    const entry = { hash, bytes, value: this.#compute(subject) }
    if (this.#size >= MAX_SUBJECTS) this.clear()
    if (++this.#size * 2 > this.#slots.length) this.#grow()
    this.#place(entry)
    return entry
  }

  #grow(): void {
    const old = this.#slots
    this.#slots = emptySlots(old.length * 2)
    for (const entry of old) if (entry) this.#place(entry)
  }

  #place(entry: Entry<T>): void {
    const slots = this.#slots
    let probe = 0
    while (probe < MAX_PROBES - 1 && slots[(entry.hash + probe) & (slots.length - 1)]) probe++
    slots[(entry.hash + probe) & (slots.length - 1)] = entry
  }
}

function emptySlots<T>(length: number): (Entry<T> | undefined)[] {
  return Array<Entry<T> | undefined>(length).fill(undefined)
}

/** Compares two subjects of one batch with their length bytes, from the end, where subjects tend to differ. */
export function sameSubject(view: DataView, one: number, other: number): boolean {
  const size = view.getUint8(one)
  if (size !== view.getUint8(other)) return false
  let left = size
  for (; left >= 3; left -= 4) if (view.getInt32(one + left - 3) !== view.getInt32(other + left - 3)) return false
  for (; left > 0; left--) if (view.getUint8(one + left) !== view.getUint8(other + left)) return false
  return true
}

function holds({ bytes }: Entry<unknown>, batch: Uint8Array, start: number, size: number): boolean {
  if (bytes.length !== size) return false
  for (let i = 0; i < size; i++) if (bytes.charCodeAt(i) !== batch[start + i]) return false
  return true
}
