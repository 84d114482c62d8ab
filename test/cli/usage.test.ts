import { once } from 'node:events'
import { readFileSync, statSync } from 'node:fs'
import { createServer } from 'node:net'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { Sandbox, sandbox } from '../processes.ts'
import { embedded } from './mesh.ts'

let box, taken
beforeAll(async () => {
  box = new Sandbox()
  await once((taken = createServer().listen(0, '127.0.0.1')), 'listening')
})
afterAll(async () => {
  taken.close()
  await box.close()
})

test.each([
  ['pbu', 2, /unknown command 'pbu'.*pub/],
  ['sub a --cuont 1', 2, /unknown option.*--count.*shoal sub --help/],
  ['sub a --from yesterday', 2, /--from.*Give start, now/],
  ['pub a.* x', 2, /wildcard/],
  ['pub a --file missing.csv', 1, /missing.csv does not exist/],
  ['store', 2, /--dir/],
  ['store inof', 2, /unknown command 'inof'/],
  ['store info data', 2, /shoal store info --help/],
  ['store info --dir nowhere', 1, /nowhere/],
  ['gateway --host 0.0.0.0', 2, /SHOAL_GATEWAY_TOKEN/],
  ['gateway --port 0 --token=', 2, /--token is empty/],
  ['gateway --port TAKEN', 1, /is in use.*--port/],
  ['dashboard --port TAKEN', 1, /is in use.*--port/],
  ['store --dir d --metrics TAKEN', 1, /is in use.*--metrics/],
  ['sub a --listen 127.0.0.1:TAKEN', 1, /ADDRESS_IN_USE/],
])('shoal %s gets one line that says what to do', async (line, code, message) => {
  const result = await box.cli(line.replace('TAKEN', taken.address().port).split(' ')).exited
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(/^shoal: .*\n$/) })
  expect(result.stderr).toMatch(message)
})

test('every verb has help with examples', async () => {
  const { stdout } = await box.cli(['--help']).exited
  const verbs = [...stdout.matchAll(/^ {2}([a-z]+) /gm)].map(match => match[1]).filter(verb => verb !== 'help')
  expect(verbs).toEqual(expect.arrayContaining(['demo', 'pub', 'sub', 'store', 'keygen']))
  for (const help of await Promise.all(verbs.map(verb => box.cli([verb, '--help']).exited))) {
    expect(help).toMatchObject({ code: 0, stdout: expect.stringMatching(/Examples:\n.*shoal /) })
  }
})

test('keygen makes a private key that works, and overwrites nothing', async () => {
  const own = sandbox()
  const file = `${own.dir}/mesh.key`
  await own.cli(['keygen', '--out', file]).exited
  const key = readFileSync(file, 'utf8').trim()
  expect(statSync(file).mode & 0o777).toBe(0o600)
  expect((await own.cli(['keygen', '--out', file]).exited).stderr).toMatch(/exists/)

  const node = await embedded(own, { key })
  node.on('error', () => {})
  await node.subscribe('a', () => {})
  const pub = (...flags) => own.cli(['pub', 'a', '1', '--mandatory', ...flags]).exited
  expect((await pub('--key-file', file)).code).toBe(0)
  const other = (await own.cli(['keygen']).exited).stdout.trim()
  expect(await pub('--key', other)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^shoal: .*wrong key.*\n$/),
  })
})
