import { execFileSync } from 'node:child_process'
import { existsSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import { buildCommit } from '../../scripts/build-commit.ts'

export const BENCH = fileURLToPath(new URL('..', import.meta.url))
export const ROOT = join(BENCH, '..')
export const WORKER = join(BENCH, 'build', 'main.js')

/** Builds Shoal, and the worker as plain JavaScript, so that no loader runs in a measured process. */
export async function buildPrograms(): Promise<void> {
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts', '--js'], {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
  })
  rmSync(join(BENCH, 'build'), { recursive: true, force: true })
  await buildWorker(ROOT, WORKER)
}

/** Builds an earlier commit, and returns the path of a worker that runs it. */
export async function buildEarlier(commit: string): Promise<string> {
  const worker = join(BENCH, 'build', 'earlier', 'main.js')
  await buildWorker(buildCommit(commit), worker)
  return worker
}

async function buildWorker(root: string, worker: string): Promise<void> {
  const library = ({ path }: { path: string }) => ({
    path: pathToFileURL(join(root, 'dist', `${path.split('/')[1] ?? 'index'}.js`)).href,
    external: true,
  })
  await build({
    entryPoints: [join(BENCH, 'worker', 'main.ts')],
    outdir: dirname(worker),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    plugins: [{ name: 'built-shoal', setup: ({ onResolve }) => onResolve({ filter: /^shoalmesh\b/ }, library) }],
  })
}

export function installRivals(): void {
  if (existsSync(join(BENCH, 'node_modules', 'bullmq'))) return
  execFileSync('npx', ['--yes', 'pnpm@10', 'install', '--frozen-lockfile'], { cwd: BENCH, stdio: ['ignore', 2, 2] })
}
