// What one build has stored is whole for the other: in the same directory, and in a replica.
import { expect, test } from 'vitest'
import { range } from '../mesh.ts'
import { MixedMesh, PATIENTLY, stop, type Actor } from './mixed-mesh.ts'
import { DIRECTIONS } from './release.ts'

/** Leaves events, a transaction, values, a cursor at order 99, four waiting jobs and a dead letter. */
async function fill(writer: Actor) {
  await writer.run(async node => {
    const stored = { stored: true }
    const order = id => node.publish('orders.new', { id }, { ...stored, key: `k${id}`, headers: { id: `${id}` } })
    const orders = from => Promise.all(Array.from({ length: 100 }, (_, n) => order(from + n)))
    await orders(0)
    let billing
    await new Promise(resolve => {
      const bill = ({ data }) => void (data.id === 99 && resolve(0))
      billing = node.subscribe('orders.>', bill, { durable: 'billing', from: 'start' })
    })
    await (await billing).close()
    await orders(100)

    await node.transaction(tx => ['a', 'b', 'c'].forEach(part => tx.publish(`misc.${part}`, part)), stored)
    await node.publish('misc.rich', new Map([[2n ** 70n, new Set([new Date(5)])]]), stored)
    await node.publish('misc.large', Buffer.alloc(300_000, 'xy'), stored)
    for (const [name, price] of Object.entries({ a: 1, b: 2, c: 3 }))
      await node.publish(`prices.${name}`, price, { ...stored, retain: true })
    await node.publish('prices.a', 4, { ...stored, retain: true })
    await node.retract('prices.b', stored)

    const queue = await node.queue('mail', { subjects: ['mail.>'], maxAttempts: 7 })
    for (let n = 0; n < 6; n++) await node.publish('mail.send', n, stored)
    await (await queue.get()).ack()
    await (await queue.get()).reject('no such address')
  })
  await writer.close()
}

/** Checks all of that, and uses it up. */
async function expectWhole(reader: Actor) {
  await reader.run(async (node, state) => {
    const { inspect } = process.getBuiltinModule('node:util')
    Object.assign(state, { orders: [], misc: [], billed: [] })
    const show = data =>
      Buffer.isBuffer(data) ? data.equals(Buffer.alloc(300_000, 'xy')) : inspect(data, { breakLength: Infinity })
    const start = { from: 'start' }
    await node.subscribe('orders.>', ({ data, key, headers }) => state.orders.push([data.id, key, headers.id]), start)
    await node.subscribe('misc.>', ({ data }) => state.misc.push(show(data)), start)
    await node.subscribe('orders.>', ({ data }) => state.billed.push(data.id), { ...start, durable: 'billing' })
  })
  await reader
    .poll((_, state) => state)
    .toEqual({
      problems: [],
      orders: range(200).map(id => [id, `k${id}`, `${id}`]),
      misc: ["'a'", "'b'", "'c'", 'Map(1) { 1180591620717411303424n => Set(1) { 1970-01-01T00:00:00.005Z } }', true],
      billed: range(100, 100),
    })

  const values = await reader.run(async node => {
    const found = {}
    for await (const { type, event } of await node.watch('prices.>')) {
      if (type === 'end') return found
      if (event) found[event.subject] = event.data
    }
  })
  expect(values).toEqual({ 'prices.a': 4, 'prices.c': 3 })

  const { info, dead } = await reader.run(async (node, state) => {
    const queue = await node.queue('mail')
    const before = { info: await queue.info(), dead: await queue.deadLetters() }
    state.jobs = []
    await queue.redrive()
    await queue.consume(({ data }) => state.jobs.push(data))
    return before
  })
  expect(info).toMatchObject({ subjects: ['mail.>'], maxAttempts: 7, ready: 4, inFlight: 0, dead: 1, lost: 0 })
  expect(dead).toMatchObject([{ data: 1, error: 'no such address' }])
  await reader.poll((_, state) => state.jobs.toSorted()).toEqual([1, 2, 3, 4, 5])
  await reader.close()
}

test.for(DIRECTIONS)('a directory that the %s build wrote opens whole on the %s one', async ([from, to]) => {
  const mesh = new MixedMesh()
  const [written, writer] = await Promise.all([mesh.store(from, 'data'), mesh.node(from)])
  await fill(writer)
  await stop(written)

  const exported = await mesh.output(from, 'store', 'export', '--dir', 'data')
  expect(exported.split('\n').length).toBeGreaterThan(215)
  expect((await mesh.output(to, 'store', 'export', '--dir', 'data')) === exported).toBe(true)
  const store = await mesh.store(to, 'data')
  await expectWhole(await mesh.node(to))
  await stop(store)
  for (const build of [from, to])
    expect(await mesh.output(build, 'store', 'verify', '--dir', 'data')).toContain('0 damaged, 0 gaps')
})

test.for(DIRECTIONS)('so does that of a %s store that was killed, on the %s build', async ([from, to]) => {
  const mesh = new MixedMesh()
  const [written, writer] = await Promise.all([mesh.store(from, 'data'), mesh.node(from)])
  await writer.run(async (node, state) => {
    state.confirmed = 0
    const publish = async () => {
      for (;;)
        state.confirmed = await node.publish('n', state.confirmed, { stored: true }).then(() => state.confirmed + 1)
    }
    publish().catch(() => {})
  })
  await writer.poll((_, state) => state.confirmed).toBeGreaterThan(50)

  // Neither build takes a directory from the other's running store, or reads its file.
  const [second, looker] = await Promise.all(
    [['store'], ['store', 'verify']].map(words => mesh.cli(to, ...words, '--dir', 'data').exited),
  )
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('STORE_IN_USE') })
  expect(looker).toMatchObject({ code: 1, stderr: expect.stringMatching(/STORE_IN_USE|MDB_VERSION_MISMATCH/) })

  await written.kill()
  const confirmed = await writer.run((_, state) => state.confirmed)
  await writer.child.kill()

  await mesh.store(to, 'data')
  const replayed = await mesh.output(to, 'sub', 'n', '--from', 'start', '--count', `${confirmed}`, '--json')
  expect(replayed.match(/(?<="data":)\d+/g).map(Number)).toEqual(range(confirmed))
})

test.for(DIRECTIONS)('all that a %s store holds is copied by a new %s replica', async ([from, to]) => {
  const mesh = new MixedMesh()
  const [original, writer] = await Promise.all([mesh.store(from, 'original'), mesh.node(from)])
  await fill(writer)
  const [replica, reader] = await Promise.all([mesh.store(to, 'replica'), mesh.node(from)])
  const holdings = () =>
    reader.run(async node =>
      (await node.survey()).flatMap(({ store }) => (store ? [[store.events, store.durables[0]?.backlog]] : [])),
    )
  await expect.poll(holdings, PATIENTLY).toEqual(Array(2).fill([216, 100]))
  await stop(original)
  await expectWhole(reader)
  await stop(replica)
})
