// The directory commands beside a store under stored publishes. SHOAL_TEST_LOOKS=1000 runs it in full.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { exportStore, verifyStore } from '../../packages/store/src/operations.ts'
import { embedded, jsonLines, serving } from '../cli/mesh.ts'
import { findTool, sandbox } from '../processes.ts'

const RUNS = Number(process.env.SHOAL_TEST_LOOKS ?? 4)
/** Each store takes this many runs, so that a long test does not spend its time exporting the same events. */
const RUNS_PER_STORE = 40
const DELAYED_PER_STORE = 4

const isCount = (numbers: number[]) => numbers.every((number, i) => number === i)

async function lookAtStore(runs: number, delayedRuns: number): Promise<number> {
  const box = sandbox()
  const [dir, copy] = ['data', 'copy'].map(name => join(box.dir, name))
  const store = await serving(box, ['store', '--dir', dir])
  // With so small a log, the store cannot fetch again what it has lost.
  const publisher = await embedded(box, { log: { maxBytes: 8 * 1024 } })
  let [confirmed, stopped] = [0, false]
  const publish = () => publisher.publish('n', confirmed, { stored: true }).then(() => confirmed++)
  await publish()
  const publishing = (async () => {
    while (!stopped) await publish()
  })().catch(error => error)

  // The delay holds a process between reading LMDB's header and writing the shared lock table.
  const delay = ['-P', join(dir, 'data.mdb'), '-e', 'trace=mmap,openat', '-e', 'inject=mmap:delay_enter=30000']
  async function look(args: string[], delayed: boolean) {
    const trace = join(box.dir, `${args[0]}.trace`)
    const under = delayed ? [findTool('strace'), '-o', trace, ...delay] : []
    const before = confirmed
    const { code, stdout, stderr } = await box.cli(['store', ...args, '--dir', dir], { under }).exited
    expect(code, `${args[0]}: ${stderr}`).toBe(0)
    if (delayed) expect(readFileSync(trace, 'utf8'), args[0]).not.toMatch(/openat|mmap/)
    const lines = args[0] === 'backup' ? [await verifyStore(copy)] : jsonLines(stdout)
    expect(args[0] === 'export' ? lines.length : lines[0].events, args[0]).toBeGreaterThanOrEqual(before)
    if (args[0] === 'export') expect(isCount(lines.map(event => event.data))).toBe(true)
    else if (args[0] !== 'info') expect(lines[0]).toMatchObject({ damaged: [], holes: [] })
  }
  const commands = [['info', '--json'], ['verify', '--json'], ['backup', '--to', copy], ['export']]
  for (let run = 0; run < runs; run += commands.length) {
    await Promise.all(commands.map(args => look(args, run < delayedRuns)))
    rmSync(copy, { recursive: true })
  }

  stopped = true
  expect(await publishing).toBeUndefined()
  await publisher.close()
  expect((await store.kill('SIGTERM')).code).toBe(0)
  const kept = []
  for await (const event of exportStore(dir)) kept.push(event.data)
  expect([kept.length, isCount(kept)]).toEqual([confirmed, true])
  await box.close()
  return confirmed
}

test.skipIf(!findTool('strace'))(
  'looking at a running store loses no confirmed event',
  { timeout: 60_000 + RUNS * 10_000 },
  async () => {
    const total = { runs: 0, delayed: 0, confirmed: 0 }
    while (total.runs < RUNS) {
      const runs = Math.min(RUNS_PER_STORE, RUNS - total.runs)
      const delayed = Math.min(runs, DELAYED_PER_STORE)
      total.confirmed += await lookAtStore(runs, delayed)
      total.runs += runs
      total.delayed += delayed
      if (process.env.SHOAL_TEST_LOOKS) console.log(total)
    }
  },
)
