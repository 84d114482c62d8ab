/** In one turn of the event loop, sockets are written to for about this long. */
const SLICE_MS = 3

const waiting = new Set<() => void>()
let scheduled = false

/**
 * Calls `write` at the end of this turn, or in a later one if many sockets are waiting. A write costs far more than a
 * message does, so with thousands of followers the messages that come meanwhile leave together.
 */
export function writeSoon(write: () => void): void {
  waiting.add(write)
  if (!scheduled) process.nextTick(writeSome)
  scheduled = true
}

function writeSome(): void {
  const endsAt = performance.now() + SLICE_MS
  for (const write of waiting) {
    if (performance.now() > endsAt) return void setImmediate(writeSome)
    waiting.delete(write)
    write()
  }
  scheduled = false
}
