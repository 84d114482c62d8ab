import { asBuffer } from './codec.ts'
import { SUBJECT_OFFSET, subjectAt } from './record.ts'

const MAX_SUBJECTS = 131_072

interface Entry<T> {
  /** The subject's bytes, one to a character: a string takes a sixth of a typed array's memory. */
  bytes: string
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
      const subject = subjectAt(batch, at)
      const ascii = subject.length === size && !subject.includes('\ufffd')
      const bytes = ascii ? subject : asBuffer(batch).toString('latin1', start, start + size)
      entry = { bytes, value: this.#compute(subject) }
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
  for (let i = size - 1; i >= 0; i--) if (bytes.charCodeAt(i) !== batch[start + i]) return false
  return true
}
