import type { Command } from 'commander'
import type { Event, Node, SubscribeOptions } from '@shoal/node'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { parseCount, parseFrom, parseJsonFlag } from '../flags/values.ts'
import { withNode } from '../session.ts'
import { takeUntilStopped } from '../take.ts'
import { print, printNow } from '../terminal/output.ts'
import { eventLine } from '../values/event-line.ts'

interface Flags extends MeshFlags, Pick<SubscribeOptions, 'durable' | 'from' | 'group' | 'where'> {
  count?: number
  json?: boolean
}

export function registerSub(program: Command): void {
  const command = program
    .command('sub')
    .summary('print the events that match a pattern')
    .description('Print the events that match a pattern, one a line, until Ctrl-C. Exits with 1 if any were lost.')
    .argument('<pattern...>', '* matches one token, and a final > one or more. Quote it for the shell')
    .option('-n, --count <n>', 'exit after this many', parseCount)
    .option('--json', "print objects with all of each event's fields")
    .option('--durable <name>', 'resume where this name left off; needs a store')
    .option('--from <when>', 'begin at start, 10m ago or an ISO date; needs a store', parseFrom)
    .option('--group <name>', 'share the events with the other members of this group')
    .option('--where <json>', 'only events whose data passes this filter', parseJsonFlag)
    .addHelpText(
      'after',
      examples(
        "shoal sub 'ticks.>'",
        "shoal sub 'ticks.*.AAPL' --from 10m --json",
        "shoal sub 'orders.>' --durable audit",
        `shoal sub 'orders.>' --where '{"total":{"$gt":100}}' --count 1`,
      ),
    )
  addMeshFlags(command).action((patterns: string[], flags: Flags) =>
    withNode(flags, 'sub', node => follow(node, patterns, flags)),
  )
}

function follow(node: Node, patterns: string[], { count, json, durable, from, group, where }: Flags): Promise<void> {
  // A durable name moves past an event when the handler returns, so its line must have left the process by then.
  const write = durable === undefined ? print : printNow
  return takeUntilStopped<Event>({
    count,
    ready: `subscribed to ${patterns.join(' ')} at ${node.address}`,
    open: handler => node.subscribe(patterns, handler, { durable, from, group, where }),
    take: event => write(eventLine(event, json)),
  })
}
