import { expect, onTestFinished, test } from 'vitest'
import { listen } from '../listen.ts'
import { createMetricsServer } from './metrics-server.ts'

test('the health route follows whether the store can write', async () => {
  const store = { writable: false }
  const server = createMetricsServer(store)
  const address = await listen(server, { host: '127.0.0.1', port: 0 }, '--metrics')
  onTestFinished(() => server.close().closeAllConnections())
  expect((await fetch(`http://${address}/health`)).status).toBe(503)
  store.writable = true
  expect((await fetch(`http://${address}/health`)).status).toBe(200)
})
