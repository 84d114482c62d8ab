import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { printLines } from '../terminal/output.ts'
import { formatTable, type Column } from '../terminal/table.ts'
import { formatCount } from '../values/figures.ts'
import type { Actor, Cast } from './cast.ts'
import type { Tally } from './roles.ts'
import { STRIDE, WATCHED } from './ticks.ts'

const KILL_AT_TICK = 50_000

/** How long the feed stays at full pace after the kill. It bounds the replay, and so the demo. */
const FULL_PACE_MS = 2000

interface Verdict {
  name: string
  pattern: string
  expected: number
  /** Distinct ticks. */
  received: number
  faults: number
}

const COLUMNS: Column<Verdict>[] = [
  { title: 'subscriber', cell: row => row.name },
  { title: 'pattern', cell: row => row.pattern },
  { title: 'expected', cell: row => formatCount(row.expected), figure: true },
  { title: 'received', cell: row => formatCount(row.received), figure: true },
  { title: 'check', cell: row => (passed(row) ? 'complete, in order' : `FAILED, ${row.faults} faults`) },
]

function passed({ expected, received, faults }: Verdict): boolean {
  return received === expected && faults === 0
}

function subscribe(actor: Actor): Promise<unknown> {
  actor.tell({ type: 'start' })
  return actor.report('ready')
}

/** Runs the story, telling it as it goes, and says whether every check passed. */
export async function playDemo(cast: Cast): Promise<boolean> {
  const began = performance.now()
  const narrate = (text: string): void =>
    printLines([`${((performance.now() - began) / 1000).toFixed(1).padStart(5)}s  ${text}`])
  const all = { role: 'subscriber', name: 'risk', pattern: 'ticks.>', stride: 1 } as const
  const narrow = { ...all, name: 'chart', pattern: `ticks.${WATCHED}`, stride: STRIDE }
  const durable = { ...all, name: 'audit', durable: 'audit' }

  narrate('Starting five processes. There is no broker: they find each other and talk directly.')
  const store = cast.start({ role: 'store', dir: join(cast.dir, 'store') })
  const [risk, chart, doomed] = [cast.start(all), cast.start(narrow), cast.start({ ...durable, haltAt: KILL_AT_TICK })]
  const feed = cast.start({ role: 'feed' })
  await Promise.all([store.report('ready'), feed.report('ready')])
  await Promise.all([risk, chart, doomed].map(subscribe))
  narrate(`A store (pid ${store.pid}) keeps every tick on disk.`)
  narrate(
    `Subscribers: risk (pid ${risk.pid}), chart (pid ${chart.pid}) and audit (pid ${doomed.pid}), which is durable.`,
  )

  feed.tell({ type: 'start' })
  narrate(`A market feed (pid ${feed.pid}) publishes made-up ticks as fast as it can.`)
  const { tally: before } = await doomed.report('halted')
  await doomed.kill()
  narrate(`Killed audit with SIGKILL after ${formatCount(before.received)} ticks. The feed carries on.`)

  const audit = cast.start(durable)
  narrate(`Restarted audit (pid ${audit.pid}). Once the mesh has seen the old one die, it replays from the store.`)
  void subscribe(audit)
  await sleep(FULL_PACE_MS)
  feed.tell({ type: 'ease' })
  const { rate } = await feed.report('eased')
  narrate('The rush is over, and the feed slows to a trickle.')
  const { tally: caughtUp } = await audit.report('live')
  narrate(`audit has replayed ${formatCount(caughtUp.replayed)} ticks, and is live again.`)
  feed.tell({ type: 'stop' })
  const { total } = await feed.report('published')
  narrate(`The feed has stopped, with ${formatCount(total)} ticks on disk.`)

  const check = async (actor: Actor): Promise<Tally> => {
    actor.tell({ type: 'expect', total })
    return (await actor.report('checked')).tally
  }
  const [ofRisk, ofChart, after] = await Promise.all([check(risk), check(chart), check(audit)])
  const repeated = Math.max(0, before.next - after.first)
  const verdicts: Verdict[] = [
    { ...all, ...ofRisk, expected: total },
    { ...narrow, ...ofChart, expected: Math.ceil(total / STRIDE) },
    {
      ...durable,
      expected: total,
      received: before.received + after.received - repeated,
      faults: before.faults + after.faults,
    },
  ]
  narrate('Each subscriber has compared every tick with the one that it expected:')
  printLines([
    '',
    ...formatTable(COLUMNS, verdicts),
    '',
    `audit got ${formatCount(after.replayed)} ticks from the store. It saw ${formatCount(repeated)} twice: handled, but not yet checkpointed when it died.`,
    `Rate: ${formatCount(rate)} events/s at full pace, delivered and on disk, with the crash included.`,
  ])

  for (const stage of [[feed, risk, chart, audit], [store]]) {
    for (const actor of stage) actor.tell({ type: 'close' })
    await Promise.all(stage.map(actor => actor.exited))
  }
  return verdicts.every(passed)
}
