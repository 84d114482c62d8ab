import { isFinal, jobId, singly } from '@shoal/protocol/queue'
import type { Numbered, Settlement } from '@shoal/protocol/queue'

/** These keep a call within a message's size, whatever the errors in it, and even if its runs go singly. */
const MAX_SETTLEMENTS = 1000
const MAX_RUN = 128

/** What a consumer has yet to tell its store. */
export class Outcomes {
  #unsent: Settlement[] = []
  /** Acks and rejections are sent until a store has heard them. Any other outcome that is lost costs only a repeat. */
  readonly #unheard = new Set<Settlement>()
  /** The newest settlement, if it is an unsent ack that more of its publisher's may join. */
  #run: { publisher: string; also: number[] } | undefined

  /** How many calls it takes to send them all. */
  get calls(): number {
    return Math.ceil(this.#unsent.length / MAX_SETTLEMENTS)
  }

  /** How many jobs have ended that no store has heard of. */
  get unheard(): number {
    let jobs = 0
    for (const [, , , , also] of this.#unheard) jobs += 1 + (also?.length ?? 0)
    return jobs
  }

  get unsentJobs(): string[] {
    return this.#unsent.flatMap(singly).map(([id]) => id)
  }

  add(settlement: Settlement): void {
    this.#run = undefined
    this.#unsent.push(settlement)
    if (isFinal(settlement)) this.#unheard.add(settlement)
  }

  ack(job: Numbered): void {
    if (this.#run?.publisher === job.publisher && this.#run.also.length < MAX_RUN) {
      this.#run.also.push(job.seq)
      return
    }
    const also: number[] = []
    this.add([jobId(job), 'ack', undefined, undefined, also])
    this.#run = { publisher: job.publisher, also }
  }

  /** One call's worth, which counts as sent. */
  take(): Settlement[] {
    this.#run = undefined
    return this.#unsent.splice(0, MAX_SETTLEMENTS)
  }

  markHeard(settlements: readonly Settlement[]): void {
    for (const settlement of settlements) this.#unheard.delete(settlement)
  }

  /** What was sent may not have arrived. The next join says what has begun. */
  resend(): void {
    this.#run = undefined
    this.#unsent = [...new Set([...this.#unheard, ...this.#unsent])].filter(([, outcome]) => outcome !== 'begin')
  }
}
