import { hashText } from '../hash.ts'

/** About one false match in a hundred. These are part of the store's format. */
const BITS_PER_ENTRY = 10
const PROBES = 5

/** A hash for each leading run of tokens, so that a pattern can be looked up by the part before its first wildcard. */
export function prefixHashes(subject: string): number[] {
  const hashes: number[] = []
  for (let dot = subject.indexOf('.'); dot >= 0; dot = subject.indexOf('.', dot + 1))
    hashes.push(hashText(subject.slice(0, dot)))
  hashes.push(hashText(subject))
  return hashes
}

export function buildBloom(hashes: ReadonlySet<number>): Uint8Array {
  const bloom = new Uint8Array(Math.max(8, Math.ceil((hashes.size * BITS_PER_ENTRY) / 8)))
  for (const hash of hashes) {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(hash, probe, bloom)
      bloom[bit >> 3] |= 1 << (bit & 7)
    }
  }
  return bloom
}

export function mayHold(bloom: Uint8Array, hash: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(hash, probe, bloom)
    if (!(bloom[bit >> 3] & (1 << (bit & 7)))) return false
  }
  return true
}

function bitOf(hash: number, probe: number, bloom: Uint8Array): number {
  const step = (hash >>> 17) | (hash << 15) | 1
  return ((hash + Math.imul(probe, step)) >>> 0) % (bloom.length * 8)
}
