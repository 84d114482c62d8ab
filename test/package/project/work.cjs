// What every toolchain must manage. Each is given the entry point as it loads it.

/** A link that loses its first bytes comes up only after a timeout of 10 s. */
const STALL_SECONDS = 9

exports.publish = async ({ createTestMesh }) => {
  const mesh = await createTestMesh()
  try {
    const start = process.uptime()
    const [a, b] = [await mesh.node(), await mesh.node()]
    if (process.uptime() - start > STALL_SECONDS) return 'stalled'
    const orders = await a.subscribe('orders.*')
    await b.publish('orders.new', { id: 7, at: new Date(5), bytes: new Uint8Array(200_000) })
    for await (const { data } of orders) return [data.id, data.at.getTime(), data.bytes.length]
  } finally {
    await mesh.close()
  }
}

/** The first try at the second event fails, so this also needs the timer of a retry. */
exports.durable = async ({ createTestMesh }) => {
  const mesh = await createTestMesh()
  try {
    await mesh.store()
    const seen = []
    for (const id of [1, 2]) {
      const shop = await mesh.node()
      await shop.publish('orders.new', id, { stored: true })
      await shop.close()
      const billing = await mesh.node()
      billing.on('error', () => {})
      await new Promise((resolve, reject) => {
        const handle = event => {
          if (seen.push(event.data) === 2) throw new Error('busy')
          resolve()
        }
        billing.subscribe('orders.*', handle, { durable: 'billing', from: 'start' }).catch(reject)
      })
      await billing.close()
    }
    return seen
  } finally {
    await mesh.close()
  }
}
