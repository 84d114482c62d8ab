import { writeFileSync } from 'node:fs'
import { generateKey } from '@shoal/node'
import { ShoalError } from '@shoal/protocol'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { printLines, say } from '../terminal/output.ts'

export function registerKeygen(program: Command): void {
  program
    .command('keygen')
    .summary('make a mesh key, for nodes on several hosts')
    .description('Print a new mesh key. Every node of the mesh needs it, and whoever has it can join.')
    .option('--out <file>', 'write it to a new file that only you can read')
    .addHelpText('after', examples('export SHOAL_KEY=$(shoal keygen)', 'shoal keygen --out mesh.key'))
    .action(({ out }: { out?: string }) => (out === undefined ? printLines([generateKey()]) : writeKey(out)))
}

function writeKey(path: string): void {
  try {
    writeFileSync(path, `${generateKey()}\n`, { mode: 0o600, flag: 'wx' })
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    const problem = code === 'EEXIST' ? 'exists, and may hold a key in use' : `cannot be written (${message})`
    throw new ShoalError('INVALID_OPTION', `${path} ${problem}. Name another file.`, { cause })
  }
  say(`wrote ${path}: give it to each node with --key-file or SHOAL_KEY_FILE`)
}
