import type { Ledger } from './ledger.ts'
import { checkMemory } from './memory.ts'
import { checkProgress } from './progress.ts'
import { isUp } from './records.ts'

const SAMPLE_MS = 500

/** Runs the checks that look at a moment, for as long as anything is up. */
export function keepSampling(ledger: Ledger): void {
  const sample = (): void => {
    checkMemory(ledger)
    checkProgress(ledger)
    if ([...ledger.incarnations.values()].some(isUp)) ledger.universe.scheduler.after(SAMPLE_MS, sample)
    else ledger.sampling = false
  }
  if (!ledger.sampling) ledger.universe.scheduler.after(SAMPLE_MS, sample)
  ledger.sampling = true
}
