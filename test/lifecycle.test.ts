import { createServer } from 'node:net'
import { generateKey } from '@shoal/node'
import { expect, onTestFinished, test } from 'vitest'
import { collect, mesh, range, until } from './mesh.ts'

const SUBSCRIBER = `
  import { createNode } from 'shoalmesh'
  const node = await createNode({ name: 'sleeper' })
  await node.subscribe('>', () => {})
  console.log('ready')`

test('a new process publishes one event and closes, and the subscriber gets it every time', async () => {
  const { node, box, problems } = mesh()
  const { data } = await collect(await node(), 'once')
  const source = `
    import { createNode } from 'shoalmesh'
    const node = await createNode()
    node.publish('once', Number(process.argv[2]))
    await node.close()`
  for (const i of range(4)) {
    const exits = await Promise.all([0, 1].map(j => box.script(source, [String(2 * i + j)]).exited))
    expect(exits).toMatchObject(range(2).map(() => ({ code: 0, stderr: '' })))
    expect(data().toSorted()).toEqual(range(2 * i + 2))
  }
  expect(problems).toEqual([])
})

test('30 nodes start at once, one restarts 20 times, the first dies, and delivery is complete', async () => {
  const { node, box, problems } = mesh()
  const first = box.script(SUBSCRIBER)
  await first.ready()
  const nodes = await Promise.all(range(28).map(() => node()))
  const inboxes = await Promise.all(nodes.map(each => collect(each, 'all.>')))
  const expected: string[] = []
  const publish = (from, subject: string) => (expected.push(subject), from.publish(subject))

  await Promise.all(nodes.map((each, i) => publish(each, `all.start.${i}`)))
  for (const run of range(20)) {
    const restarted = await node()
    await publish(restarted, `all.run.${run}`)
    await restarted.close()
  }
  const leaves = nodes.map(
    each => new Promise(resolve => each.on('leave', peer => peer.name === 'sleeper' && resolve(peer.clean))),
  )
  await first.kill()
  await Promise.all(nodes.map((each, i) => publish(each, `all.after.${i}`)))
  await publish(await node(), 'all.newcomer')

  await until(() => inboxes.every(({ events }) => events.length >= expected.length))
  for (const { events } of inboxes) expect(events.map(event => event.subject).toSorted()).toEqual(expected.toSorted())
  expect(new Set(await Promise.all(leaves))).toEqual(new Set([false]))
  expect(problems).toEqual([])
  await Promise.all(nodes.map(each => each.close()))
}, 120_000)

test('a million publishes in a tight loop arrive whole, within a small heap and the log’s limit', async () => {
  const { box } = mesh()
  const env = { NODE_OPTIONS: '--max-old-space-size=64' }
  const subscriber = box.script(
    `import { createNode } from 'shoalmesh'
    const node = await createNode()
    let next = 0
    node.on('leave', () => (console.log('received', next), node.close()))
    await node.subscribe('n', ({ data }) => void (data[0] === next % 256 && data.length === 128 ? next++ : process.exit(1)))
    console.log('ready')`,
    [],
    { env },
  )
  await subscriber.ready()
  const publisher = box.script(
    `import { createNode } from 'shoalmesh'
    const node = await createNode()
    const payload = new Uint8Array(128)
    let most = 0
    const timer = setInterval(() => (most = Math.max(most, node.stats().logBytes)), 1)
    for (let i = 0; i < 1e6; i++) await node.publish('n', payload.fill(i % 256, 0, 1))
    clearInterval(timer)
    await node.flush()
    await node.close()
    console.log(most)`,
    [],
    { env },
  )
  expect(await publisher.exited).toMatchObject({ code: 0, stderr: '' })
  // The timer ran, so the loop let the event loop turn.
  expect(Number(publisher.stdout)).toBeGreaterThan(0)
  expect(Number(publisher.stdout)).toBeLessThan(65 * 1024 * 1024)
  expect(await subscriber.exited).toMatchObject({ code: 0, stdout: 'ready\nreceived 1000000\n', stderr: '' })
})

test('close in mid-dial returns, and the process exits by itself', async () => {
  const { box } = mesh()
  const sockets: any[] = []
  const mute = createServer(socket => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1')
  onTestFinished(() => void (mute.close(), sockets.forEach(socket => socket.destroy())))
  await until(() => mute.address())
  const child = box.script(`
    import { createNode } from 'shoalmesh'
    const node = await createNode({ peers: ['127.0.0.1:${(mute.address() as any).port}'] })
    console.log(node.attempts()[0].outcome)
    await node.close()`)
  expect(await child.exited).toMatchObject({ code: 0, stdout: 'dialling\n' })
  expect(sockets.length).toBeGreaterThan(0)
})

test('close with a frozen peer ends at its deadline and says so, and the peer, with no listener, warns of its loss', async () => {
  const { box } = mesh()
  const frozen = box.script(SUBSCRIBER)
  await frozen.ready()
  const publisher = box.script(`
    import { createNode } from 'shoalmesh'
    const node = await createNode()
    node.on('error', ({ code, message }) => console.log(code, message))
    // Its farewell must wait in the peer's socket buffer, not behind a full stream.
    while (node.stats().lanes.datagram.eventsSent === 0) await Promise.all([node.publish('x'), node.flush()])
    process.kill(${frozen.pid}, 'SIGSTOP')
    for (let i = 0; i < 1000; i++) await node.publish('x', new Uint8Array(20_000))
    await node.close({ timeout: 1000 })`)
  expect(await publisher.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/^UNFINISHED .*"sleeper"/) })
  frozen.signal('SIGCONT')
  expect(await frozen.line(/LOSS/)).toMatch(/ShoalWarning: Events \d+ to 100\d of publisher \w+ were lost \(gone\)/)
})

test('a node with the wrong key is told so, and receives nothing', async () => {
  const { node, problems } = mesh()
  const inside = await node({ key: generateKey() })
  const outside = await node({ key: generateKey(), peers: [inside.address] })
  const errors: any[] = []
  outside.on('error', error => errors.push(error))
  const [stolen, delivered] = [await collect(outside, '>'), await collect(inside, '>')]
  await inside.publish('secret', 1)
  await outside.publish('forged', 2)
  await Promise.all([inside.flush(), outside.flush()])
  await until(() => errors.length > 0)

  expect(errors[0]).toMatchObject({ code: 'WRONG_KEY', message: expect.stringMatching(/key/) })
  expect([stolen.data(), delivered.data()]).toEqual([[2], [1]])
  expect([inside.peers(), outside.peers()]).toEqual([[], []])
  expect(problems.every(({ code }) => code === 'WRONG_KEY')).toBe(true)
})

test('a publisher whose only seed is too busy to answer keeps its event until the seed does', async () => {
  const { box, node } = mesh()
  const seed = box.script(SUBSCRIBER.replace('() => {}', 'event => console.log(event.data)'))
  await seed.ready()
  seed.signal('SIGSTOP')
  const publisher = await node()
  expect(publisher.peers()).toEqual([])
  await publisher.publish('x', 'kept')
  const closed = publisher.close({ timeout: 30_000 })
  seed.signal('SIGCONT')
  await closed
  expect(await seed.line(/kept/)).toBe('kept')
})
