// The release that this tree must keep working with, and how it is built.
import { buildCommit, buildTree, folderOf } from '../../scripts/build-commit.ts'
import { ROOT } from '../processes.ts'

const RELEASE_COMMIT = 'a2c25f28dfe2b9b598e3efc1d0434c5c207caf3b'

/** The folder of each built package. */
export const BUILDS = { release: folderOf(RELEASE_COMMIT), current: ROOT }
export type Build = keyof typeof BUILDS

export const DIRECTIONS: [Build, Build][] = [
  ['release', 'current'],
  ['current', 'release'],
]

export function setup(): void {
  buildCommit(RELEASE_COMMIT)
  buildTree(ROOT)
}
