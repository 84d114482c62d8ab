// Ways in which a node comes by more work than it can do at once.
import type { Node } from 'shoalmesh'
import { ALL_SUBJECTS, IN_FLIGHT, SUBJECT } from '../client.ts'

type Close = { close(): Promise<void> }

function looping(source: AsyncIterable<unknown> & Close, work: () => void): Close {
  void (async () => {
    for await (const _ of source) work()
  })()
  return source
}

async function filtered(node: Node, work: () => void, whereFor: (i: number) => object): Promise<Close> {
  const subscriptions: Close[] = []
  // In rounds, since ten thousand calls in one turn would be the program's own stall.
  while (subscriptions.length < 10_000) {
    const round = Array.from({ length: 20 }, (_, i) => whereFor(subscriptions.length + i))
    subscriptions.push(...(await Promise.all(round.map(where => node.subscribe(SUBJECT, work, { where })))))
  }
  return { close: async () => void (await Promise.all(subscriptions.map(each => each.close()))) }
}

export const BACKLOGS = {
  handler: (node, work) => node.subscribe(ALL_SUBJECTS, work),
  async: (node, work) => node.subscribe(ALL_SUBJECTS, async () => work()),
  concurrent: (node, work) => node.subscribe(ALL_SUBJECTS, async () => work(), { concurrency: 50 }),
  loop: async (node, work) => looping(await node.subscribe(ALL_SUBJECTS), work),
  durable: (node, work) => node.subscribe(ALL_SUBJECTS, work, { durable: 'backlog' }),
  replay: (node, work) => node.subscribe(ALL_SUBJECTS, work, { from: 'start' }),
  queue: async (node, work) =>
    (await node.queue('bench', { subjects: [ALL_SUBJECTS] })).consume(work, { prefetch: IN_FLIGHT }),
  watch: async (node, work) => looping(await node.watch(ALL_SUBJECTS), work),
  filters: (node, work) => filtered(node, work, user => ({ user })),
} satisfies Record<string, (node: Node, work: () => void) => Promise<Close>>

export type Backlog = keyof typeof BACKLOGS
