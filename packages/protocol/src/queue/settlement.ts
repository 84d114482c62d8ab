import type { Numbered } from './job-index.ts'

/**
 * `retry` and `reject` blame the job. `shared` blames a batch, of which this job may be an innocent part. `begin`
 * says that the job runs, `start` that it is about to with no other, and `return` that it never ran.
 */
export type Outcome = 'ack' | 'retry' | 'reject' | 'shared' | 'begin' | 'start' | 'return'

/** `also` numbers more jobs of the same publisher, with the same outcome. Only a store that says `runs` reads it. */
export type Settlement = [job: string, outcome: Outcome, error?: string, delayMs?: number, also?: number[]]

/** The publisher, a slash, and the sequence number in 12 hex digits. */
export function jobId({ publisher, seq }: Numbered): string {
  return `${publisher}/${seq.toString(16).padStart(12, '0')}`
}

export function jobNamed(id: string): Numbered {
  return { publisher: id.slice(0, -13), seq: Number.parseInt(id.slice(-12), 16) }
}

/** An outcome that ends a job holds whenever it is heard, and however often. */
export function isFinal([, outcome]: Settlement): boolean {
  return outcome === 'ack' || outcome === 'reject'
}

/** The same, as a settlement for each job. */
export function singly(settlement: Settlement): Settlement[] {
  const [id, outcome, , , also] = settlement
  if (!also) return [settlement]
  const { publisher } = jobNamed(id)
  return [[id, outcome], ...also.map((seq): Settlement => [jobId({ publisher, seq }), outcome])]
}
