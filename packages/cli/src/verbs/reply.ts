import { parseData } from '@shoal/gateway/json'
import type { Event, Node } from '@shoal/node'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { collectHeader, parseCount } from '../flags/values.ts'
import { withNode } from '../session.ts'
import { takeUntilStopped } from '../take.ts'
import { print } from '../terminal/output.ts'
import { eventLine } from '../values/event-line.ts'

interface Flags extends MeshFlags {
  header?: Record<string, string>
  group?: string
  count?: number
  json?: boolean
}

export function registerReply(program: Command): void {
  const command = program
    .command('reply')
    .summary('answer requests')
    .description('Print each request that matches a pattern and answer it, until Ctrl-C.')
    .argument('<pattern>')
    .argument('[data]', "the answer: JSON if it parses, else text. Without it, the request's own data")
    .option('-H, --header <name:value>', 'add a header to each answer; may be repeated', collectHeader)
    .option('--group <name>', 'share the requests with the other members of this group')
    .option('-n, --count <n>', 'exit after this many', parseCount)
    .option('--json', "print objects with all of each request's fields")
    .addHelpText('after', examples(`shoal reply price.get '{"price":189.5}' --group pricers`, "shoal reply 'echo.>'"))
  addMeshFlags(command).action((pattern: string, data: string | undefined, flags: Flags) => {
    return withNode(flags, 'reply', node => answer(node, pattern, data, flags))
  })
}

function answer(node: Node, pattern: string, data: string | undefined, flags: Flags): Promise<void> {
  return takeUntilStopped<Event>({
    count: flags.count,
    ready: `answering ${pattern} at ${node.address}`,
    open: handler => node.subscribe(pattern, handler, { group: flags.group }),
    async take(event) {
      if (event.reply) await event.respond(data === undefined ? event.data : parseData(data), { headers: flags.header })
      await print(eventLine(event, flags.json))
    },
  })
}
