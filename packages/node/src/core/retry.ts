import { messageOf } from '../contract/checks.ts'
import type { Core } from './core.ts'
import { isDiskFault } from './waits.ts'

const FIRST_DELAY_MS = 100
const MAX_DELAY_MS = 2000

/**
 * Starts a background task at once, and again whenever it throws, until it returns or the node closes. So the task
 * must be safe to start over. An error is reported once while it repeats. A store reports its own disk's faults.
 */
export function keepTrying(core: Pick<Core, 'waits' | 'reporter'>, task: () => Promise<unknown>): void {
  const { waits, reporter } = core
  const run = async (): Promise<void> => {
    let reported: string | undefined
    for (let delayMs = FIRST_DELAY_MS; ; delayMs = Math.min(MAX_DELAY_MS, 2 * delayMs)) {
      try {
        await task()
        return
      } catch (error) {
        if (!isDiskFault(error) && messageOf(error) !== reported) reporter.fail(error)
        reported = messageOf(error)
      }
      await waits.sleep(delayMs)
    }
  }
  reporter.watchOver(run())
}
