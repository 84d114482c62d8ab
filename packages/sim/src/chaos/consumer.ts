import type { Node, Queue, SubscribeOptions } from '@shoal/node'
import type { Arena } from './arena.ts'
import { JOB_SUBJECT, REQUEST_SUBJECT } from './producer.ts'
import { operate } from './operator.ts'

const PATTERNS = ['>', 'a.*', 'a.x', '*.x', 'b.>']

interface Closable {
  close(): Promise<void>
}

/** What a handler does: nothing, or wait, or hold the event loop, and now and then throw. */
function drawWork(
  arena: Arena,
  node: Node,
  failure: number,
  delaysMs = [0, 1, 30, 150],
): () => Promise<void> | undefined {
  const { random } = arena
  const delayMs = arena.has('slow') ? random.pick(delaysMs) : 0
  const busyMs = arena.has('busy') ? random.pick([0, 0, 5, 20]) : 0
  return () => {
    if (arena.running && random.chance(failure)) throw new Error('A handler failed on purpose.')
    if (busyMs > 0 && arena.running) return arena.world.busy(node, busyMs)
    return delayMs > 0 && arena.running ? arena.pause(delayMs) : undefined
  }
}

async function subscribe(
  arena: Arena,
  node: Node,
  pattern: string | string[],
  options: SubscribeOptions,
): Promise<Closable> {
  if (arena.random.chance(0.75)) return node.subscribe(pattern, drawWork(arena, node, 0.02), options)
  const subscription = await node.subscribe(pattern, options)
  const work = drawWork(arena, node, 0)
  const loop = async (): Promise<void> => {
    for await (const _ of subscription) await work()
  }
  arena.spawn(loop())
  return subscription
}

function subscribePlain(arena: Arena, node: Node): Promise<Closable> {
  const { random } = arena
  const replays = arena.has('replays') && random.chance(0.3)
  return subscribe(arena, node, random.pick(PATTERNS), {
    from: replays ? (random.chance(0.7) ? 'start' : new Date(arena.world.date().getTime() - 2000)) : undefined,
    where: arena.has('filters') && random.chance(0.4) ? { n: { $gt: random.integer(0, 8) } } : undefined,
    echo: random.chance(0.8),
    byPriority: random.chance(0.1),
  })
}

async function watch(arena: Arena, node: Node): Promise<Closable> {
  const changes = await node.watch(arena.random.pick(['state.>', 'state.shared.*']))
  const work = drawWork(arena, node, 0)
  const loop = async (): Promise<void> => {
    for await (const _ of changes) await work()
  }
  arena.spawn(loop())
  return changes
}

async function workQueue(arena: Arena, node: Node, opened: (queue: Queue) => void): Promise<Closable> {
  const { random, recipe } = arena
  const queue = await node.queue('jobs', {
    subjects: [JOB_SUBJECT],
    maxAttempts: 4,
    ackTimeout: 5000,
    backoff: 50,
    ...recipe.queue,
  })
  opened(queue)
  // A restart can overlap a key only if it finds jobs running.
  const work = drawWork(arena, node, 0.15, arena.recipe.theme === 'rolling' ? [60, 250] : undefined)
  if (random.chance(0.25)) return queue.consumeBatch(work, { size: 4, maxWait: 100 })
  return queue.consume(job => (random.chance(0.02) ? job.reject('on purpose') : work()), {
    prefetch: random.integer(1, 5),
    concurrency: random.integer(1, 2),
  })
}

/** Keeps something open: closes it now and then and opens it again, and leaves it open at the end. */
async function hold(
  arena: Arena,
  isLeaving: () => boolean,
  open: () => Promise<Closable>,
  meanMs = arena.random.pick([2000, 8000, 60_000]),
): Promise<void> {
  for (let tries = 0; !isLeaving() && tries < 20; tries += arena.running ? 0 : 1) {
    const held = await arena.attempt(open())
    if (held) await arena.pause(meanMs)
    if (held && (isLeaving() || !arena.running)) return
    await held?.close()
    await arena.pause(700)
  }
}

/** Subscribes to the stream of a run with followers, and to more or less beside it. */
export function follow(arena: Arena, node: Node, isLeaving: () => boolean): void {
  const open = (): Promise<Closable> => subscribe(arena, node, arena.random.pick(PATTERNS.slice(0, 4)), {})
  arena.spawn(hold(arena, isLeaving, open, arena.random.pick([8000, 60_000, 60_000])))
}

/** Opens the subscriptions, watches and consumers of one incarnation. */
export function consume(arena: Arena, node: Node, slot: number, isLeaving: () => boolean): void {
  const { random } = arena
  const maybe = (wanted: boolean, open: () => Promise<Closable>): void => {
    if (wanted) arena.spawn(hold(arena, isLeaving, open))
  }
  let operated = !arena.has('terms')
  const opened = (queue: Queue): void => {
    if (!operated) arena.spawn(operate(arena, queue, isLeaving))
    operated = true
  }
  maybe(random.chance(0.9), () => subscribePlain(arena, node))
  maybe(random.chance(0.4), () => subscribePlain(arena, node))
  maybe(arena.has('durables') && slot < 3, () =>
    subscribe(arena, node, PATTERNS[slot], {
      durable: `durable-${slot}`,
      from: slot === 1 ? 'start' : 'now',
      timeout: arena.patience(),
    }),
  )
  maybe(arena.has('standbys') && random.chance(0.7), () =>
    subscribe(arena, node, ['a.>', 'b.x'], {
      durable: 'shared',
      from: 'start',
      standby: true,
      timeout: arena.patience(),
    }),
  )
  maybe(arena.has('groups') && random.chance(0.7), () => subscribe(arena, node, 'a.*', { group: 'workers' }))
  maybe(arena.has('state') && random.chance(0.6), () => watch(arena, node))
  maybe(arena.has('queues') && (arena.recipe.theme !== 'mixed' || random.chance(0.7)), () =>
    workQueue(arena, node, opened),
  )
  maybe(arena.has('requests') && random.chance(0.5), () =>
    node.subscribe(REQUEST_SUBJECT, event => event.respond(event.data)),
  )
}
