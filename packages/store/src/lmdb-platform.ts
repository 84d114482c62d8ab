// What LMDB needs of the process that it runs in. Each lack gets an error of its own, as none is the disk's fault.
import { readFileSync } from 'node:fs'
import { endianness } from 'node:os'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import manifest from '../package.json' with { type: 'json' }
import { quotePath } from './disk-error.ts'

/** Address space only. LMDB maps the file afresh each time it outgrows this, and keeps the old maps. */
const MAP_BYTES = 2 ** 34
/** Windows makes the file as large as its map. */
const MIN_MAP_BYTES = 2 ** 20

export async function loadLmdb(): Promise<typeof import('lmdb')> {
  checkProcessor()
  try {
    return await import('lmdb')
  } catch (cause) {
    const reason = quote(String((cause as Error).message).split('\n')[0])
    throw new ShoalError(
      'STORE_FAILED',
      `A store needs the native package \`lmdb\`, which did not load: ${reason}. In a bundle, \`lmdb\` must stay external (for esbuild, --external:lmdb), with lmdb@${manifest.dependencies.lmdb} installed beside it. Otherwise, install Shoal again on this platform, with optional dependencies.`,
      { cause },
    )
  }
}

/** LMDB's pages hold the processor's own words, and Shoal reads them as 64-bit and little-endian. */
export function checkProcessor(): void {
  if (process.arch.includes('64') && endianness() === 'LE') return
  const message = `A store needs a 64-bit, little-endian build of Node, and this one is for ${process.arch}. Run the store elsewhere: a node runs here.`
  throw new ShoalError('STORE_FAILED', message)
}

/** Under `ulimit -v`, the map takes at most a quarter of what is left beside the file itself. */
export function mapBytesFor(path: string, fileBytes: number): number {
  if (process.platform === 'win32') return MIN_MAP_BYTES
  const spareBytes = freeAddressBytes() - fileBytes
  if (spareBytes < 16 * MIN_MAP_BYTES) {
    const message = `The store in ${quotePath(path)} does not fit in the address space that this process may use. Raise \`ulimit -v\`.`
    throw new ShoalError('STORE_FAILED', message)
  }
  return Math.min(MAP_BYTES, Math.ceil((fileBytes + spareBytes / 4) / MIN_MAP_BYTES) * MIN_MAP_BYTES)
}

function freeAddressBytes(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1]
    const usedKiB = /^VmSize:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? 0
    return limit === undefined ? Infinity : Number(limit) - Number(usedKiB) * 1024
  } catch {
    // Only Linux has these files.
    return Infinity
  }
}

/**
 * `lmdb` starts each commit from the global `setImmediate`, so under a test's fake timers none would ever start. The
 * build binds the bare name to the real function.
 */
export function withRealImmediate<T>(task: () => T): T {
  const found = globalThis.setImmediate
  if (found === setImmediate) return task()
  globalThis.setImmediate = setImmediate
  try {
    return task()
  } finally {
    globalThis.setImmediate = found
  }
}
