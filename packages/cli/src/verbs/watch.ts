import { toJson } from '@shoal/gateway/json'
import type { Change, Node } from '@shoal/node'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { withNode } from '../session.ts'
import { stopped } from '../stop.ts'
import { print, say } from '../terminal/output.ts'
import { eventFields, eventLine } from '../values/event-line.ts'

interface Flags extends MeshFlags {
  once?: boolean
  json?: boolean
}

export function registerWatch(program: Command): void {
  const command = program
    .command('watch')
    .summary('print current values, then their changes')
    .description('Print the current value of each subject that matches, then every change, until Ctrl-C.')
    .argument('<pattern>')
    .option('--once', 'exit after the current values')
    .option('--json', 'print each change as an object: begin, value, end or delete')
    .addHelpText(
      'after',
      examples(
        `shoal pub prices.AAPL 189.5 --retain --stored`,
        "shoal watch 'prices.>'",
        "shoal watch 'prices.>' --once --json",
      ),
    )
  addMeshFlags(command).action((pattern: string, flags: Flags) =>
    withNode(flags, 'watch', node => follow(node, pattern, flags)),
  )
}

async function follow(node: Node, pattern: string, { once, json }: Flags): Promise<void> {
  const watch = await node.watch(pattern)
  // A failure to close shows again when the node closes.
  stopped.then(() => watch.close()).catch(() => {})
  for await (const change of watch) {
    const line = json ? jsonLine(change) : textLine(change)
    if (line !== undefined) await print(line)
    if (change.type !== 'end') continue
    if (once) return
    say(`ready: watching ${pattern} for changes`)
  }
}

function jsonLine(change: Change): string {
  return toJson(change.type === 'value' ? { type: change.type, event: eventFields(change.event) } : change)
}

function textLine(change: Change): string | undefined {
  if (change.type === 'value') return eventLine(change.event, false)
  return change.type === 'delete' ? `${change.subject} (deleted)` : undefined
}
