/** Builds an earlier commit of this repository, for the tests and the benchmark to run beside this tree. */
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './layout.ts'

/** `commit` is a whole hash. */
export function folderOf(commit: string): string {
  return join(ROOT, '.release', commit)
}

export function buildTree(root: string): void {
  run(root, process.execPath, ['--import', 'tsx', 'scripts/build.ts'])
}

/** Builds it once, with the lockfile of its time, and returns its folder. */
export function buildCommit(name: string): string {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`]
  const commit = spawnSync('git', args, { cwd: ROOT, encoding: 'utf8' }).stdout?.trim()
  if (!commit) {
    throw new Error(
      `The commit ${JSON.stringify(name)} is not in this repository's history, so it cannot be built. ` +
        'Use a full git clone. A shallow one needs `git fetch --unshallow`.',
    )
  }
  const root = folderOf(commit)
  const built = join(root, '.built')
  if (existsSync(built)) return root
  rmSync(root, { recursive: true, force: true })
  mkdirSync(root, { recursive: true })
  run(root, 'tar', ['-xf', '-'], execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 }))
  run(root, 'npx', ['--yes', 'pnpm@10', 'install', '--frozen-lockfile', '--prefer-offline'])
  buildTree(root)
  writeFileSync(built, '')
  return root
}

function run(cwd: string, command: string, args: string[], input?: Buffer): void {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd, input, encoding: 'utf8' })
  if (status !== 0) throw new Error(`\`${command} ${args.join(' ')}\` failed in ${cwd}.\n${error ?? stdout + stderr}`)
}
