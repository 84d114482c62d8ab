#!/usr/bin/env node
import { printable } from '@shoal/protocol/text'
import { Command } from 'commander'
import { version } from '../../../package.json'
import { exitCodeFor, reportFailure } from './failure.ts'
import { watchOutput } from './terminal/output.ts'

type Register = (program: Command) => void

/** Only the verb that runs is loaded, so that `pub` does not pay for the simulator. */
const VERBS = new Map<string, () => Promise<Register>>([
  ['demo', async () => (await import('./verbs/demo.ts')).registerDemo],
  ['pub', async () => (await import('./verbs/pub.ts')).registerPub],
  ['sub', async () => (await import('./verbs/sub.ts')).registerSub],
  ['request', async () => (await import('./verbs/request.ts')).registerRequest],
  ['reply', async () => (await import('./verbs/reply.ts')).registerReply],
  ['watch', async () => (await import('./verbs/watch.ts')).registerWatch],
  ['store', async () => (await import('./verbs/store.ts')).registerStore],
  ['queue', async () => (await import('./verbs/queue.ts')).registerQueue],
  ['peers', async () => (await import('./verbs/peers.ts')).registerPeers],
  ['top', async () => (await import('./verbs/top.ts')).registerTop],
  ['why', async () => (await import('./verbs/why.ts')).registerWhy],
  ['dashboard', async () => (await import('./verbs/dashboard.ts')).registerDashboard],
  ['gateway', async () => (await import('./verbs/gateway.ts')).registerGateway],
  ['sim', async () => (await import('./verbs/sim.ts')).registerSim],
  ['keygen', async () => (await import('./verbs/keygen.ts')).registerKeygen],
])

const program: Command = new Command('shoal')
  .description('Publish/subscribe with no broker.')
  .version(version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    outputError: (text, write) => {
      const problem = text
        .trim()
        .replace(/^error: /, '')
        .replaceAll('\n', ' ')
        .replace(/\.$/, '')
      write(`shoal: ${printable(problem)}. See "${commandLine(program, process.argv.slice(2))} --help".\n`)
    },
  })
  .addHelpText('after', '\nStart with "shoal demo". Each command has its own --help, with examples.')

/** The leading words that name a command, as in `shoal store info`. */
function commandLine(command: Command, [word, ...rest]: string[]): string {
  const next = command.commands.find(candidate => candidate.name() === word)
  return next ? `${command.name()} ${commandLine(next, rest)}` : command.name()
}

const chosen = VERBS.get(process.argv[2] ?? '')
for (const load of chosen ? [chosen] : VERBS.values()) (await load())(program)

watchOutput()
try {
  await program.parseAsync()
} catch (error) {
  reportFailure(error)
  process.exitCode = exitCodeFor(error)
}
