#!/usr/bin/env node
import { Command } from 'commander'
import { version } from '../../../package.json'
import { exitCodeFor, reportFailure } from './failure.ts'
import { printable } from './terminal/printable.ts'

type Register = (program: Command) => void

/** Only the verb that runs is loaded, so that `pub` does not pay for the simulator. */
const VERBS = new Map<string, () => Promise<Register>>([
  ['sim', async () => (await import('./verbs/sim.ts')).registerSim],
])

const program = new Command('shoal')
  .description('Publish/subscribe with no broker.')
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (text, write) => {
      const problem = text
        .trim()
        .replace(/^error: /, '')
        .replaceAll('\n', ' ')
        .replace(/\.$/, '')
      write(`shoal: ${printable(problem)}. See "shoal ${chosen ? `${process.argv[2]} ` : ''}--help".\n`)
    },
  })
  .addHelpText('after', '\nStart with "shoal demo". Each command has its own --help, with examples.')

const chosen = VERBS.get(process.argv[2] ?? '')
for (const load of chosen ? [chosen] : VERBS.values()) (await load())(program)

try {
  await program.parseAsync()
} catch (error) {
  reportFailure(error)
  process.exitCode = exitCodeFor(error)
}
