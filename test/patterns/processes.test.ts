import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from '@shoal/node'
import { expect, onTestFinished, test } from 'vitest'
import { sandbox } from '../processes.ts'
import type { Sandbox } from '../processes.ts'
import { seededRandom } from '../seeded.ts'
import { range, sorted } from './mesh.ts'

/** Set SHOAL_TEST_JOBS=100000 for the long run. */
const JOBS = Number(process.env.SHOAL_TEST_JOBS ?? 20_000)
const KEYS = 500
const isBad = (n: number) => n % 5000 === 77

async function nodeIn(box: Sandbox) {
  const node = await createNode({ home: box.home })
  onTestFinished(() => node.close({ timeout: 1000 }))
  return node
}

// One file opened for appending gives all the workers' runs one order.
const WORKER = `
  import { openSync, writeSync } from 'node:fs'
  import { createNode } from 'shoalmesh'
  const log = openSync('runs.log', 'a')
  const queue = await (await createNode()).queue('work')
  await queue.consume(async job => {
    if ((${isBad})(job.data)) throw new Error('a bad job')
    writeSync(log, '+' + job.data + ' ' + process.pid + '\\n')
    await new Promise(setImmediate)
    writeSync(log, '-' + job.data + ' ' + process.pid + '\\n')
  }, { prefetch: 100, concurrency: 10 })
  console.log('ready')`

test(`workers killed at random over ${JOBS} jobs: each is acked or dead, and keys keep their order`, async () => {
  const box = sandbox()
  await box.cli(['store', '--dir', 'data']).ready()
  const node = await nodeIn(box)
  // No job could wait out this ack timeout, so each redelivery comes from a death that was seen.
  const queue = await node.queue('work', { subjects: ['job'], ackTimeout: 3_600_000, maxAttempts: 5, backoff: 1 })
  for (const n of range(JOBS)) await node.publish('job', n, { key: `k${n % KEYS}`, stored: n === JOBS - 1 })

  const random = seededRandom(1)
  const workers = range(3).map(() => box.script(WORKER))
  const killed = new Set<string>()
  let killAt = JOBS
  let info = await queue.info()
  for (; info.ready + info.inFlight > 0; info = await queue.info()) {
    const i = Math.floor(random() * workers.length)
    if (info.ready < killAt && workers[i].stdout !== '') {
      killed.add(String(workers[i].pid))
      await workers[i].kill()
      workers[i] = box.script(WORKER)
      killAt = info.ready - random() * (JOBS / 4)
    } else await sleep(20)
  }

  const dead = new Set((await queue.deadLetters()).map(letter => letter.data))
  const finished = new Set<number>()
  const latest = new Map<number, { n: number; pid: string; running: boolean }>()
  const faults: string[] = []
  let runs = 0
  for (const line of readFileSync(join(box.dir, 'runs.log'), 'utf8').trimEnd().split('\n')) {
    const [n, pid, begins] = [Number.parseInt(line.slice(1)), line.split(' ')[1], line[0] === '+']
    const before = latest.get(n % KEYS)
    if (before && n < before.n) faults.push(`${n} ran after ${before.n}`)
    if (begins && before?.running && (before.pid === pid || !killed.has(before.pid)))
      faults.push(`${n} began beside ${before.n}`)
    latest.set(n % KEYS, { n, pid, running: begins })
    if (begins) runs++
    else finished.add(n)
  }
  console.log(`${killed.size} workers killed, ${runs} runs, ${finished.size} jobs finished, ${dead.size} dead letters`)
  expect(faults).toEqual([])
  expect(range(JOBS).filter(n => !finished.has(n) && !dead.has(n))).toEqual([])
  expect(sorted([...dead])).toEqual(range(JOBS).filter(isBad))
  expect(info.lost).toBe(0)
  expect(killed.size).toBeGreaterThan(1)
}, 300_000)

test('a close with handlers that never return ends at its deadline, reports them, and lets the process end', async () => {
  const box = sandbox()
  await box.cli(['store', '--dir', 'data']).ready()
  const node = await nodeIn(box)
  const queue = await node.queue('work', { subjects: ['job'] })
  const child = box.script(`
    import { createNode } from 'shoalmesh'
    const node = await createNode()
    node.on('error', error => console.log(error.code, error.message))
    const stuck = begun => () => (begun(), new Promise(() => {}))
    const queue = await node.queue('work')
    const begun = [new Promise(done => queue.consume(stuck(done)))]
    for (const options of [{}, { group: 'g' }, { durable: 'd' }]) {
      let done
      begun.push(new Promise(resolve => (done = resolve)))
      await node.subscribe('job', stuck(done), options)
    }
    await node.publish('job', 1)
    await Promise.all(begun)
    const start = performance.now()
    await node.close({ timeout: 1500 })
    console.log(performance.now() - start)`)
  expect(await child.exited).toMatchObject({ code: 0, stderr: '' })
  const [report, tookMs] = child.lines
  expect(report).toMatch(/^UNFINISHED .*the queue "work" had not returned, and 1 job will go out again/)
  expect(report.match(/the handler for "job" had not returned/g)).toHaveLength(3)
  // It waited for the handlers, and not for as long as the default deadline would have.
  expect(Number(tookMs)).toBeGreaterThan(1000)
  expect(Number(tookMs)).toBeLessThan(6000)
  expect(await queue.get()).toMatchObject({ data: 1, attempt: 2 })
})

test("a filter that matches 1% of events cuts a subscriber's bytes by at least 95%", async () => {
  const box = sandbox()
  const events = 50_000
  const subscriber = (count: number, options: object) =>
    box.script(`
      import { createNode } from 'shoalmesh'
      const node = await createNode()
      let seen = 0
      await node.subscribe('ticks', () => {
        if (++seen < ${count}) return
        console.log(node.stats().wireBytesReceived)
        node.close()
      }, ${JSON.stringify(options)})
      console.error('ready')`)
  const children = [subscriber(events, {}), subscriber(events / 100, { where: { bucket: 99 } })]
  await Promise.all(children.map(child => child.ready()))
  const node = await nodeIn(box)
  for (const n of range(events)) await node.publish('ticks', { n, bucket: n % 100, note: 'x'.repeat(100) })
  const [all, filtered] = await Promise.all(children.map(async child => Number(await child.line(/^\d+$/))))
  console.log(`${filtered} bytes with the filter, ${all} without: ${(100 - (100 * filtered) / all).toFixed(1)}% saved`)
  expect(filtered / all).toBeLessThan(0.05)
})
