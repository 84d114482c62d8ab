import { createServer, type Server } from 'node:http'
import { prometheusMetrics } from '@shoal/node/api/metrics.ts'
import type { Stats } from '@shoal/node/api/reports.ts'

const MAX_CONNECTIONS = 64

export interface Observed {
  stats(): Stats
  /** What is wrong now, if anything. */
  problem(): string | undefined
}

/** Serves `/metrics` for Prometheus, and `/health` for whatever supervises the process. */
export function createMetricsServer(observed: Observed): Server {
  const server = createServer((request, response) => {
    const answer = (status: number, body: string, type = 'text/plain'): void => {
      response
        .writeHead(status, { 'content-type': `${type}; charset=utf-8`, 'x-content-type-options': 'nosniff' })
        .end(body)
    }
    const path = request.url?.split('?')[0]
    if (request.method !== 'GET' && request.method !== 'HEAD') return answer(405, 'Use GET.\n')
    if (path === '/metrics') return answer(200, prometheusMetrics(observed), 'text/plain; version=0.0.4')
    if (path !== '/health' && path !== '/healthz') return answer(404, 'Try /metrics or /health.\n')
    const problem = observed.problem()
    answer(problem ? 503 : 200, `${problem ?? 'ok'}\n`)
  })
  server.maxConnections = MAX_CONNECTIONS
  return server
}
