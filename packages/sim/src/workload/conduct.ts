import { Violations } from '../check/violations.ts'
import type { Meter } from '../report/meter.ts'
import type { FaultMark, Findings } from '../report/report.ts'
import type { Progress } from './actor.ts'
import { audit } from './audit.ts'
import type { CastFeed, Fault, Plan } from './plan.ts'
import type { Tally } from './tally.ts'

const POLL_MS = 100
/** Time for every actor to hear of the start. */
const LEAD_MS = 200
/** A run ends when nothing has been delivered for this long after the feeds and faults have ended. */
const PATIENCE_MS = 20_000
/** Or, whatever happens, this long after they should have ended. */
const OVERTIME_MS = 300_000

/** A plan's roles on virtual hosts or on real processes. */
export interface Cluster {
  readonly meter: Meter
  now(): number
  sleep(ms: number): Promise<void>
  /** Resolves once everyone is up and subscribed. */
  assemble(onStarted: (count: number) => void): Promise<void>
  begin(zeroMs: number): void
  inflict(fault: Fault): Promise<void>
  relieve(fault: Fault): Promise<void>
  progress(): Progress[]
  finish(): Promise<Tally[]>
}

export type Performance = Omit<Findings, 'time' | 'seed'>

const ENDINGS: Record<Fault['kind'], string> = {
  crash: 'restart',
  freeze: 'thaw',
  slow: 'speed up',
  partition: 'reconnect',
}

/** Runs a plan: starts the roles, times the faults, waits for the deliveries and audits them. */
export async function conduct(
  plan: Plan,
  feeds: readonly CastFeed[],
  cluster: Cluster,
  onProgress: (text: string) => void,
): Promise<Performance> {
  await cluster.assemble(count => onProgress(`starting nodes: ${count} of ${plan.roles.length}`))
  const zeroMs = cluster.now() + LEAD_MS + plan.warmUpMs
  const elapsedMs = (): number => cluster.now() - zeroMs
  cluster.begin(zeroMs)

  const faults: FaultMark[] = []
  let faulting = plan.faults.length
  let failure: { error: unknown } | undefined
  const play = async (fault: Fault): Promise<void> => {
    const names = fault.roles.map(role => plan.roles[role].name)
    const who = names.length > 3 ? `${names[0]} and ${names.length - 1} others` : names.join(', ')
    await cluster.sleep(fault.atMs - elapsedMs())
    faults.push({ atMs: elapsedMs(), what: `${fault.kind} ${who}` })
    await cluster.inflict(fault)
    if (fault.kind === 'crash' && fault.forMs === undefined) return
    await cluster.sleep((fault.forMs === undefined ? plan.durationMs : fault.atMs + fault.forMs) - elapsedMs())
    faults.push({ atMs: elapsedMs(), what: `${ENDINGS[fault.kind]} ${who}` })
    await cluster.relieve(fault)
  }
  for (const fault of plan.faults)
    play(fault).then(
      () => faulting--,
      error => (failure = { error }),
    )

  const endMs = Math.max(plan.durationMs, ...plan.faults.map(({ atMs, forMs = 0 }) => atMs + forMs))
  for (let last = -1, quietSinceMs = 0; elapsedMs() < endMs + OVERTIME_MS;) {
    await cluster.sleep(POLL_MS)
    if (failure) throw failure.error
    const progress = cluster.progress()
    const total = (read: (one: Progress) => number): number => progress.reduce((sum, one) => sum + read(one), 0)
    const delivered = total(one => one.delivered)
    const seconds = `${(elapsedMs() / 1000).toFixed(1)} of ${plan.durationMs / 1000} s`
    onProgress(elapsedMs() < 0 ? 'warming up' : `${seconds}, ${delivered.toLocaleString('en-US')} delivered`)
    const busy = faulting > 0 || elapsedMs() < plan.durationMs || progress.some(one => one.publishing)
    if (busy || delivered !== last) quietSinceMs = elapsedMs()
    last = delivered
    if (!busy && (delivered >= total(one => one.owed) || elapsedMs() - quietSinceMs > PATIENCE_MS)) break
  }

  const durationMs = elapsedMs()
  const violations = new Violations(() => durationMs)
  const tallies = await cluster.finish()
  return {
    scenario: plan.name,
    warmUpMs: plan.warmUpMs,
    durationMs,
    expected: audit(plan, feeds, tallies, violations),
    duplicates: tallies.reduce((sum, tally) => sum + tally.duplicates, 0),
    violations: violations.list,
    faults,
    meter: cluster.meter,
    loads: tallies.map((tally, index) => [plan.roles[index].name, tally.load]),
  }
}
