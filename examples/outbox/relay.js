// Publishes the outbox. A row is deleted only once a store has its event, so a relay that dies publishes some rows again.
// They have the same id, and make no second job, as long as a relay is back within the queue's dedupeWindow.
import { setTimeout as sleep } from 'node:timers/promises'
import { createNode } from 'shoalmesh'
import { connect } from './database.js'

const [db, node] = await Promise.all([connect(), createNode({ name: 'relay' })])
const stopping = new AbortController()
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopping.abort())

while (!stopping.signal.aborted) {
  const { rows } = await db.query('SELECT * FROM outbox ORDER BY position LIMIT 20')
  if (rows.length === 0) {
    await sleep(100)
    continue
  }
  await Promise.all(
    rows.map(({ id, subject, data }) => node.publish(subject, data, { id, stored: true, timeout: 60_000 })),
  )
  console.log(`published ${rows.length}`)
  await db.query('DELETE FROM outbox WHERE position = ANY($1)', [rows.map(({ position }) => position)])
}
await Promise.all([node.close(), db.end()])
