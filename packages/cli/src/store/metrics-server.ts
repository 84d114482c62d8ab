import { createServer, type Server } from 'node:http'
import { prometheusMetrics, type Store } from '@shoal/node'

const MAX_CONNECTIONS = 64

/** Serves `/metrics` for Prometheus, and `/health` for whatever supervises the process. */
export function createMetricsServer(store: Store): Server {
  const server = createServer((request, response) => {
    const answer = (status: number, body: string, type = 'text/plain'): void => {
      response
        .writeHead(status, { 'content-type': `${type}; charset=utf-8`, 'x-content-type-options': 'nosniff' })
        .end(body)
    }
    const path = request.url?.split('?')[0]
    if (request.method !== 'GET' && request.method !== 'HEAD') return answer(405, 'Use GET.\n')
    if (path === '/metrics') return answer(200, prometheusMetrics(store), 'text/plain; version=0.0.4')
    if (path !== '/health' && path !== '/healthz') return answer(404, 'Try /metrics or /health.\n')
    if (store.writable) answer(200, 'ok\n')
    else answer(503, 'The store cannot write to its disk.\n')
  })
  server.maxConnections = MAX_CONNECTIONS
  return server
}
