import { FULL_BATCH_BYTES } from '../wire/frame.ts'

const FIRST_SLAB_BYTES = 512
/** About one window's worth, which is how much a log drops at a time. */
const MAX_SPARE_SLABS = 64

/**
 * The memory that logs write into. A full slab fills one frame, and is used again, by any log: V8 runs a full
 * collection for every few dozen MiB of buffers that grow old, which would take half of a busy node's time.
 */
const spare: Uint8Array[] = []

/** Room for at least `size` bytes. Slabs start small and double, so that a quiet node holds little. */
export function takeSlab(size: number, previousBytes: number): Uint8Array {
  if (size > FULL_BATCH_BYTES) return Buffer.allocUnsafeSlow(size)
  const bytes = Math.max(size, previousBytes * 2 || FIRST_SLAB_BYTES)
  if (bytes <= FULL_BATCH_BYTES / 2) return Buffer.allocUnsafeSlow(bytes)
  return spare.pop() ?? Buffer.allocUnsafeSlow(FULL_BATCH_BYTES)
}

/** Nothing may read the slab afterwards. */
export function giveBackSlab(slab: Uint8Array): void {
  if (slab.length === FULL_BATCH_BYTES && spare.length < MAX_SPARE_SLABS) spare.push(slab)
}
