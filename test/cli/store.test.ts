import { readFileSync, writeFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { findTool, sandbox, sharedData } from '../processes.ts'
import { embedded, jsonLines, serving } from './mesh.ts'

/** A durable subscriber is away while a file is stored and the store is killed. It must get each record once. */
async function replayAfterKill(box, file) {
  const records = parse(readFileSync(file), { columns: true })
  const store = await serving(box, ['store', '--dir', 'data'])
  const subscribe = (...flags) => serving(box, ['sub', 'ticks.>', '--durable', 'audit', '--json', ...flags])
  expect((await (await subscribe()).kill('SIGINT')).code).toBe(0)

  expect(await box.cli(['pub', 'ticks.{exchange}.{id}', '--file', file, '--stored']).exited).toMatchObject({ code: 0 })
  await store.kill('SIGKILL')
  await serving(box, ['store', '--dir', 'data'])

  // In two runs, so that --count is seen to leave the name exactly where it stopped.
  const first = await (await subscribe('--count', '1000')).exited
  const rest = await (await subscribe('--count', String(records.length - 1000))).exited
  expect([first.code, rest.code]).toEqual([0, 0])
  const events = jsonLines(first.stdout + rest.stdout)
  expect(events.map(event => event.data)).toEqual(records)
  expect(events.map(event => event.subject)).toEqual(records.map(({ exchange, id }) => `ticks.${exchange}.${id}`))
  return events.length
}

test('a stored file outlives its publisher and a killed store', async () => {
  const box = sandbox()
  const rows = Array.from({ length: 3000 }, (_, n) => `X,S${n % 7},${n}.50\n`)
  expect(await replayAfterKill(box, box.write('ticks.csv', `exchange,id,price\n${rows.join('')}`))).toBe(3000)
})

test.skipIf(!sharedData('nasdaq-ticks.csv'))('so does an hour of real ticks', async () => {
  expect(await replayAfterKill(sandbox(), sharedData('nasdaq-ticks.csv'))).toBe(14_842)
})

test('with no store, --stored fails and says that nothing went out', async () => {
  const { code, stderr } = await sandbox().cli(['pub', 'a', '--stored'], { input: '1\n2\n' }).exited
  expect(stderr).toMatch(/^shoal: .*line 1: .* 0 records stored\. \[NO_STORE\]\n$/)
  expect(code).toBe(1)
})

test('info, backup, export, durables and verify', async () => {
  const box = sandbox()
  const store = await serving(box, ['store', '--dir', 'data', '--subjects', 'a.>', 'b'])
  const node = await embedded(box)
  await (await node.subscribe('a.>', () => {}, { durable: 'old' })).close()
  await node.publish('a.1', 'find this text', { stored: true })
  await node.publish('b', { n: 2 }, { stored: true })
  const run = (...args) => box.cli(['store', ...args]).exited

  const [info, list, durables, backup, second] = await Promise.all([
    run('info', '--dir', 'data'),
    run('list', '--json'),
    run('durables'),
    run('backup', '--dir', 'data', '--to', 'copy'),
    run('--dir', 'data'),
  ])
  expect(info.stdout).toMatch(/^keeps +a.>, b\nevents +2\n/m)
  expect(jsonLines(list.stdout)).toMatchObject([{ subjects: ['a.>', 'b'] }])
  expect(durables.stdout).toMatch(/^old +a.> +\d +away$/m)
  expect(backup).toMatchObject({ code: 0, stderr: 'copied 2 events to copy\n' })
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('STORE_IN_USE') })
  expect((await run('durables', 'remove', 'old')).code).toBe(0)
  expect(await node.durables()).toEqual([])
  expect((await store.kill('SIGTERM')).code).toBe(0)

  expect(jsonLines((await run('export', '--dir', 'copy', 'b')).stdout)).toMatchObject([
    { subject: 'b', data: { n: 2 } },
  ])
  expect(await run('verify', '--dir', 'copy')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/2 events: 0 damaged/),
  })
  const file = `${box.dir}/copy/data.mdb`
  writeFileSync(file, readFileSync(file, 'latin1').replaceAll('find this', 'find that'), 'latin1')
  expect(await run('verify', '--dir', 'copy')).toMatchObject({ code: 1, stdout: expect.stringMatching(/1 damaged/) })
})

async function scrape(box) {
  const [url] = /http:\S+/.exec(await box.cli(['store', '--dir', 'data', '--metrics', '0']).ready())
  await (await embedded(box)).publish('a', 1, { stored: true })
  return { url, text: await (await fetch(url)).text() }
}

test('--metrics serves the counters and a health route', async () => {
  const { url, text } = await scrape(sandbox())
  expect(text).toMatch(/^shoal_lane_events_received_total\{lane="\w+"\} 1$/m)
  expect(text).toMatch(/^shoal_peers 1$/m)
  expect((await fetch(new URL('/health', url))).status).toBe(200)
})

test.skipIf(!findTool('promtool'))('promtool accepts the metrics', async () => {
  const box = sandbox()
  const checked = await box.spawn(findTool('promtool'), ['check', 'metrics'], { input: (await scrape(box)).text })
    .exited
  expect(checked).toMatchObject({ code: 0, stdout: '', stderr: '' })
})
