import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { range, until } from '../mesh.ts'
import { NODE, ROOT, Sandbox, sandbox } from '../processes.ts'

const PARTS = ['api', 'billing', 'worker', 'store']

function shopIn(box: Sandbox) {
  const all = []
  const start = async (name: string) => {
    const child = box.spawn(NODE, [join(ROOT, 'examples/shop', `${name}.js`), join(box.dir, 'data')])
    all.push(child)
    return Object.assign(child, { url: (await child.line(/^started/)).split(' ')[2] })
  }
  const done = (word: string) =>
    all
      .flatMap(child => child.lines.filter(line => line.startsWith(word)).map(line => Number(line.split(' ')[1])))
      .toSorted((a, b) => a - b)
  return { all, start, done }
}

const statusOf = (response: Promise<Response>) => response.then(async one => `${one.status} ${await one.text()}`)
const order = (url: string, id: number) => statusOf(fetch(`${url}/orders`, { method: 'POST', body: `{"id":${id}}` }))

const ordersOf = (names: string[]): string[][] =>
  names.length === 0
    ? [[]]
    : names.flatMap(name => ordersOf(names.filter(n => n !== name)).map(rest => [name, ...rest]))

describe.concurrent('an order placed as soon as the API listens is billed and mailed', () => {
  test.for(ordersOf(PARTS))('%s, %s, %s, %s', async (names, { expect: check, onTestFinished }) => {
    const box = new Sandbox()
    onTestFinished(() => box.close())
    const { all, start, done } = shopIn(box)
    let placed
    for (const name of names) {
      const { url } = await start(name)
      if (url) placed = order(url, 1)
    }
    check(await placed).toBe('201 {"id":1}')
    await until(() => done('billed').length > 0 && done('mailed').length > 0)
    check([done('billed'), done('mailed'), all.map(child => child.stderr).join('')]).toEqual([[1], [1], ''])
  })
})

test('each process is replaced twice under load, with no failed call, repeat or gap', async () => {
  const { all, start, done } = shopIn(sandbox())
  const parts = Object.fromEntries(await Promise.all(PARTS.map(async name => [name, await start(name)])))
  await Promise.all(all.map(child => child.ready()))

  const failures = []
  const calls = new Set()
  const load = { placed: 0, going: true }
  const note = async (call: Promise<string>) => {
    calls.add(call)
    const status = await call
    calls.delete(call)
    if (!status.startsWith('20')) failures.push(status)
  }
  const customers = range(16).map(async () => {
    while (load.going) {
      await note(statusOf(fetch(`${parts.api.url}/prices/tea`)))
      await note(order(parts.api.url, load.placed++))
    }
  })

  for (const name of [...PARTS, ...PARTS.toReversed()]) {
    const before = load.placed
    await until(() => load.placed > before + 50)
    const old = parts[name]
    if (name === 'store') await old.kill('SIGTERM')
    const next = await start(name)
    await next.ready()
    parts[name] = next
    // A load balancer lets go of a server before it is stopped.
    if (name === 'api') await Promise.all(calls)
    expect((await old.kill('SIGTERM')).code).toBe(0)
  }
  load.going = false
  await Promise.all(customers)
  expect(failures).toEqual([])
  await until(() => Math.min(done('billed').length, done('mailed').length) >= load.placed)
  for (const name of PARTS) await parts[name].kill('SIGTERM')
  expect(done('billed')).toEqual(range(load.placed))
  expect(done('mailed')).toEqual(range(load.placed))
  expect(all.map(child => child.stderr).join('')).toBe('')
})

test('one command runs the shop', async () => {
  const { code, stdout, stderr } = await sandbox().spawn(NODE, [join(ROOT, 'examples/shop/index.js')]).exited
  expect(stdout).toMatch(/ 0 failed calls\nbilled [1-9]\d*: 0 missed, 0 repeated\nmailed \d+: 0 missed, 0 repeated\n$/)
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
})
