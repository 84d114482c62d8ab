import type { StoredJob } from './state.ts'

/** Open jobs may keep about twice this much of the rows that they were read from in memory. */
const GENERATION_BYTES = 8 * 1024 * 1024

/** The jobs' records in order, as few views as they allow. */
export function recordsOf(jobs: readonly StoredJob[]): Uint8Array[] {
  const parts: Uint8Array[] = []
  for (let i = 0; i < jobs.length;) {
    const { batch, at } = jobs[i]
    let end = at
    for (; i < jobs.length && jobs[i].batch === batch && jobs[i].at === end; i++) end += jobs[i].bytes
    parts.push(batch.subarray(at, end))
  }
  return parts
}

/** A copy, which keeps nothing else in memory. */
export function ownRecord({ batch, at, bytes }: StoredJob): Uint8Array {
  return Buffer.from(batch.subarray(at, at + bytes))
}

/** A job points into the row that it was read from, as most are soon finished. One that lingers is given a copy. */
export class JobCopier {
  readonly #open: () => readonly StoredJob[]
  #batch: Uint8Array | undefined
  #bytes = 0

  constructor(open: () => readonly StoredJob[]) {
    this.#open = open
  }

  /** Call before adding a job that points into `batch`. */
  note(batch: Uint8Array): void {
    if (batch === this.#batch) return
    this.#batch = batch
    this.#bytes += batch.buffer.byteLength
    if (this.#bytes < GENERATION_BYTES) return
    this.#bytes = batch.buffer.byteLength
    for (const job of this.#open()) {
      if (job.memory === 'old row') Object.assign(job, { batch: ownRecord(job), at: 0, memory: 'own' })
      else if (job.memory === 'row') job.memory = 'old row'
    }
  }
}
