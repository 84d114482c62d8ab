// What `shoal store` does to a directory, whether or not a store is running on it.
import { ShoalError } from '@shoal/protocol'
import { backupStore, exportStore, inspectStore, verifyStore } from '@shoal/store/directory'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { stopping } from '../stop.ts'
import { print, printLines, say } from '../terminal/output.ts'
import { eventLine } from '../values/event-line.ts'
import { counted, formatBytes, formatCount } from '../values/figures.ts'

const MAX_LISTED = 20

interface Flags {
  json?: boolean
  to: string
}

export function registerDirectoryCommands(store: Command): void {
  function add(
    usage: string,
    description: string,
    example: string,
    work: (dir: string, flags: Flags, pattern?: string) => Promise<void>,
  ): Command {
    const command = store.command(usage).description(description).option('--dir <dir>', "the store's directory")
    return command
      .addHelpText('after', examples(`shoal store ${command.name()} --dir data ${example}`.trim()))
      .action(() => {
        const flags = command.optsWithGlobals<Flags & { dir?: string }>()
        if (flags.dir === undefined)
          throw new ShoalError('INVALID_OPTION', `Name the store, as in: shoal store ${command.name()} --dir data`)
        return work(flags.dir, flags, command.args[0])
      })
  }
  add('info', 'show what a store holds', '', info).option('--json', 'print it as one object')
  add('verify', 'check every record; exits with 1 if any is damaged', '', verify).option(
    '--json',
    'print the result as one object',
  )
  add('backup', 'write a consistent copy, also while the store runs', '--to backups/monday', backup).requiredOption(
    '--to <dir>',
    'a new or empty directory',
  )
  add('export [pattern]', 'print the stored events as JSON Lines', "'orders.>' > orders.jsonl", exportEvents)
}

async function info(dir: string, { json }: Flags): Promise<void> {
  const found = await inspectStore(dir)
  if (json) return printLines([JSON.stringify(found)])
  const date = (time: number | undefined): string => (time === undefined ? '' : new Date(time).toISOString())
  const facts = {
    id: found.id,
    format: String(found.format),
    keeps: found.subjects.join(', '),
    events: formatCount(found.events),
    size: formatBytes(found.bytes),
    oldest: date(found.oldest),
    newest: date(found.newest),
    publishers: formatCount(found.publishers),
    gaps: formatCount(found.holes),
    'current values': formatCount(found.values),
    'durable names': found.durables.map(({ name, backlog }) => `${name} (backlog ${formatCount(backlog)})`).join(', '),
    queues: found.queues.join(', '),
    'other stores': found.others.join(', '),
  }
  printLines(Object.entries(facts).map(([label, value]) => `${label.padEnd(16)}${value || '-'}`))
}

async function verify(dir: string, { json }: Flags): Promise<void> {
  const result = await verifyStore(dir)
  const { records, events, damaged, holes } = result
  const lines = [
    `${counted(records, 'record')} read, holding ${counted(events, 'event')}: ${formatCount(damaged.length)} damaged, ${counted(holes.length, 'gap')}`,
    ...damaged.slice(0, MAX_LISTED).map(key => `damaged: ${key}`),
    ...holes
      .slice(0, MAX_LISTED)
      .map(({ publisher, from, to }) => `gap: events ${from} to ${to} of publisher ${publisher}`),
  ]
  printLines(json ? [JSON.stringify(result)] : lines)
  if (damaged.length > 0)
    throw new ShoalError(
      'STORE_DAMAGED',
      `${dir} is damaged. Run it beside a replica, which mends it, or restore a backup.`,
    )
}

async function backup(dir: string, { to }: Flags): Promise<void> {
  await backupStore(dir, to)
  say(`copied ${counted((await inspectStore(to)).events, 'event')} to ${to}`)
}

async function exportEvents(dir: string, _: Flags, pattern?: string): Promise<void> {
  for await (const event of exportStore(dir, pattern)) {
    await print(eventLine(event, true))
    if (stopping.aborted) return
  }
}
