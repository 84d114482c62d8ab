import { ShoalError, type Store } from '@shoal/node'
import type { Endpoint } from '@shoal/node/host'
import type { KeepOptions } from '@shoal/node/runtime'
import { createStore } from '@shoal/store'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, nodeOptions, type MeshFlags } from '../flags/mesh.ts'
import { parseDuration, parseEndpoint, parseSize } from '../flags/values.ts'
import { listen } from '../listen.ts'
import { runAndClose } from '../session.ts'
import { stopOnSignal, stopped } from '../stop.ts'
import { registerDirectoryCommands } from '../store/directory-commands.ts'
import { registerMeshCommands } from '../store/mesh-commands.ts'
import { createMetricsServer } from '../store/metrics-server.ts'
import { say } from '../terminal/output.ts'

interface Flags extends MeshFlags, KeepOptions {
  dir?: string
  metrics?: Endpoint
}

export function registerStore(program: Command): void {
  const command = program
    .command('store')
    .summary('keep events on disk and replay them')
    .description(
      'Run a store: a node that keeps events on disk, for durable subscribers, replay, current values and queues.',
    )
    .enablePositionalOptions()
    .option('--dir <dir>', 'where to keep them; it is made if need be')
    .option('--subjects <pattern...>', 'what to keep (default: everything)')
    .option('--max-age <time>', 'remove events older than this, such as 7d', parseDuration)
    .option('--max-bytes <size>', 'remove the oldest events to stay under this, such as 10GiB', parseSize)
    .option(
      '--metrics <[host:]port>',
      'serve /metrics for Prometheus, and /health; on loopback by default',
      parseEndpoint,
    )
    .addHelpText(
      'after',
      examples(
        'shoal store --dir data',
        "shoal store --dir data --subjects 'orders.>' 'mail.>' --max-age 7d --metrics 9464",
        'shoal store backup --dir data --to backups/monday',
        "shoal store export --dir data 'orders.>' > orders.jsonl",
      ),
    )
  registerDirectoryCommands(command)
  registerMeshCommands(command)
  addMeshFlags(command)
    .allowExcessArguments()
    .action((flags: Flags) => {
      const [stray] = command.args
      return stray === undefined ? run(flags) : command.error(`unknown command '${stray}'. A directory follows --dir`)
    })
}

async function run(flags: Flags): Promise<void> {
  const { dir, subjects, maxAge, maxBytes } = flags
  if (dir === undefined)
    throw new ShoalError('INVALID_OPTION', 'Say where to keep events, as in: shoal store --dir data')
  stopOnSignal()
  const store = await createStore({ ...nodeOptions(flags, 'store'), dir, subjects, maxAge, maxBytes })
  await runAndClose(store, () => serve(store, flags))
}

async function serve(store: Store, { dir, subjects = ['>'], metrics }: Flags): Promise<void> {
  const server = metrics && createMetricsServer(store)
  const monitoring = server ? `, metrics at http://${await listen(server, metrics, '--metrics')}/metrics` : ''
  say(`ready: store at ${store.address} keeps ${subjects.join(' ')} in ${dir}${monitoring}`)
  await stopped
  server?.close().closeAllConnections()
}
