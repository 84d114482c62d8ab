// A test on a mesh of its own. Run it with: node --test examples/testing/billing.js
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { createTestMesh } from 'shoalmesh/testing'

function startBilling(node) {
  const bill = ({ data }) => node.publish('invoices.sent', { order: data.id })
  return node.subscribe('orders.created', bill, { durable: 'billing', from: 'start' })
}

test('billing catches up on an order that it missed', async t => {
  const mesh = await createTestMesh()
  t.after(() => mesh.close())
  await mesh.store()
  const shop = await mesh.node()
  const invoices = await shop.subscribe('invoices.sent')

  await shop.publish('orders.created', { id: 7 }, { stored: true })
  await startBilling(await mesh.node())

  const { value: invoice } = await invoices[Symbol.asyncIterator]().next()
  assert.deepEqual(invoice.data, { order: 7 })
})
