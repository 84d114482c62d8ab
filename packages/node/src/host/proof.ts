import { timingSafeEqual } from 'node:crypto'
import { derive, type Identity } from './keyring.ts'
import { MAX_KEYS } from './keys.ts'

export type Mismatch = 'wrong-key' | 'wrong-mesh' | 'wrong-version'

/**
 * Shows that a node holds one key. `key` alone lets a holder of the same key tell a wrong mesh from a wrong key;
 * `mesh` is what admits.
 */
export interface Proof {
  readonly key: string
  readonly mesh: string
}

/**
 * What a proof is bound to. TLS has authenticated both libp2p peer ids, which are new in each incarnation, so a
 * proof is of no use on a connection between any other two, nor in the other direction.
 */
export interface Binding {
  readonly proverPeer: string
  readonly verifierPeer: string
  readonly proverId: string
}

/** One proof for each key in the keyring. */
export function prove({ keyring, mesh, version }: Identity, binding: Binding): Proof[] {
  const { proverPeer, verifierPeer, proverId } = binding
  return keyring.secrets.map(secret => ({
    key: derive(secret, 'key proof', proverPeer, verifierPeer).toString('base64'),
    mesh: derive(secret, 'mesh proof', proverPeer, verifierPeer, proverId, version, mesh).toString('base64'),
  }))
}

/** Returns nothing if the prover shares a key and the mesh with `identity`. `proofs` may be anything. */
export function findMismatch(identity: Identity, binding: Binding, proofs: unknown): Mismatch | undefined {
  const offered: (Partial<Proof> | null)[] = Array.isArray(proofs) ? proofs.slice(0, MAX_KEYS) : []
  const expected = prove(identity, binding)
  const agreeOn = (field: keyof Proof): boolean =>
    expected.some(own => offered.some(other => sameText(own[field], other?.[field])))
  if (agreeOn('mesh')) return undefined
  return agreeOn('key') ? 'wrong-mesh' : 'wrong-key'
}

function sameText(expected: string, offered: unknown): boolean {
  if (typeof offered !== 'string') return false
  const bytes = Buffer.from(offered)
  return bytes.length === expected.length && timingSafeEqual(bytes, Buffer.from(expected))
}
