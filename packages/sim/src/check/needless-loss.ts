import type { Loss } from '@shoal/node'
import { hadItsId, hasExpired } from './completeness.ts'
import type { Ledger } from './ledger.ts'
import { describeEvent, heldSince, isHeld, isUp, replays } from './records.ts'
import type { Incarnation, Publication, WatchedReader } from './records.ts'
import { wasTold } from './told.ts'
import type { Finding } from './violations.ts'

export const DEFAULT_LOG = { maxAge: 60_000, maxBytes: 64 << 20 }
/** No less than what an event costs in a log beside its payload. */
const EVENT_COST_BYTES = 1024
/** A log may hold this much room that it has not filled. */
const SLACK_BYTES = 128 << 10
/** A reader may report a loss this long after it found a source out of reach. */
const REPORT_DELAY_MS = 15_000

/** Checks, as a loss is reported, that nothing still had the events. */
export function checkLoss(ledger: Ledger, owner: Incarnation, loss: Loss): void {
  for (const holder of owner.holders.filter(isHeld)) {
    const { reader } = holder
    if (reader.kind === 'group' || !reader.checked) continue
    for (const publication of reader.pending) {
      const { publisher, seq } = publication
      if (
        publisher.host.id !== loss.publisher ||
        seq < loss.from ||
        seq > loss.to ||
        !wasTold(ledger, holder, publication)
      )
        continue
      const source = sourceOf(ledger, owner, reader, publication)
      if (source) ledger.suspectLosses.push({ reader, publication, source, atMs: ledger.now() })
    }
  }
}

/** A loss is the node's, and may have been for another of its subscriptions. So it counts only if the event never comes. */
export function* findNeedlessLosses(ledger: Ledger): Generator<Finding> {
  const reported = new Set<WatchedReader>()
  for (const { reader, publication, source, atMs } of ledger.suspectLosses) {
    const passed = publication.seq < (reader.furthest.get(publication.publisher) ?? 0) && !reader.options.byPriority
    const waiting = reader.holders.some(holder => isHeld(holder) && !holder.busy)
    if (reported.has(reader) || !reader.pending.has(publication) || !(passed || waiting)) continue
    if (hadItsId(reader, publication) || hasExpired(ledger, reader, publication)) continue
    reported.add(reader)
    yield {
      check: 'needless-loss',
      message: `${reader.label} lost ${describeEvent(publication)} at ${Math.round(atMs)} ms, though ${source}.`,
    }
  }
}

function sourceOf(
  ledger: Ledger,
  owner: Incarnation,
  reader: WatchedReader,
  publication: Publication,
): string | undefined {
  const { publisher } = publication
  const calm = (...others: Incarnation[]): boolean =>
    ledger.troubles.felt([owner, ...others], ledger.now() - REPORT_DELAY_MS).length === 0
  if (ledger.isKept(publication)) {
    const keepers = ledger.keepersOf(publication.subject)
    if (reader.kind === 'durable' || (keepers.every(isUp) && calm(...keepers))) return 'a store had confirmed it'
  }
  if (owner.startedAtMs > publication.atMs || !isInLog(ledger, publication)) return undefined
  // A replay that is waiting for a store lets live events go by.
  const sources = replays(reader) ? [publisher, ...ledger.keepersOfAny([reader.pattern])] : [publisher]
  if (isUp(publisher) && calm(...sources)) return "it was in its publisher's log"
  // With nobody holding the name, a closing publisher hands the event to the stores alone.
  if (!heldSince(reader, publication) && ledger.expires(publication.subject)) return undefined
  const flushed = publisher.state !== 'crashed' && !publisher.laggards.has(owner.host.id) && !publisher.hurried
  // A new process cannot hear of a reader that its seeds are cut off from.
  const seeds = publisher.met.has(owner.host.id) ? [] : ledger.seedsOf(publisher)
  if (flushed && ledger.troubles.felt([owner, ...sources, ...seeds], publication.atMs).length === 0)
    return 'its publisher closed in good order'
  return undefined
}

function isInLog(ledger: Ledger, { publisher, seq, acceptedAtMs, offsetBytes }: Publication): boolean {
  const { maxAge = DEFAULT_LOG.maxAge, maxBytes = DEFAULT_LOG.maxBytes } = publisher.options.log ?? {}
  const { published, publishedBytes } = publisher.member.stats()
  const laterBytes = 2 * (publishedBytes - offsetBytes + (published - seq + 1) * EVENT_COST_BYTES)
  return ledger.now() - acceptedAtMs < maxAge && laterBytes + SLACK_BYTES < maxBytes
}
