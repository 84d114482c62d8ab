// The release that this tree must keep working with, and how it is built.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../processes.ts'

const RELEASE_COMMIT = 'a2c25f28dfe2b9b598e3efc1d0434c5c207caf3b'

/** The folder of each built package. */
export const BUILDS = { release: join(ROOT, '.release', RELEASE_COMMIT), current: ROOT }
export type Build = keyof typeof BUILDS

export const DIRECTIONS: [Build, Build][] = [
  ['release', 'current'],
  ['current', 'release'],
]

function run(cwd: string, command: string, args: string[], input?: Buffer): void {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd, input, encoding: 'utf8' })
  if (status !== 0) throw new Error(`\`${command} ${args.join(' ')}\` failed in ${cwd}.\n${error ?? stdout + stderr}`)
}

function build(root: string): void {
  run(root, process.execPath, ['--import', 'tsx', 'scripts/build.ts'])
}

/** Built once, from this repository's history and with the lockfile of its time. */
function buildRelease(): void {
  const root = BUILDS.release
  const built = join(root, '.built')
  if (existsSync(built)) return
  if (spawnSync('git', ['cat-file', '-e', `${RELEASE_COMMIT}^{commit}`], { cwd: ROOT }).status !== 0) {
    throw new Error(
      `The release's commit ${RELEASE_COMMIT} is not in this repository's history, so it cannot be built. ` +
        'Run these tests in a full git clone. A shallow one needs `git fetch --unshallow`.',
    )
  }
  rmSync(root, { recursive: true, force: true })
  mkdirSync(root, { recursive: true })
  run(root, 'tar', ['-xf', '-'], execFileSync('git', ['archive', RELEASE_COMMIT], { cwd: ROOT, maxBuffer: 2 ** 28 }))
  run(root, 'npx', ['--yes', 'pnpm@10', 'install', '--frozen-lockfile', '--prefer-offline'])
  build(root)
  writeFileSync(built, '')
}

export function setup(): void {
  buildRelease()
  build(ROOT)
}
