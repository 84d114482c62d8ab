import { defineEvent } from '@shoal/node'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { code, heard, range, simulated } from './mesh.ts'

const bytesReceived = (node: any) =>
  Object.values<any>(node.stats().lanes).reduce((sum, lane) => sum + lane.bytesReceived, 0)

const ORDERS = [
  { price: 50, region: 'eu', buyer: { tier: 'gold' } },
  { price: 150, region: 'us', coupon: 'x' },
  { price: 250, region: 'asia', buyer: { tier: 'plain' } },
]
const FILTERS: [object, number[]][] = [
  [{ region: 'us' }, [150]],
  [{ price: { $gt: 50, $lte: 250 } }, [150, 250]],
  [{ region: { $in: ['eu', 'asia'] } }, [50, 250]],
  [{ coupon: { $exists: false } }, [50, 250]],
  [{ $and: [{ price: { $lt: 200 } }, { $not: { region: 'eu' } }] }, [150]],
  [{ $or: [{ 'buyer.tier': 'gold' }, { coupon: 'x' }] }, [50, 150]],
]

simulated('a filter selects the same events live and out of a store', async world => {
  await world.store()
  const [publisher, node] = [await world.node(), await world.node()]
  const subscribeAll = (options: object) =>
    Promise.all(
      FILTERS.map(async ([where]) => {
        const prices: number[] = []
        await node.subscribe('order', (event: any) => prices.push(event.data.price), { where, ...options })
        return prices
      }),
    )
  const live = await subscribeAll({})
  for (const order of ORDERS) await publisher.publish('order', order, { stored: true })
  await publisher.close()
  const replayed = await subscribeAll({ from: 'start' })
  await world.sleep(1000)
  for (const seen of [live, replayed]) expect(seen).toEqual(FILTERS.map(([, prices]) => prices))
})

simulated('a filter that is code, or too large, is refused', async world => {
  const node = await world.node()
  for (const where of [() => true, { a: /x/ }, { $where: 'true' }, { a: { $in: range(2000) } }])
    await expect(node.subscribe('a', () => {}, { where })).rejects.toEqual(code('INVALID_FILTER'))
})

simulated('a store sends only what passes the filter', async world => {
  await world.store()
  const publisher = await world.node()
  for (const n of range(3000)) await publisher.publish('tick', { n, padding: 'x'.repeat(100) })
  await publisher.close()
  const replay = async (count: number, where?: object) => {
    const node = await world.node()
    const before = bytesReceived(node)
    let seen = 0
    await node.subscribe('tick', () => seen++, { from: 'start', where })
    await world.until(() => seen === count)
    return bytesReceived(node) - before
  }
  expect((await replay(30, { n: { $lt: 30 } })) / (await replay(3000))).toBeLessThan(0.05)
})

simulated('waiting events come by priority only to a subscription that asks for it', async world => {
  const [node, publisher] = [await world.node(), await world.node()]
  const subscribe = async (options: object) => {
    const seen: number[] = []
    await node.subscribe('a', (event: any) => (seen.push(event.data), world.sleep(100)), options)
    return seen
  }
  const [urgent, plain] = [await subscribe({ byPriority: true }), await subscribe({})]
  await world.sleep(10)
  for (const [n, priority] of [0, 1, undefined, 9, 1, 5].entries()) await publisher.publish('a', n, { priority })
  await world.sleep(1000)
  expect(urgent).toEqual([0, 3, 5, 1, 4, 2])
  expect(plain).toEqual(range(6))
})

const Created = defineEvent('orders.{region}.created', z.object({ region: z.string(), total: z.number().default(0) }))

simulated('a typed event takes its subject from its data, and is checked on publish', async world => {
  const [node, publisher] = [await world.node(), await world.node()]
  const events: any[] = []
  await node.subscribe(Created, (event: any) => events.push(event))
  const invalid = { code: 'INVALID_EVENT', message: expect.stringContaining('total') }
  await expect(publisher.publish(Created, { region: 'eu', total: 'much' })).rejects.toMatchObject(invalid)
  for (const region of ['e.u', '*', '', 'e u'])
    await expect(publisher.publish(Created, { region })).rejects.toEqual(code('INVALID_SUBJECT'))
  await publisher.publish(Created, { region: 'eu' })
  await publisher.transaction((tx: any) => tx.publish(Created, { region: 'us', total: 3 }))
  await publisher.flush()
  expect(events).toMatchObject([
    { subject: 'orders.eu.created', data: { region: 'eu', total: 0 } },
    { subject: 'orders.us.created', data: { region: 'us', total: 3 } },
  ])
})

simulated('an invalid event goes to error, not to the handler, and a requester is told', async world => {
  const [node, publisher] = [await world.node(), await world.node()]
  const errors = heard(node, 'error')
  await node.subscribe(Created, (event: any) => event.respond(event.data.total))
  await expect(publisher.request('orders.eu.created', { total: 1 })).rejects.toEqual(code('RESPONDER_FAILED'))
  expect(await publisher.request(Created, { region: 'eu', total: 2 })).toMatchObject({ data: 2 })
  expect(errors).toEqual([code('INVALID_EVENT')])
})

simulated('any Standard Schema will do, an asynchronous one included, and order is kept', async world => {
  const validate = async (value: any) => {
    await world.sleep(50 - value)
    return value % 2 ? { issues: [{ message: 'odd' }] } : { value: value / 2 }
  }
  const Half = defineEvent('half', { '~standard': { version: 1, vendor: 'test', validate } })
  const [node, publisher] = [await world.node(), await world.node()]
  const errors = heard(node, 'error')
  const seen: number[] = []
  await node.subscribe(Half, (event: any) => seen.push(event.data))
  await expect(publisher.publish(Half, 1)).rejects.toEqual(code('INVALID_EVENT'))
  for (const n of range(6)) await publisher.publish('half', n)
  await world.sleep(1000)
  expect(seen).toEqual([0, 1, 2])
  expect(errors).toHaveLength(3)
})

test('defineEvent refuses a bad subject or schema', () => {
  for (const subject of ['a.*', 'a.x{b}', 'a.{b.c}', 'a..b'])
    expect(() => defineEvent(subject, z.number())).toThrow(code('INVALID_SUBJECT'))
  expect(() => defineEvent('a', {} as any)).toThrow(code('INVALID_OPTION'))
})
