import { MAX_FRAME_BYTES } from '../lane.ts'
import { FRAME_OVERHEAD_BYTES } from '../wire/frame.ts'

/** A full slab fills one frame. */
const SLAB_BYTES = MAX_FRAME_BYTES - FRAME_OVERHEAD_BYTES
const FIRST_SLAB_BYTES = 512
/** About one window's worth, which is how much a log drops at a time. */
const MAX_SPARE_SLABS = 64

/**
 * The memory that a log writes into. It is used again because V8 runs a full collection for every 64 MiB of buffers
 * that grow old, which would take half of a busy publisher's time.
 */
export class Slabs {
  #spare: Uint8Array[] = []

  /** Room for at least `size` bytes. Slabs start small and double, so that a quiet node holds little. */
  take(size: number, previousBytes: number): Uint8Array {
    const bytes = Math.max(size, Math.min(SLAB_BYTES, previousBytes * 2 || FIRST_SLAB_BYTES))
    return (bytes === SLAB_BYTES && this.#spare.pop()) || Buffer.allocUnsafeSlow(bytes)
  }

  /** Nothing may read the slab afterwards. */
  giveBack(slab: Uint8Array): void {
    if (slab.length === SLAB_BYTES && this.#spare.length < MAX_SPARE_SLABS) this.#spare.push(slab)
  }

  clear(): void {
    this.#spare = []
  }
}
