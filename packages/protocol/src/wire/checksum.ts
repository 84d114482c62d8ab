import { crc32 as zlibCrc32 } from 'node:zlib'

/** CRC-32 as in gzip, unsigned. Pass the checksum so far as `previous` to go on over another piece. */
export function crc32(bytes: Uint8Array | string, previous = 0): number {
  // zlib takes an empty view's null pointer as a request to start again.
  return bytes.length === 0 ? previous : zlibCrc32(bytes, previous)
}
