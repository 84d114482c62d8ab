import { generateKey } from '@shoal/node'
import { expect, test } from 'vitest'
import { sandbox } from '../processes.ts'
import { PATIENTLY, embedded, embeddedStore, jsonLines, serving } from './mesh.ts'

async function meshWithSubscriber(options = {}) {
  const box = sandbox()
  const node = await embedded(box, { name: 'billing', ...options })
  node.on('error', () => {})
  await node.subscribe('orders.*.created', () => {})
  return { box, node, why: (...args) => box.cli(['why', ...args]).exited }
}

test('a healthy subject: the subscriber, its lane and the store', async () => {
  const { box, node, why } = await meshWithSubscriber()
  await embeddedStore(box, { subjects: ['orders.>'] })
  const { code, stdout } = await why('orders.eu.created')
  expect(stdout).toMatch(/billing \(.*\) on orders.\*.created, over (datagram|stream): up to date/)
  expect(stdout).toMatch(/keeper \(.*\) keeps orders.>/)
  expect(code).toBe(0)

  expect(jsonLines((await box.cli(['peers', '--json']).exited).stdout)).toMatchObject([
    { id: node.id, name: 'billing', address: node.address, patterns: ['orders.*.created'], answered: true },
    { name: 'keeper', stores: ['orders.>'] },
  ])
})

test('a mistyped subject', async () => {
  const { code, stdout } = await (await meshWithSubscriber()).why('orders.eu.craeted')
  expect(stdout).toMatch(/^Nobody subscribes/)
  expect(stdout).toMatch(/billing .* wants "created" where the subject has "craeted"/)
  expect(code).toBe(1)
})

test('no store for a subject', async () => {
  const { box, why } = await meshWithSubscriber()
  await embeddedStore(box, { subjects: ['prices.>'] })
  expect((await why('orders.eu.created')).stdout).toMatch(/No store keeps orders.eu.created/)
})

test('a wrong key', async () => {
  const { node, why } = await meshWithSubscriber({ key: generateKey() })
  const { code, stdout } = await why('orders.eu.created', '--key', generateKey())
  expect(stdout).toContain(`${node.address} has a different key`)
  expect(code).toBe(1)
})

test('a wrong mesh name, on one host and by address', async () => {
  const { node, why } = await meshWithSubscriber({ mesh: 'production' })
  expect((await why('orders.eu.created', '--mesh', 'prod')).stdout).toMatch(
    /1 node in the mesh "production". If "prod" is the wrong mesh/,
  )
  expect((await why('orders.eu.created', '--peers', node.address)).stdout).toContain(
    `${node.address} is in another mesh`,
  )
})

test.each(['just now', 'so long that the mesh has given it up'])('a subscriber frozen %s, and its lag', async when => {
  const box = sandbox()
  const publisher = await embedded(box, { name: 'shop' })
  const sub = await serving(box, ['sub', 'orders.>', '--name', 'sleepy'])
  await publisher.publish('orders.eu', 0)
  await publisher.flush()
  sub.signal('SIGSTOP')
  for (let n = 1; n <= 25; n++) await publisher.publish('orders.eu', n)
  if (when !== 'just now') await expect.poll(() => publisher.peers(), PATIENTLY).toEqual([])
  const { code, stdout } = await box.cli(['why', 'orders.eu']).exited
  expect(stdout).toMatch(/^sleepy .* frozen/)
  expect(stdout).toMatch(/sleepy .* is 25 events behind shop/)
  expect(code).toBe(1)
})

test('a frozen node that nobody else can speak for', async () => {
  const box = sandbox()
  const sub = await serving(box, ['sub', 'orders.>'])
  sub.signal('SIGSTOP')
  const [address] = /127[\d.:]+/.exec(sub.stderr)
  expect((await box.cli(['why', 'orders.eu']).exited).stdout).toMatch(new RegExp(`${address} .*frozen`))
})

test('with no peers it says what it tried', async () => {
  const box = sandbox()
  const gone = await embedded(box)
  await gone.close()
  const { stdout } = await box.cli(['why', 'a', '--peers', gone.address]).exited
  expect(stdout).toContain(`Looked for the mesh "default" on this host (through ${box.home}), at ${gone.address}.`)
  expect(stdout).toContain(`${gone.address} is unreachable`)
})
