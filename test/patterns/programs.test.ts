import { readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { transformSync } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { NODE, ROOT, sandbox } from '../processes.ts'
import { PAGES, snippetsOf } from './snippets.ts'

const EXAMPLES: Record<string, string[]> = {
  'batch-writer.js': ['inserted 100 rows', 'inserted 100 rows', 'inserted 50 rows', 'rejected {"celsius":'],
  'durable.js': [
    'billed order 1',
    'billed order 2',
    'billing stopped',
    'billed order 3',
    'billed order 4',
    'billing stopped',
  ],
  'failover.js': ['the primary is active', 'the primary is killed', 'the backup is active'],
  'fan-out.js': ['billing got 1, 2, 3', 'shipping got 1, 2, 3', 'audit got 1, 2, 3'],
  'hello.js': ['Hello, world'],
  'price-cache.js': ["snapshot { 'prices.AAPL': 187, 'prices.MSFT': 410 }", "now { 'prices.AAPL': 188 }"],
  'routing.js': ['slow: GET /report', 'pager: disk full'],
  'rpc.js': ['187', 'The responder to "price.get" failed: no such symbol: XYZ', 'NO_RESPONDERS'],
  'topics.js': [
    'orders.*.created got orders.eu.created, orders.us.created',
    'orders.eu.> got orders.eu.created, orders.eu.refund.sent',
    'orders.> got orders.eu.created, orders.us.created, orders.eu.refund.sent',
  ],
  'tracing.js': [
    'billing order 7',
    '"send orders.created" begins the trace',
    '"process orders.created" is a child of "send orders.created"',
  ],
  'work-queue.js': [
    'sent to a@example.com on try 1',
    'sent to busy@example.com on try 2',
    'gave up on nowhere after 3 tries: not an address',
  ],
}

const programs = readdirSync(join(ROOT, 'examples')).filter(name => name.endsWith('.js'))

test.for(programs)('examples/%s prints what it should, and ends', async name => {
  const exit = await sandbox().spawn(NODE, [join(ROOT, 'examples', name)]).exited
  expect(exit).toMatchObject({ code: 0, stderr: '', stdout: `${EXAMPLES[name].join('\n')}\n` })
})

describe.for(PAGES)('%s', page => {
  const snippets = snippetsOf(page)
  test('has programs', () => expect(snippets.length).toBeGreaterThan(0))

  test.for(snippets)('$name runs, and prints what the page says', async ({ source, typed, output }) => {
    const box = sandbox()
    symlinkSync(join(ROOT, 'node_modules', 'zod'), join(box.dir, 'node_modules', 'zod'), 'junction')
    const compiled = typed ? transformSync(source, { loader: 'ts', target: 'node20' }).code : source
    const exit = await box.script(compiled).exited
    expect(exit).toMatchObject({ code: 0, stderr: '', stdout: output ?? expect.any(String) })
  })
})
