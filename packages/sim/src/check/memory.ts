import type { Ledger } from './ledger.ts'
import { DEFAULT_LOG } from './needless-loss.ts'
import { isUp } from './records.ts'

/** Each limit is checked before something is taken in, so it can be passed by one record and its bookkeeping. */
const SLACK_BYTES = 256 << 10
const MAX_INBOX_BYTES = 192 << 20
const MAX_SUBSCRIPTION_BYTES = 4 << 20
const MAX_QUEUED_BYTES = 128 << 20
/** For a store, the gauge is of events that wait for its disk. */
const MAX_UNSYNCED_BYTES = 32 << 20

/** Checks every node's gauges against the stated limits. */
export function checkMemory(ledger: Ledger): void {
  for (const incarnation of ledger.incarnations.values()) {
    if (!isUp(incarnation)) continue
    const { name, member, options, disk } = incarnation
    const stats = member.stats()
    const slackBytes = 2 * ledger.largestBytes + SLACK_BYTES
    const limits = {
      // With `drop` the log is trimmed at the end of each turn, and one turn may add more than a record.
      logBytes: (options.log?.maxBytes ?? DEFAULT_LOG.maxBytes) + slackBytes + (options.flow === 'drop' ? 1 << 20 : 0),
      inboxBytes: MAX_INBOX_BYTES + slackBytes,
      queuedBytes:
        (disk ? MAX_UNSYNCED_BYTES : Math.min(MAX_QUEUED_BYTES, stats.subscriptions * MAX_SUBSCRIPTION_BYTES * 2)) +
        (stats.subscriptions + 1) * slackBytes,
    }
    for (const gauge of ['logBytes', 'inboxBytes', 'queuedBytes'] as const) {
      if (stats[gauge] >= 0 && stats[gauge] <= limits[gauge]) continue
      ledger.violations.add('memory', `${name} has ${gauge} of ${stats[gauge]}, outside its limit of ${limits[gauge]}.`)
    }
  }
}
