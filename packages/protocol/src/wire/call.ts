import { bytes, choice, struct, text, uint } from './codec.ts'
import type { Decoded } from './codec.ts'

/**
 * A request or its answer, inside a `call` message. `value` is MessagePack. `blob` holds batches, and one that is long
 * goes ahead in pieces. A failure has its error code in `name`.
 */
export const call = struct({
  kind: choice('request', 'piece', 'answer', 'failure'),
  id: uint,
  name: text,
  value: bytes,
  blob: bytes,
})

export type Call = Decoded<typeof call>
