// Real store processes that are sick, deaf, damaged, emptied or restarted, beside real workers and readers.
import { spawnSync } from 'node:child_process'
import { closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { generateKey } from '@shoal/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { range } from '../mesh.ts'
import { Lan, canMakeLan } from '../network/lan.ts'
import { findTool, sandbox } from '../processes.ts'
import type { Child, Sandbox, StartOptions } from '../processes.ts'

const STRACE = findTool('strace')
const PAGE_BYTES = 4096

async function store(box: Sandbox, dir: string, options?: StartOptions, flags: string[] = []) {
  const child = box.cli(['store', '--dir', join(box.dir, dir), '--name', dir, ...flags], options)
  await child.ready()
  return child
}

/** A process with a `node`, which prints what that reports, and runs each line of its input. */
async function service(box: Sandbox, options?: StartOptions, nodeOptions = {}) {
  const child = box.script(
    `import { createInterface } from 'node:readline'
     import * as fs from 'node:fs'
     import { createNode } from 'shoalmesh'
     const node = await createNode(${JSON.stringify(nodeOptions)})
     node.on('loss', loss => console.log('loss', JSON.stringify(loss)))
     node.on('error', error => console.log('error', error.code))
     console.log('ready')
     for await (const line of createInterface(process.stdin)) {
       const [id, code] = JSON.parse(line)
       console.log('answer', id, JSON.stringify((await eval('(async () => {' + code + '})()')) ?? null))
     }`,
    [],
    options,
  )
  await child.ready()
  let asked = 0
  const said = (word: string) =>
    child.lines.filter(line => line.startsWith(`${word} `)).map(line => line.slice(word.length + 1))
  async function run(code: string) {
    const id = ++asked
    child.process.stdin.write(`${JSON.stringify([id, code])}\n`)
    return JSON.parse((await child.line(new RegExp(`^answer ${id} `))).slice(`answer ${id} `.length))
  }
  return { child, said, run }
}

type Service = Awaited<ReturnType<typeof service>>

const CONSUME = `await (await node.queue('work', { subjects: ['job'] })).consume(job => console.log('job', job.data))`
const publishJobs = (from: number, to: number, stored: number) =>
  `await Promise.all(Array.from({ length: ${to - from} }, (_, n) => node.publish('job', ${from} + n, { stored: ${stored} })))`

/** The name of the store that nodes turn to first, and so the one that takes a new queue on. */
const firstStore = ({ run }: Service): Promise<string> =>
  run(`return node.peers().find(({ id }) => id === node.stores()[0].node).name`)

/** Jobs that two healthy stores confirm after `strike` all run, and the queue can be asked about them. */
async function expectWorkToGoOn(worker: Service, strike: () => unknown) {
  await worker.run(CONSUME)
  await worker.run(publishJobs(0, 10, 3))
  await worker.child.until(() => worker.said('job').length === 10)
  await strike()
  const struckAt = performance.now()
  await worker.run(publishJobs(10, 110, 2))
  await worker.child.until(() => new Set(worker.said('job')).size === 110)
  console.log(`Work resumed after ${Math.round(performance.now() - struckAt)} ms.`)
  expect(await worker.run(`return (await node.queue('work')).info()`)).toMatchObject({ ready: 0, consumers: 1 })
  expect(worker.said('loss')).toEqual([])
}

test('jobs run while the disk of their store is full', async ({ skip }) => {
  const box = sandbox()
  const names = ['a', 'b', 'c']
  for (const name of names) {
    const disk = join(box.dir, name)
    mkdirSync(disk)
    if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]).status !== 0) skip('needs root, to mount')
    onTestFinished(() => void spawnSync('umount', ['-l', disk]))
  }
  const stores = await Promise.all(names.map(name => store(box, `${name}/data`)))
  const worker = await service(box)
  await vi.waitUntil(() => worker.run('return node.stores().length === 3'), { timeout: 20_000 })
  const sick = (await firstStore(worker))[0]
  await expectWorkToGoOn(worker, async () => {
    expect(() => writeFileSync(join(box.dir, sick, 'ballast'), Buffer.alloc(8 * 2 ** 20))).toThrow(/ENOSPC/)
    // Larger than the free pages of the file.
    await worker.run(`await node.publish('filler', new Uint8Array(2 ** 20), { stored: 2 })`)
  })
  await stores[names.indexOf(sick)].line(/is full/)
  expect(await worker.run('return node.stores().map(({ fault }) => fault ?? null)')).toEqual([null, null, 'full'])
  expect(await box.cli(['why', 'job']).exited).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/disk .* is full/),
  })
  expect((await box.cli(['top', '--once']).exited).stdout).toContain('disk full')
})

test('a stored publish whose close cannot reach a subscriber says that it is stored', async () => {
  const box = sandbox()
  const subscriber = await service(box)
  await subscriber.run(`await node.subscribe('job', () => {})`)
  subscriber.child.signal('SIGSTOP')
  await store(box, 'a')
  const pub = box.cli(['pub', 'job', '1', '--stored'])
  expect(await pub.exited).toMatchObject({ code: 1, stderr: expect.stringMatching(/UNFINISHED[^]*is stored/) })
})

test.skipIf(!STRACE).each([
  ['fails', 'error=EIO', /Input\/output error|I\/O error/i],
  ['hangs', 'delay_enter=60s', /has taken over 2 s/],
])('jobs run while every sync of their store %s', async (_, injection, report) => {
  const box = sandbox()
  const names = ['a', 'b', 'c']
  const stores = await Promise.all(names.map(name => store(box, name)))
  const worker = await service(box)
  await vi.waitUntil(() => worker.run('return node.stores().length === 3'), { timeout: 20_000 })
  const sick = stores[names.indexOf(await firstStore(worker))]
  await expectWorkToGoOn(worker, () => {
    const args = ['-f', '-p', String(sick.pid), '-e', 'trace=fdatasync', '-e', `inject=fdatasync:${injection}`]
    return box.spawn(STRACE!, args).line(/attached/)
  })
  await sick.line(report)
})

test.skipIf(!canMakeLan)('jobs run while their store hears nothing', async () => {
  const lan = new Lan()
  onTestFinished(() => lan.close())
  const box = sandbox()
  const machines = await lan.machines(4)
  const peers = machines.slice(0, 3).map(({ ip }) => `${ip}:7400`)
  const env = { SHOAL_KEY: generateKey(), SHOAL_PEERS: peers.join() }
  const on = (i: number) => ({
    under: machines[i].under,
    env: { ...env, SHOAL_HOME: join(box.dir, `home-${i}`), SHOAL_LISTEN: `${machines[i].ip}:7400` },
  })
  for (const i of range(3)) await store(box, String(i), on(i))
  const worker = await service(box, on(3))
  await vi.waitUntil(() => worker.run('return node.stores().length === 3'), { timeout: 20_000 })
  const deaf = machines[Number(await firstStore(worker))]
  await expectWorkToGoOn(worker, () => deaf.drop('iifname eth0'))
})

test.each(['r/', 'd/', 'e/'])('a durable and a new replica get past a zeroed page of %s records', async prefix => {
  const box = sandbox()
  const stores: Record<string, Child> = { a: await store(box, 'a'), b: await store(box, 'b') }
  // Its log soon drops what it has sent, so that the stores are the only source.
  const publisher = await service(box, undefined, { log: { maxAge: 100 } })
  const publish = (from: number, to: number, stored: number) =>
    publisher.run(`for (let n = ${from}; n < ${to}; n++) await node.publish('n', n, { stored: ${stored} })`)
  await publish(0, 400, 2)
  await vi.waitUntil(() => publisher.run('return node.stats().logBytes === 0'), { timeout: 20_000 })

  // The pages that hold one key from the middle: the live one, and earlier copies of it.
  const damaged = await firstStore(publisher)
  const path = join(box.dir, damaged, 'data.mdb')
  const file = readFileSync(path).toString('latin1')
  const shape = prefix === 'e/' ? /e\/[\da-f]{16}\/[\da-f]{14}/g : new RegExp(`${prefix}[\\da-f]{14}`, 'g')
  const found = [...file.matchAll(shape)]
  const keys = [...new Set(found.map(([key]) => key))].toSorted()
  const pages = (key: string) =>
    found.filter(([text]) => text === key).map(({ index }) => Math.floor(index / PAGE_BYTES))
  const key = keys.slice(keys.length / 2).find(each => pages(each).length === 1) ?? keys[keys.length >> 1]
  const descriptor = openSync(path, 'r+')
  for (const page of pages(key)) writeSync(descriptor, Buffer.alloc(PAGE_BYTES), 0, PAGE_BYTES, page * PAGE_BYTES)
  closeSync(descriptor)

  const reader = await service(box)
  await reader.run(
    `await node.subscribe('n', ({ data }) => console.log('event', data), { durable: 'd', from: 'start' })`,
  )
  await store(box, 'c')
  await publish(400, 410, 2)
  await reader.child.until(() => reader.said('event').length >= 410)
  expect(reader.said('event').map(Number)).toEqual(range(410))
  expect(reader.said('loss')).toEqual([])

  await stores[damaged].kill()
  await publish(410, 411, 2)
  const exported = await box.cli(['store', 'export', '--dir', join(box.dir, 'c')]).exited
  expect(exported.stdout.trim().split('\n')).toHaveLength(411)
})

test('a consumer makes its queue again on a store that came back empty, and reports the loss', async () => {
  const box = sandbox()
  const first = await store(box, 'data')
  const worker = await service(box)
  await worker.run(CONSUME)
  await first.kill('SIGTERM')
  rmSync(join(box.dir, 'data'), { recursive: true })
  await store(box, 'data')
  await (await service(box)).run(publishJobs(0, 20, 1))
  await worker.child.until(() => worker.said('job').length === 20)
  expect(worker.said('job').map(Number)).toEqual(range(20))
  expect(worker.said('loss').map(text => JSON.parse(text))).toMatchObject([{ queue: 'work', reason: 'gone' }])
})

test('a clean rolling restart of three stores runs no job twice, and no key on two workers', async () => {
  const box = sandbox()
  const names = ['a', 'b', 'c']
  const stores = await Promise.all(names.map(name => store(box, name)))
  const producer = await service(box)
  await vi.waitUntil(() => producer.run('return node.stores().length === 3'), { timeout: 20_000 })
  await producer.run(`
    await node.queue('work', { subjects: ['job'] })
    await Promise.all(Array.from({ length: 20_000 }, (_, n) => node.publish('job', n, { stored: 3, key: 'k' + (n % 4) })))`)
  const workers = await Promise.all(range(3).map(() => service(box)))
  for (const { run } of workers) {
    await run(`await (await node.queue('work')).consume(({ key, data }) => {
      try { fs.mkdirSync(key) } catch { return console.log('overlap', data) }
      console.log('job', data)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
      fs.rmdirSync(key)
    })`)
  }
  const said = (word: string) => workers.flatMap(worker => worker.said(word))
  for (const restart of range(18)) {
    const ran = said('job').length
    await vi.waitUntil(() => said('job').length > ran + 10, { timeout: 20_000 })
    await stores[restart % 3].kill('SIGTERM')
    stores[restart % 3] = await store(box, names[restart % 3])
  }
  expect(said('overlap')).toEqual([])
  expect(said('job').length).toBe(new Set(said('job')).size)
}, 240_000)
