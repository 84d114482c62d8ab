import { createCipheriv } from 'node:crypto'

/** A source of bytes that look random, and are the same in every run. */
export function seededBytes(seed: number) {
  const stream = createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16))
  return (length: number) => stream.update(Buffer.alloc(length))
}

/** The same for numbers in [0, 1). */
export function seededRandom(seed: number) {
  const bytes = seededBytes(seed)
  return () => bytes(4).readUInt32LE() / 2 ** 32
}
