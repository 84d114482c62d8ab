// Quotes prices, and sends a receipt for each order. Any number of copies share the work.
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'shoalmesh'

const PRICES = new Map([
  ['tea', 4],
  ['cake', 6],
])

const node = await createNode({ name: 'worker' })
process.once('SIGTERM', () => node.close())
console.log('started')

async function quotePrice({ data: item, respond, signal }) {
  await sleep(20, undefined, { signal }) // stands for a query
  if (!PRICES.has(item)) throw Object.assign(new Error(`we do not sell ${item}`), { code: 'NO_SUCH_ITEM' })
  await respond(PRICES.get(item))
}

async function sendReceipt({ data }) {
  await sleep(20) // stands for a mail server
  console.log(`mailed ${data.id}`)
}

await node.subscribe('price.get', quotePrice, { group: 'pricers', concurrency: 50 })
const receipts = await node.queue('receipts', { subjects: ['orders.created'], from: 'start', timeout: 60_000 })
await receipts.consume(sendReceipt, { concurrency: 10 })
console.log('ready')
