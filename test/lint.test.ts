// The linter holds the packages and their layers in place, so its rules are tested like code.
import { spawnSync } from 'node:child_process'
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, sandbox } from './processes.ts'

const from = (module: string) => `import { x } from '${module}'\nexport const y = x`

const CIRCLES = [
  'store/src/circle',
  'protocol/src/recovery',
  'protocol/src/queue',
  'node/src/recovery',
  'node/src/subscribe/circle',
]
const REFUSED = [
  ['cli/src', from('@shoal/node/core/core.ts')],
  ['cli/src/verbs', from('../../../node/src/index.ts')],
  ['gateway/src', from('@shoal/node/runtime')],
  ['adapters/src', from('@shoal/node/runtime')],
  ['store/src', from('@shoal/sim')],
  ['node/src/api', from('@shoal/store/runtime')],
  ['node/src/contract', from('../core/core.ts')],
  ['node/src/core', from('../api/node.ts')],
  ['node/src/core', from('../api/node.js')],
  ['node/src/core', from('../api/node')],
  ['node/src/core', from('@shoal/node')],
  ['node/src/core', "export type Y = typeof import('../api/node.ts')"],
  ['node/src/core', 'export const y = setTimeout(String)'],
  ['node/src/queue', 'export const y = Date.now()'],
  ['protocol/src', 'export const y = AbortSignal.timeout(1)'],
  ['node/src/publish', from('../subscribe/event.ts')],
  ['node/src/queue', from('../host/keys.ts')],
  ['protocol/src', from('@shoal/node')],
  ['protocol/src', from('node:fs/promises')],
  ['protocol/src', from('node:dgram')],
  ['protocol/src', "export * from 'fs'"],
  ['protocol/src', from('lmdb')],
  ['protocol/src', from('../../node/src/index.ts')],
  ['node/src/core', from('../index.ts')],
  ['node/src/api', from('@shoal/protocol/delivery/inbox')],
  ['store/src', from('shoalmesh')],
  ['protocol/src', 'export const y = new Date()'],
  ['protocol/src', 'export const y = globalThis.setTimeout'],
  ['protocol/src', 'export const y = (x: PromiseLike<1>) => x.then(String)'],
  ['protocol/src', 'export const y = Date.now()'],
  ['protocol/src', 'export const y = Math.random()'],
  ['protocol/src', 'export const y = setTimeout(String)'],
  ['protocol/src', 'export const y = Promise.resolve()'],
  ['protocol/src', 'export const y = async () => 1'],
  ...CIRCLES.map(folder => [folder, "import type { Y } from './other.ts'\nexport type X = Y[]"]),
]
const ALLOWED = [
  ['cli/src', from('@shoal/node/host')],
  ['node/src/subscribe', from('../publish/publisher.ts')],
  ['protocol/src', from('node:buffer')],
]

test('the linter refuses deep and upward imports, circles in recovery and the store, and impurity in the protocol', () => {
  const { dir } = sandbox()
  copyFileSync(join(ROOT, '.oxlintrc.json'), join(dir, '.oxlintrc.json'))
  const write = (path: string, source: string) => {
    mkdirSync(dirname(join(dir, path)), { recursive: true })
    writeFileSync(join(dir, path), source)
    return path
  }
  const files = [...REFUSED, ...ALLOWED].map(([folder, source], i) => write(`packages/${folder}/case-${i}.ts`, source))
  for (const [i, folder] of CIRCLES.entries()) {
    const first = `./case-${REFUSED.length - CIRCLES.length + i}.ts`
    write(`packages/${folder}/other.ts`, `import type { X } from '${first}'\nexport type Y = X[]`)
  }

  const linter = join(ROOT, 'node_modules', 'oxlint', 'bin', 'oxlint')
  const { stdout } = spawnSync(process.execPath, [linter, '--format', 'unix', 'packages'], {
    cwd: dir,
    encoding: 'utf8',
  })
  expect(files.filter(file => stdout.includes(`${file}:`))).toEqual(files.slice(0, REFUSED.length))
})
