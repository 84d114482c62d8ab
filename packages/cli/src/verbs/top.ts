import { setTimeout as sleep } from 'node:timers/promises'
import { Option, type Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { parseCount, parseWait } from '../flags/values.ts'
import {
  DURABLE_COLUMNS,
  NODE_COLUMNS,
  QUEUE_COLUMNS,
  SCHEDULE_COLUMNS,
  STORE_COLUMNS,
  STUCK_COLUMNS,
} from '../inspect/columns.ts'
import { Observer } from '../inspect/observer.ts'
import type { Overview } from '../inspect/overview.ts'
import { withNode } from '../session.ts'
import { stopping } from '../stop.ts'
import { printLines } from '../terminal/output.ts'
import { Screen, type ScreenLine } from '../terminal/screen.ts'
import { formatTable, type Column } from '../terminal/table.ts'
import { counted } from '../values/figures.ts'

interface Flags extends MeshFlags {
  interval: number
  count?: number
  once?: boolean
  json?: boolean
}

export function registerTop(program: Command): void {
  const command = program
    .command('top')
    .summary('show rates, lag, stores and queues, live')
    .description(
      'Show every node with its rates, lag, repairs and losses, then stores, durable backlogs and queues. q quits.',
    )
    .addOption(new Option('--interval <time>', 'between two looks').argParser(parseWait).default(1000, '1s'))
    .option('-n, --count <n>', 'print this many views and exit', parseCount)
    .addOption(new Option('--once', 'the same as --count 1').implies({ count: 1 }))
    .option('--json', 'print each view as one object')
    .addHelpText('after', examples('shoal top', 'shoal top --once --json'))
  addMeshFlags(command).action((flags: Flags) => withNode(flags, 'top', node => show(new Observer(node, flags), flags)))
}

async function show(observer: Observer, { interval, count, json }: Flags): Promise<void> {
  const screen = process.stdout.isTTY && !json && count === undefined ? new Screen() : undefined
  try {
    // Rates need two looks, so only a screen, which is redrawn, shows the first.
    const first = await observer.look()
    screen?.draw(layOut(first))
    for (let views = 0; views < (count ?? Infinity); views++) {
      await sleep(interval, 0, { signal: stopping }).catch(() => {})
      if (stopping.aborted) return
      const overview = await observer.look()
      if (screen) screen.draw(layOut(overview))
      else printLines(json ? [JSON.stringify(overview)] : [...layOut(overview).map(line => line.text), ''])
    }
  } finally {
    screen?.close()
  }
}

function layOut({ mesh, time, nodes, stores, durables, stuck, queues, schedules, tried }: Overview): ScreenLine[] {
  return [
    { text: `mesh ${mesh}: ${counted(nodes.length, 'node')} at ${new Date(time).toTimeString().slice(0, 8)}` },
    ...tried.map(text => ({ text })),
    ...section(NODE_COLUMNS, nodes),
    ...section(STORE_COLUMNS, stores),
    ...section(DURABLE_COLUMNS, durables),
    ...section(STUCK_COLUMNS, stuck),
    ...section(QUEUE_COLUMNS, queues),
    ...section(SCHEDULE_COLUMNS, schedules),
  ]
}

function section<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): ScreenLine[] {
  if (rows.length === 0) return []
  return [{ text: '' }, ...formatTable(columns, rows).map((text, at) => ({ text, heading: at === 0 }))]
}
