// Runs the shop under load, replaces each of its processes as a deploy would, and counts what was done.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

const dir = await mkdtemp(join(tmpdir(), 'shop-'))
const done = { billed: [], mailed: [] }
const children = []
process.on('exit', () => children.forEach(child => child.kill()))

async function start(name) {
  const file = fileURLToPath(new URL(`${name}.js`, import.meta.url))
  const env = { PATH: process.env.PATH, SHOAL_HOME: join(dir, 'home') }
  const child = spawn(process.execPath, [file, join(dir, 'data')], { env, stdio: ['ignore', 'pipe', 'inherit'] })
  children.push(child)
  const closed = once(child, 'close')
  const part = { stop: () => (child.kill('SIGTERM'), closed) }
  return new Promise((resolve, reject) => {
    void closed.then(() => reject(new Error(`${name} ended`)))
    createInterface(child.stdout).on('line', line => {
      const [word, id, url] = line.split(' ')
      if (word === 'started') part.url = url
      else if (word === 'ready') resolve(part)
      else done[word].push(id)
    })
  })
}

const names = ['api', 'billing', 'worker', 'store']
const parts = Object.fromEntries(await Promise.all(names.map(async name => [name, await start(name)])))
console.log(`started ${names.join(', ')}`)

let orders = 0
let failed = 0
const closing = new AbortController()
const calls = new Set()
async function call(path, options) {
  const status = fetch(parts.api.url + path, options).then(response => response.text().then(() => response.ok))
  calls.add(status)
  if (!(await status)) failed++
  calls.delete(status)
}
async function shop() {
  while (!closing.signal.aborted) {
    await call('/prices/tea')
    await call('/orders', { method: 'POST', body: JSON.stringify({ id: ++orders, item: 'tea' }) })
  }
}
const customers = Array.from({ length: 8 }, shop)

for (const name of names) {
  await sleep(500)
  const old = parts[name]
  // Two stores cannot share a directory. Every other part overlaps with its replacement.
  if (name === 'store') await old.stop()
  parts[name] = await start(name)
  await Promise.all(calls)
  await old.stop()
  console.log(`replaced ${name}`)
}

closing.abort()
await Promise.all(customers)
for (let tries = 0; tries < 200 && Math.min(done.billed.length, done.mailed.length) < orders; tries++) await sleep(50)
for (const name of names) await parts[name].stop()
await rm(dir, { recursive: true })

console.log(`${orders} orders, ${failed} failed calls`)
for (const [what, ids] of Object.entries(done)) {
  const distinct = new Set(ids).size
  console.log(`${what} ${distinct}: ${orders - distinct} missed, ${ids.length - distinct} repeated`)
  if (failed > 0 || distinct !== orders || ids.length !== orders) process.exitCode = 1
}
