import { SUBJECT_OFFSET, subjectAt } from './record.ts'

const MAX_SUBJECTS = 65_536

interface Entry<T> {
  bytes: Uint8Array
  value: T
}

/** Looks up what was worked out for a record's subject, by its bytes, so that no string is made per event. */
export class SubjectCache<T> {
  readonly #entries = new Map<number, Entry<T>>()
  readonly #compute: (subject: string) => T
  #last: Entry<T> | undefined

  constructor(compute: (subject: string) => T) {
    this.#compute = compute
  }

  at(batch: Uint8Array, at: number): T {
    const start = at + SUBJECT_OFFSET
    const size = batch[start - 1]
    if (this.#last && holds(this.#last, batch, start, size)) return this.#last.value

    let hash = 0x811c9dc5
    for (let i = start; i < start + size; i++) hash = Math.imul(hash ^ batch[i], 0x01000193)
    hash >>= 2
    let entry = this.#entries.get(hash)
    if (!entry || !holds(entry, batch, start, size)) {
      if (this.#entries.size >= MAX_SUBJECTS) this.#entries.clear()
      entry = { bytes: new Uint8Array(batch.subarray(start, start + size)), value: this.#compute(subjectAt(batch, at)) }
      this.#entries.set(hash, entry)
    }
    this.#last = entry
    return entry.value
  }

  clear(): void {
    if (this.#last) this.#entries.clear()
    this.#last = undefined
  }
}

function holds({ bytes }: Entry<unknown>, batch: Uint8Array, start: number, size: number): boolean {
  if (bytes.length !== size) return false
  // Subjects tend to differ at the end.
  for (let i = size - 1; i >= 0; i--) if (bytes[i] !== batch[start + i]) return false
  return true
}
