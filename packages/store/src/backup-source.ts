/**
 * Gives every record, for a copy that equals the store as of one commit.
 *
 * A snapshot held for the whole copy would grow a busy store's file by every page that it wrote meanwhile. So the scan
 * reads the latest commit, and keys that change are given again. Only the last of those are read from a pinned
 * snapshot, usually within one step.
 */
import type { StorageChange } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import type { Item } from './directory-wire.ts'
import type { LmdbReader } from './lmdb-reader.ts'
import type { LmdbStorage } from './lmdb-storage.ts'

/** With this many changed keys waiting, the copy is not keeping up, and the rest of it is read from the pin. */
const PIN_AT_KEYS = 100_000
/** Only a command that has stalled gets this far behind. */
const MAX_CHANGED_KEYS = 200_000
const MAX_PINNED_STALL_MS = 3000
/** No key is empty or begins with U+10FFFF. */
const [FIRST_KEY, LAST_KEY] = ['', '\u{10ffff}']

type Records = Generator<Item<string> | undefined, void>

export function* copyRecords(reader: LmdbReader, running: LmdbStorage | undefined): Records {
  if (!running) return yield* scan(reader, FIRST_KEY)
  const changed = new Set<string>()
  let overrun = false
  const follow = (changes: readonly StorageChange[]): void => {
    overrun ||= changed.size > MAX_CHANGED_KEYS
    if (overrun) changed.clear()
    else for (const { key } of changes) changed.add(key)
  }
  const waiting = changed.values()
  let rest: string | undefined
  running.followers.add(follow)
  try {
    for (const key of reader.keys(FIRST_KEY, LAST_KEY)) {
      if (overrun || changed.size >= PIN_AT_KEYS) {
        rest = key
        break
      }
      if (changed.has(key)) {
        yield
        continue
      }
      yield recordOf(reader, key)
      if (changed.size === 0) continue
      const again = waiting.next().value!
      changed.delete(again)
      yield recordOf(reader, again)
    }
  } finally {
    running.followers.delete(follow)
  }
  if (overrun) throw fellBehind()
  yield* finishPinned(running, changed, rest)
}

function* finishPinned(running: LmdbStorage, changed: Set<string>, rest: string | undefined): Records {
  const pin = running.pin()
  let stalled = false
  const timer = setTimeout(() => {
    stalled = true
    pin.release()
  }, MAX_PINNED_STALL_MS)
  function* records(): Records {
    for (const key of changed) yield recordOf(pin.reader, key)
    if (rest !== undefined) yield* scan(pin.reader, rest)
  }
  try {
    for (const record of records()) {
      yield record
      if (stalled) throw fellBehind()
      timer.refresh()
    }
  } finally {
    clearTimeout(timer)
    pin.release()
  }
}

function* scan(reader: LmdbReader, start: string): Records {
  for (const { key, value } of reader.range(start, LAST_KEY)) yield { value: key, bytes: value }
}

function recordOf(reader: LmdbReader, key: string): Item<string> {
  return { value: key, bytes: reader.get(key) }
}

function fellBehind(): ShoalError {
  return new ShoalError('TIMEOUT', 'The backup stalled while the store kept writing, and was given up. Run it again.')
}
