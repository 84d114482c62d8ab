// Places orders: node order.js [COUNT]. An order and its event are one transaction, so there is never just one of them.
import { connect } from './database.js'

const db = await connect()
for (let left = Number(process.argv[2] ?? 1); left > 0; left--) {
  await db.query('BEGIN')
  const { rows } = await db.query('INSERT INTO orders (item) VALUES ($1) RETURNING *', ['tea'])
  await db.query('INSERT INTO outbox (subject, data) VALUES ($1, $2)', ['orders.created', rows[0]])
  await db.query('COMMIT')
  console.log(`placed ${rows[0].id}`)
}
await db.end()
