const SLOTS = 8192

/**
 * The same few ids head every frame. One string for each saves making it, and lets tables find it without comparing
 * characters. An id that shares a slot with another just takes it over.
 */
const halves = new Int32Array(2 * SLOTS)
const texts: (string | undefined)[] = Array.from({ length: SLOTS })

export function readId(buffer: Buffer, at: number): string {
  const low = buffer.readInt32LE(at)
  const high = buffer.readInt32LE(at + 4)
  const slot = (low ^ high) & (SLOTS - 1)
  const known = texts[slot]
  if (known !== undefined && halves[2 * slot] === low && halves[2 * slot + 1] === high) return known
  halves[2 * slot] = low
  halves[2 * slot + 1] = high
  return (texts[slot] = buffer.toString('hex', at, at + 8))
}

/** Several times faster than Buffer's own hex decoding, at this length. */
export function writeId(buffer: Buffer, at: number, id: string): void {
  for (let i = 0; i < 8; i++) buffer[at + i] = (digitAt(id, 2 * i) << 4) | digitAt(id, 2 * i + 1)
}

function digitAt(id: string, index: number): number {
  const code = id.charCodeAt(index)
  return (code & 15) + 9 * (code >> 6)
}
