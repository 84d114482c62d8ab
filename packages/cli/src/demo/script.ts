import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { printLines } from '../terminal/output.ts'
import { formatTable, type Column } from '../terminal/table.ts'
import { formatCount } from '../values/figures.ts'
import type { Cast } from './cast.ts'
import type { Tally } from './roles.ts'
import { STRIDE, WATCHED } from './ticks.ts'

const KILL_AT_TICK = 50_000

/** How long the feed goes on once the subscriber is back. */
const FEED_AFTER_RETURN_MS = 2000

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
  const [risk, chart, feed] = [cast.start(all), cast.start(narrow), cast.start({ role: 'feed' })]
  await store.report('ready')
  const doomed = cast.start({ ...durable, haltAt: KILL_AT_TICK })
  await Promise.all([risk, chart, feed, doomed].map(actor => actor.report('ready')))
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
  await audit.report('ready')
  narrate(`Restarted audit (pid ${audit.pid}). It replays what it missed from the store.`)
  void audit
    .report('live')
    .then(({ tally }) => narrate(`audit is live again, after replaying ${formatCount(tally.replayed)} ticks.`))
  await sleep(FEED_AFTER_RETURN_MS)
  feed.tell({ type: 'stop' })
  const { total, ms } = await feed.report('published')
  narrate(`The feed has stopped, with ${formatCount(total)} ticks on disk.`)

  const check = async (actor: typeof risk): Promise<Tally> => {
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
    `Rate: ${formatCount(total / (ms / 1000))} events/s, to three subscribers and a store, with the crash included.`,
  ])

  for (const stage of [[feed, risk, chart, audit], [store]]) {
    for (const actor of stage) actor.tell({ type: 'close' })
    await Promise.all(stage.map(actor => actor.exited))
  }
  return verdicts.every(passed)
}
