import { expect, test } from 'vitest'
import { until } from '../mesh.ts'
import { sandbox } from '../processes.ts'
import { embedded, embeddedStore, jsonLines } from './mesh.ts'

async function stuckMesh() {
  const box = sandbox()
  await embeddedStore(box)
  const node = await embedded(box, { name: 'billing' })
  const seen = []
  let failures = 0
  node.on('error', () => failures++)
  const bill = ({ data }) => (data === 'bad' ? Promise.reject(new Error('no such \u001b card')) : seen.push(data))
  const subscribe = () => node.subscribe('orders.>', bill, { durable: 'billing' })
  const subscription = await subscribe()
  for (const data of ['bad', 'good']) await node.publish('orders.eu', data, { stored: true })
  await until(() => failures > 0)
  return { seen, subscribe, subscription, run: (...args) => box.cli(args).exited }
}

test('why, top and the list of durables show a stuck event, and skip moves past it', async () => {
  const { seen, run } = await stuckMesh()
  const [why, top, list] = await Promise.all([run('why', 'orders.us'), run('top', '--once'), run('store', 'durables')])
  expect(why.stdout).toMatch(
    /^The durable name billing .* stuck at event 1 .* on orders.eu, .* \d+ times?: no such \\u001b/,
  )
  expect(why.code).toBe(1)
  expect(top.stdout).toMatch(/^billing +stuck /m)
  expect(top.stdout).toMatch(/^billing +orders.eu +\w+:1 +\d+ +no such \\u001b card$/m)
  expect(list.stdout).toMatch(/^billing .* stuck$/m)

  expect(await run('store', 'durables', 'skip', 'billing')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^skipped event 1/),
  })
  await until(() => seen.length > 0)
  const again = await run('store', 'durables', 'skip', 'billing')
  expect([again.code, again.stderr]).toEqual([1, expect.stringContaining('nothing was skipped')])
})

test('skip takes one event off a name that nobody holds, and prints it', async () => {
  const { seen, subscribe, subscription, run } = await stuckMesh()
  await subscription.close()
  const { code, stdout } = await run('store', 'durables', 'skip', 'billing')
  expect([code, jsonLines(stdout)]).toMatchObject([0, [{ data: 'bad' }]])
  await subscribe()
  await until(() => seen.length > 0)
  expect(seen).toEqual(['good'])
})

test('a busy worker has a rate, and an arrow from its store', async () => {
  const box = sandbox()
  const store = await embeddedStore(box)
  const worker = await embedded(box, { name: 'worker' })
  const queue = await worker.queue('work', { subjects: ['job'] })
  await queue.consume(() => void worker.publish('job').catch(() => {}))
  await worker.publish('job')
  const [{ nodes, routes }] = jsonLines((await box.cli(['top', '--once', '--json']).exited).stdout)
  expect(nodes.find(({ name }) => name === 'worker').receiveRate).toBeGreaterThan(0)
  expect(routes).toContainEqual(expect.objectContaining({ from: store.id, to: worker.id, label: 'jobs of work' }))
})

test('sub takes several patterns, and warns of a # among them', async () => {
  const box = sandbox()
  const sub = box.cli(['sub', 'orders.#', 'prices.*', '--count', '1'])
  await sub.ready()
  await (await embedded(box)).publish('prices.tea', 4)
  const { stdout, stderr } = await sub.exited
  expect([stdout, stderr]).toEqual(['prices.tea 4\n', expect.stringContaining('"#" matches only itself')])
})
