// The packed package, under the test runners, compilers, bundlers and runtimes that users have.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { NODE, ROOT, Sandbox } from '../processes.ts'
import { pack, run } from './npm.ts'

const TOOLS = ['jest@30', 'vitest@4', 'vite@7', 'typescript@5.9', '@types/node@20', 'esbuild@0.28', 'bun@1', 'deno@2']
const NODES = [20, 22, 24].map(major => `node${major}`)
const FRAMEWORKS = ['socket.io@4', '@opentelemetry/api@1', 'rxjs@7', 'reflect-metadata']
const NEST = ['common', 'core', 'microservices'].map(name => `@nestjs/${name}@11`)
const PUBLISHED = '[7,5,200000]\n'
const RESUMED = '[1,2,2]\n'

let box: Sandbox
let tarball: string
let app: string
const tool = (name: string) => join(app, 'node_modules/.bin', name)
const inApp = (command: string, ...args: string[]) => run(box, app, command, ...args)

async function project(folder: string, ...packages: string[]): Promise<string> {
  const dir = join(box.dir, folder)
  mkdirSync(dir)
  cpSync(join(ROOT, 'test/package/project'), dir, { recursive: true })
  box.write(join(folder, 'package.json'), '{ "private": true }')
  await run(box, dir, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages)
  return dir
}

beforeAll(async () => {
  box = new Sandbox()
  Object.assign(box.env, { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NO_COLOR: '1' })
  rmSync(join(box.dir, 'node_modules'), { recursive: true })
  tarball = await pack(box)
  app = await project('app', tarball, ...TOOLS, ...NODES.map(name => `${name}@npm:node@${name.slice(4)}`))
})
afterAll(() => box.close())

test.for([29, 30])('Jest %i, with real and fake timers', async major => {
  const dir = major === 30 ? app : await project('jest-29', tarball, 'jest@29')
  const results = JSON.parse(await run(box, dir, NODE, 'node_modules/jest/bin/jest.js', '--json'))
  expect(results).toMatchObject({ numPassedTests: 7, numFailedTests: 0 })
})

test('Vitest, with real and fake timers', async () => {
  const results = JSON.parse(await inApp(NODE, 'node_modules/vitest/vitest.mjs', 'run', '--globals', '--reporter=json'))
  expect(results).toMatchObject({ numPassedTests: 7, numFailedTests: 0 })
})

test('CommonJS TypeScript, with one ShoalError for both module formats', async () => {
  await inApp(NODE, 'node_modules/typescript/bin/tsc', '--strict', '--module', 'node16', '--types', 'node', 'typed.cts')
  expect(await inApp(NODE, 'typed.cjs')).toBe('[[7,5,200000],[1,2,2]]\nfalse true true\n0\n')
})

test.for(NODES)('%s', async name => {
  const node = join(app, 'node_modules', name, 'bin/node')
  expect(await inApp(node, '--version')).toMatch(`v${name.slice(4)}.`)
  expect(await inApp(node, 'program.mjs', 'publish', 'durable')).toBe(PUBLISHED + RESUMED)
})

// These join TLS records that Node hands over one by one. Whether that matters depends on the ids, so it is repeated.
test.for([['bun'], ['deno', 'run', '--allow-all']])('%s', async ([name, ...args]) => {
  const child = box.spawn(tool(name), [...args, 'program.mjs', ...Array(10).fill('publish'), 'durable'], { cwd: app })
  expect(await child.exited).toMatchObject({ code: 0, stdout: PUBLISHED.repeat(10) + RESUMED, stderr: '' })
})

test.for(['cjs', 'esm'])('an esbuild bundle in %s runs a node anywhere, and a store beside lmdb', async format => {
  const elsewhere = mkdtempSync(join(tmpdir(), 'shoal-bundle-'))
  onTestFinished(() => rmSync(elsewhere, { recursive: true }))
  const bundle = async (dir: string, ...flags: string[]) => {
    const file = join(dir, format === 'esm' ? 'bundle.mjs' : 'bundle.cjs')
    if (format === 'esm') flags.push('--format=esm')
    await inApp(tool('esbuild'), 'program.mjs', '--bundle', '--platform=node', `--outfile=${file}`, ...flags)
    return box.spawn(NODE, [file, 'publish', 'durable'], { cwd: dir }).exited
  }
  const { stdout, stderr } = await bundle(elsewhere)
  expect([stdout.slice(0, PUBLISHED.length), stderr]).toEqual([PUBLISHED, ''])
  expect(stdout).toMatch(/^STORE_FAILED .*`lmdb` must stay external/m)
  expect(await bundle(app, '--external:lmdb')).toMatchObject({ code: 0, stdout: PUBLISHED + RESUMED })
})

test('the adapters, in a CommonJS project on the Nest before the current one', async () => {
  const dir = await project('frameworks', tarball, '@types/node@20', ...FRAMEWORKS, ...NEST)
  const flags = ['--strict', '--skipLibCheck', '--module', 'commonjs', '--target', 'es2022', '--experimentalDecorators']
  await run(box, dir, tool('tsc'), ...flags, '--emitDecoratorMetadata', 'frameworks.ts')
  expect(await run(box, dir, NODE, 'frameworks.js')).toBe("[ 5, 6, 7 ]\n[ 'pong' ]\n")
})
