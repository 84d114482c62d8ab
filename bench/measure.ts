import { join } from 'node:path'
import { Network } from './rig/network.ts'
import { Rig } from './rig/rig.ts'
import type { Contender, Race, Row, Solo } from './rows.ts'
import type { Figure, ProbeSettings } from './work/probes.ts'
import type { Runner, Sample } from './work/workload.ts'

export interface Settings extends ProbeSettings {
  /** Leaves out the other systems. */
  shoalOnly: boolean
  profileDir?: string
}

export interface Entry {
  name: string
  samples: Sample[]
  /** Each process's peak resident memory, added up. */
  peakBytes?: number
  failure?: string
  /** After a failure: each process's own account of its state. */
  states?: object
}

export interface Result {
  id: string
  title: string
  target?: Race['target']
  entries: Entry[]
  figures: Figure[]
  skipped?: string
  failure?: string
}

const FIRST_COUNT = 200

export async function measure(row: Row, settings: Settings): Promise<Result> {
  const result: Result = { id: row.id, title: row.title, entries: [], figures: [] }
  if (row.namespaces && !Network.possible) return { ...result, skipped: 'needs root and iproute2' }
  const profileDir = settings.profileDir && join(settings.profileDir, row.id)
  if ('probe' in row) return { ...result, ...(await probe({ ...row, profileDir }, settings)) }
  return { ...result, target: row.target, entries: await race({ ...row, profileDir }, settings) }
}

async function probe(row: Solo, settings: Settings): Promise<Partial<Result>> {
  const rig = new Rig('shoal', row)
  try {
    return { figures: await row.probe(rig, settings) }
  } catch (error) {
    return { failure: (error as Error).message }
  } finally {
    await rig.stop()
  }
}

/** Every contender is started and warmed. Then they take turns, so that a slow spell of the machine falls on all. */
async function race(row: Race, settings: Settings): Promise<Entry[]> {
  const contenders = row.contenders.filter(({ system }) => /^(shoal|gateway)/.test(system) || !settings.shoalOnly)
  const trials = contenders.map((contender, i) => {
    const profileDir = row.profileDir && (i === 0 ? row.profileDir : join(row.profileDir, 'rivals'))
    return new Trial(
      contender,
      new Rig(contender.system, { ...row, profileDir, worker: contender.worker }),
      settings.durationMs * (row.stretch ?? 1),
    )
  })
  for (const trial of trials) await trial.attempt(() => trial.warm(settings.durationMs))
  for (let run = 0; run < settings.runs; run++) {
    for (const trial of run % 2 === 0 ? trials : trials.toReversed()) await trial.attempt(() => trial.run())
  }
  for (const trial of trials) await trial.attempt(() => trial.finish())
  return trials.map(trial => trial.entry)
}

class Trial {
  readonly entry: Entry
  readonly #contender: Contender
  readonly #rig: Rig
  readonly #runMs: number
  #runner!: Runner
  #eventsPerMs = 0

  constructor(contender: Contender, rig: Rig, runMs: number) {
    this.entry = { name: contender.name, samples: [] }
    this.#contender = contender
    this.#rig = rig
    this.#runMs = runMs
  }

  /** A contender that fails is recorded as failed, and the rest go on. */
  async attempt(step: () => Promise<void>): Promise<void> {
    if (this.entry.failure !== undefined) return
    try {
      await step()
    } catch (error) {
      this.entry.failure = (error as Error).message
      this.entry.states = await this.#rig.describe()
      await this.#rig.stop()
    }
  }

  /** Untimed runs of growing size, which also find how many events fill a run. */
  async warm(durationMs: number): Promise<void> {
    await this.#rig.start()
    const runner = (this.#runner = await this.#contender.workload(this.#rig))
    if (runner.eventsPerMs !== undefined) return
    for (let count = FIRST_COUNT, round = 0; ; round++) {
      const { events, elapsedMs } = await (runner.warm ?? runner.run)(count)
      this.#eventsPerMs = events / elapsedMs
      // The first rounds are slow for reasons that pass, such as compiling and finding lanes.
      if (elapsedMs >= durationMs / 3 && (round >= 4 || events > count * 2)) return
      count = Math.ceil(Math.min(events * 8, Math.max(events * 2, (this.#eventsPerMs * durationMs) / 2)))
    }
  }

  async run(): Promise<void> {
    const sample = await this.#runner.run(Math.ceil((this.#runner.eventsPerMs ?? this.#eventsPerMs) * this.#runMs))
    if (!this.#runner.warm) this.#eventsPerMs = sample.events / sample.elapsedMs
    this.entry.samples.push(sample)
  }

  async finish(): Promise<void> {
    this.entry.peakBytes = this.entry.samples.at(-1)?.peakBytes ?? this.#rig.peakBytes()
    await this.#runner.verify?.()
    await this.#rig.stop()
  }
}
