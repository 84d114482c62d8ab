import { ShoalError } from '@shoal/protocol'
import type { Command } from 'commander'
import { Cast } from '../demo/cast.ts'
import { playDemo } from '../demo/script.ts'
import { examples } from '../flags/examples.ts'
import { stopOnSignal, stopped } from '../stop.ts'
import { printLines } from '../terminal/output.ts'

const DEADLINE_MS = 60_000

export function registerDemo(program: Command): void {
  program
    .command('demo')
    .summary('watch a mesh carry a market feed through a crash')
    .description(
      'Start a market feed, three subscribers and a store as real processes, kill a subscriber mid-stream, restart it, and check every event. It uses a temporary folder, and leaves nothing behind.',
    )
    .addHelpText('after', examples('shoal demo'))
    .action(demo)
}

async function demo(): Promise<void> {
  stopOnSignal()
  let fail: (error: Error) => void = () => {}
  const failed = new Promise<never>((_, reject) => (fail = reject))
  const cast = new Cast(fail)
  const deadline = setTimeout(
    () => fail(new ShoalError('TIMEOUT', 'The demo did not finish within a minute.')),
    DEADLINE_MS,
  )
  void stopped.then(() => fail(new ShoalError('ABORTED', 'The demo was interrupted.')))
  try {
    if (!(await Promise.race([playDemo(cast), failed])))
      throw new Error('The demo found events missing or out of order.')
  } finally {
    clearTimeout(deadline)
    await cast.dismiss()
  }
  printLines(['No event was lost. The processes have ended, and their folder is gone.'])
}
