import type { NetworkListener } from '../contract/host.ts'
import type { Identity } from './keyring.ts'
import type { Mismatch } from './proof.ts'

/** Puts a refusal into words. `who` begins the sentence. */
export function explainMismatch(
  mismatch: Mismatch,
  who: string,
  { mesh, version }: Identity,
): Parameters<NetworkListener['problem']> {
  switch (mismatch) {
    case 'wrong-key':
      return [
        'WRONG_KEY',
        `${who} has a different mesh key, so one of the two has the wrong key. ` +
          'Give both the same `key` or SHOAL_KEY, or different mesh names if they are not meant to meet.',
      ]
    case 'wrong-mesh':
      return [
        'WRONG_MESH',
        `${who} has the same key but is not in the mesh "${mesh}". Give both the same \`mesh\` or SHOAL_MESH.`,
      ]
    case 'wrong-version':
      return ['WRONG_VERSION', `${who} does not speak wire version ${version}. Run the same release of Shoal on both.`]
  }
}
