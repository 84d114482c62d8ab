import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { chromium } from 'playwright-core'
import { expect, onTestFinished, test } from 'vitest'
import { findTool, sandbox, sharedData } from '../processes.ts'

async function sim(box, ...args) {
  return box.cli(['sim', ...args]).exited
}

async function reportOf(box, ...args) {
  const { code, stdout, stderr } = await sim(box, ...args, '--json')
  expect(code, stderr + stdout.slice(0, 2000)).toBe(0)
  return JSON.parse(stdout)
}

test('the same seed gives the same JSON, byte for byte', async () => {
  const box = sandbox()
  const run = async seed => (await sim(box, 'follow', '--nodes', '4', '--loss', '5%', '--seed', seed, '--json')).stdout
  const [first, again, other] = await Promise.all(['7', '7', '8'].map(run))
  expect(again).toBe(first)
  expect(other).not.toBe(first)
  expect(JSON.parse(first)).toMatchObject({ time: 'virtual', published: 200, lost: 0, duplicates: 0, violations: [] })
})

test('a graph is read as people save it, and each user gets whom it follows', async () => {
  const box = sandbox()
  const text =
    '\ufeff# who follows whom\r\nSource;Target\r\n"Ann; B";Émile\r\nÉmile;Zoë\r\n\r\nZoë;Émile\r\nZoë;Émile\r\n'
  const report = await reportOf(
    box,
    'follow',
    '--nodes',
    '3',
    '--graph',
    box.write('g.csv', Buffer.from(text, 'utf16le')),
  )
  expect(report).toMatchObject({ published: 3, expected: 3, delivered: 3, violations: [] })
  expect(report.byFollowers.map(({ followers, deliveries }) => [followers, deliveries])).toEqual([
    [1, 1],
    [2, 2],
  ])
})

test.skipIf(!sharedData('wiki-vote.tsv'))('the start of wiki-Vote delivers once for each edge', async () => {
  const box = sandbox()
  const rows = readFileSync(sharedData('wiki-vote.tsv'), 'utf8').split('\n').slice(0, 5000)
  const report = await reportOf(box, 'follow', '--nodes', '10', '--graph', box.write('g.tsv', rows.join('\n')))
  expect(report).toMatchObject({
    published: new Set(rows.flatMap(row => row.split('\t'))).size,
    delivered: 5000,
    lost: 0,
    duplicates: 0,
  })
})

test('a bad graph, scenario or script gets its line and the cause', async () => {
  const box = sandbox()
  const cases = [
    [['follow', '--graph', box.write('g.txt', '# edges\n1 2\n2 3\n4\n')], /g\.txt, line 4: expected a follower/],
    [[box.write('s.json', '{\n"nodes": [\n{ "name": 5 }\n]}')], /s\.json, line 3: "name": expected string/],
    [[box.write('syntax.mjs', 'export default () => {\n  const x = = 1\n}')], /syntax\.mjs, line 2: Unexpected token/],
    [
      [box.write('throws.mjs', 'export default world => {\n\n  world.nodes()\n}')],
      /throws\.mjs, line 3: .*not a function \(seed 1/,
    ],
  ]
  for (const [args, message] of cases) {
    expect(await sim(box, ...args)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(message) })
  }
  expect(await sim(box, 'wale')).toMatchObject({ code: 2, stderr: expect.stringContaining('whale') })
  expect(await sim(box, 'whale', '--real', '--loss', '1%')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--loss'),
  })
})

test('a range of seeds names the ones that fail', async () => {
  const box = sandbox()
  const script = box.write(
    'odd.mjs',
    "let runs = 0\nexport default () => { if (++runs === 2) throw new Error('unlucky') }",
  )
  const { code, stdout } = await sim(box, script, '--seeds', '5-7')
  expect(code).toBe(1)
  expect(stdout).toMatch(/^seed 6: .*unlucky.*\n2 seeds passed and 1 failed/)
})

test('on real processes, a killed subscriber and store come back with nothing lost', async () => {
  const report = await reportOf(sandbox(), 'recovery', '--real', '--nodes', '3', '--rate', '200', '--duration', '3s')
  expect(report).toMatchObject({ time: 'real', published: 600, delivered: 600, violations: [] })
  expect(report.faults).toHaveLength(4)
})

test.skipIf(!findTool('chromium'))('the page draws its charts, loads nothing, and shows names as text', async () => {
  const box = sandbox()
  const name = '<img src=x onerror=alert(1)>'
  const nodes = [
    { name: 'feed', publish: { subject: 'a', rate: 100 } },
    { name, subscribe: 'a' },
  ]
  const scenario = box.write(
    's.json',
    JSON.stringify({ duration: 2000, nodes, faults: [{ at: 500, for: 500, freeze: name }] }),
  )
  const path = join(box.dir, 'report.html')
  expect(await sim(box, scenario, '--report', path)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('virtual time'),
  })

  const browser = await chromium.launch({ executablePath: findTool('chromium') })
  onTestFinished(() => browser.close())
  const page = await (await browser.newContext({ offline: true })).newPage()
  const seen = []
  page.on('request', request => seen.push(request.url()))
  page.on('console', message => seen.push(message.text()))
  await page.goto(pathToFileURL(path).href)

  expect(seen).toEqual([pathToFileURL(path).href])
  expect(await page.locator('figure h2').allTextContents()).toEqual([
    'Throughput over time',
    'Latency percentiles',
    'Load per node',
    'Latency against follower count',
  ])
  expect((await page.locator('.series path').first().boundingBox()).width).toBeGreaterThan(200)
  expect(await page.locator('.fault title').allTextContents()).toEqual([`freeze ${name}`, `thaw ${name}`])
  expect(await page.locator('img').count()).toBe(0)
  expect(await page.locator('main').innerText()).toMatch(/virtual time[^]*Every promise held[^]*200 of 200/)
})
