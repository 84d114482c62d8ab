import { crc32, encodeValue } from '@shoal/protocol/wire'
import type { Publication } from './records.ts'

/** Enough of an event's data to know it again. Throws if the data cannot be published. */
export function describePayload(data: unknown): Pick<Publication, 'bytes' | 'checksum' | 'encoded'> {
  const encoded = data instanceof Uint8Array ? undefined : new Uint8Array(encodeValue(data))
  const payload = encoded ?? (data as Uint8Array)
  return { bytes: payload.length, checksum: crc32(payload), encoded }
}
