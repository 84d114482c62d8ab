// One process of `shoal demo`. It uses the library as any program would.
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode, type PublishOptions } from '@shoal/node'
import { createStore } from '@shoal/store'
import type { Order, Report, Role, Tally } from './roles.ts'
import { isTickAt, tickAt, type Tick } from './ticks.ts'

/** The feed ends by itself after this long, whatever becomes of the demo. */
const MAX_FEED_MS = 30_000
const BURST = 1000
const EASY_GAP_MS = 5

function report(message: Report): void {
  process.send?.(message)
}

function order<Type extends Order['type']>(type: Type): Promise<Order & { type: Type }> {
  return new Promise(resolve => {
    process.on('message', (message: Order) => message.type === type && resolve(message as Order & { type: Type }))
  })
}

async function feed(): Promise<void> {
  const node = await createNode({ name: 'feed' })
  let pace: 'full' | 'easy' | 'stop' = 'full'
  void order('ease').then(() => (pace = 'easy'))
  void order('stop').then(() => (pace = 'stop'))
  report({ type: 'ready' })
  await order('start')

  const began = performance.now()
  const keeps = (wanted: typeof pace): boolean => pace === wanted && performance.now() - began < MAX_FEED_MS
  let total = 0
  const publishNext = (options?: PublishOptions): Promise<void> => {
    const tick = tickAt(total++)
    return node.publish(`ticks.${tick.symbol}`, tick, options)
  }
  while (keeps('full')) for (let left = BURST; left > 0; left--) await publishNext()
  // A store keeps a publisher's events in order, so confirming this one confirms all before it.
  await publishNext({ stored: true })
  await node.flush()
  report({ type: 'eased', rate: total / ((performance.now() - began) / 1000) })

  while (keeps('easy')) await Promise.all([publishNext(), sleep(EASY_GAP_MS)])
  await publishNext({ stored: true })
  report({ type: 'published', total })
  await node.close()
}

async function subscriber({ name, pattern, stride, durable, haltAt }: Role & { role: 'subscriber' }): Promise<void> {
  const tally: Tally = { first: -1, next: 0, received: 0, replayed: 0, faults: 0 }
  let total = Infinity
  let live = false
  const reportIfDone = (): void => void (tally.next >= total && report({ type: 'checked', tally }))
  void order('expect').then(message => {
    total = message.total
    reportIfDone()
  })

  const start = order('start')
  const node = await createNode({ name })
  await start
  node.on('loss', () => tally.faults++)
  await node.subscribe(
    pattern,
    event => {
      const tick = event.data as Tick
      if (tick.n === haltAt) {
        report({ type: 'halted', tally })
        return new Promise<void>(() => {})
      }
      if (tally.first === -1) tally.first = tally.next = tick.n
      if (!isTickAt(tally.next, tick)) tally.faults++
      tally.next = tick.n + stride
      tally.received++
      if (event.replayed) tally.replayed++
      else if (!live) {
        live = true
        report({ type: 'live', tally })
      }
      return reportIfDone()
    },
    { durable },
  )
  report({ type: 'ready' })
  await closing
  await node.close()
}

async function store(dir: string): Promise<void> {
  const running = await createStore({ dir, name: 'store' })
  report({ type: 'ready' })
  await closing
  await running.close()
}

// However the demo ends, this process ends with it.
process.on('disconnect', () => process.exit())
const closing = order('close')
const role = JSON.parse(process.argv[2] ?? '') as Role
await (role.role === 'store' ? store(role.dir) : role.role === 'feed' ? feed() : subscriber(role))
await closing
process.disconnect()
