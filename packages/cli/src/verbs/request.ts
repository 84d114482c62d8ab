import { parseData, toText } from '@shoal/gateway/json'
import type { Event, Node } from '@shoal/node'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { collectHeader, parseWait } from '../flags/values.ts'
import { requireReach, withNode } from '../session.ts'
import { stopping } from '../stop.ts'
import { print } from '../terminal/output.ts'
import { eventLine } from '../values/event-line.ts'

interface Flags extends MeshFlags {
  header?: Record<string, string>
  timeout?: number
  many?: boolean
  json?: boolean
}

export function registerRequest(program: Command): void {
  const command = program
    .command('request')
    .summary('send a request and print the reply')
    .description("Send a request and print the reply's data. Exits with 1 if nobody listens or answers.")
    .argument('<subject>')
    .argument('[data]', 'JSON if it parses, else text')
    .option('-H, --header <name:value>', 'add a header; may be repeated', collectHeader)
    .option('--timeout <time>', 'how long to wait, such as 500ms or 10s', parseWait)
    .option('--many', "print every responder's reply, not only the first")
    .option('--json', "print objects with all of each reply's fields")
    .addHelpText(
      'after',
      examples(`shoal request price.get '{"symbol":"AAPL"}'`, 'shoal request health.check --many --timeout 1s'),
    )
  addMeshFlags(command).action((subject: string, data: string | undefined, flags: Flags) => {
    return withNode(flags, 'request', node => ask(node, subject, data === undefined ? null : parseData(data), flags))
  })
}

async function ask(node: Node, subject: string, data: unknown, flags: Flags): Promise<void> {
  requireReach(node, flags)
  const options = { headers: flags.header, timeout: flags.timeout, signal: stopping }
  const show = (reply: Event): unknown => print(flags.json ? eventLine(reply, true) : toText(reply.data))
  if (!flags.many) return void (await show(await node.request(subject, data, options)))
  for (const reply of await node.requestMany(subject, data, options)) await show(reply)
}
