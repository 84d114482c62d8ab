// One node or store of a real run, in a process of its own.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { serialize } from 'node:v8'
import { createNode } from '@shoal/node'
import type { Node } from '@shoal/node'
import { createStore } from '@shoal/store'
import { Meter } from '../report/meter.ts'
import { Actor } from '../workload/actor.ts'
import { sharedNowMs } from './messages.ts'
import type { News, Order, Testament } from './messages.ts'

const PROGRESS_MS = 100

const meter = new Meter()
let actor: Actor

function tell(news: News): void {
  if (process.connected) process.send?.(news)
}

async function start({ index, role, feeds, tally, zeroMs, folder }: Order & { type: 'start' }): Promise<void> {
  const { name, lanes, flow, log, keeps } = role
  const options = { name, lanes, flow, log, home: join(folder, 'home') }
  const member = keeps
    ? await createStore({ ...options, subjects: keeps, dir: join(folder, `store-${index}`) })
    : await createNode(options)
  actor = new Actor({ now: sharedNowMs, sleep, meter, feeds }, index, role, tally, member)
  if (!keeps) await actor.subscribe(member as Node, zeroMs)
  tell({ type: 'ready' })
}

async function obey(order: Order): Promise<void> {
  if (order.type === 'start') await start(order)
  else if (order.type === 'slow') actor.delayMs = order.delayMs
  else if (order.type === 'begin') {
    actor.begin(order.zeroMs)
    setInterval(() => tell({ type: 'progress', progress: actor.progress() }), PROGRESS_MS)
  } else {
    writeFileSync(order.path, serialize({ tally: actor.stop(), meter: meter.save() } satisfies Testament))
    process.kill(process.pid, 'SIGKILL')
  }
}

process.on('message', (order: Order) => {
  obey(order).catch(error => tell({ type: 'failed', message: error instanceof Error ? error.message : String(error) }))
})
// No load outlives the command that started it.
process.on('disconnect', () => process.exit(1))
