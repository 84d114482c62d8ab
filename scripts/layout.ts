import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))
export const DIST = join(ROOT, 'dist')

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as Record<string, object>

/** What users install beside the package. Every other library is bundled. */
export const EXTERNAL = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })

export const SHARED_ERROR = join(ROOT, 'packages/protocol/src/error.ts')

function entries(sources: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(sources).map(([name, source]) => [name, join(ROOT, source)]))
}

/** What users import, by its name in dist/. */
export const LIBRARIES = entries({ index: 'src/index.ts', sim: 'packages/sim/src/index.ts' })

/** The same, for what is built on the main entry point alone. */
export const ADAPTERS = entries({
  nestjs: 'packages/adapters/src/nestjs/index.ts',
  opentelemetry: 'packages/adapters/src/opentelemetry/index.ts',
  'socket.io': 'packages/adapters/src/socket.io/index.ts',
  testing: 'packages/adapters/src/testing/index.ts',
})

/** What runs as a process. These and their chunks all lie directly in dist/, so each finds the others by name. */
export const PROGRAMS = entries({
  cli: 'packages/cli/src/main.ts',
  'demo-process': 'packages/cli/src/demo/process.ts',
  'sim-worker': 'packages/sim/src/real/worker.ts',
})

/** What runs in a browser. */
export const PAGES = entries({
  'dashboard/index': 'packages/cli/page/index.html',
  'dashboard/page': 'packages/cli/page/main.ts',
})
