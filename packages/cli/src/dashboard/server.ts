import { readFileSync } from 'node:fs'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Node } from '@shoal/node'
import { reportFailure } from '../failure.ts'
import type { Observer } from '../inspect/observer.ts'
import { listen } from '../listen.ts'
import { Stream } from './stream.ts'
import { tail } from './tail.ts'

const REFRESH_MS = 1000
const MAX_CONNECTIONS = 64

/** Any port, so that it works through an SSH tunnel. A name that an outside page has pointed here is refused. */
const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
}

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/page.js', 'page.js', 'text/javascript'],
  ['/page.css', 'page.css', 'text/css'],
] as const

export interface Dashboard {
  address: string
  close(): void
}

/** Serves the page on loopback. The mesh is surveyed only while a page is open. */
export async function startDashboard(node: Node, observer: Observer, port: number): Promise<Dashboard> {
  const files = new Map<string, { type: string; body: Buffer }>(
    FILES.map(([path, name, type]) => [
      path,
      { type, body: readFileSync(new URL(`./dashboard/${name}`, import.meta.url)) },
    ]),
  )
  const viewers = new Set<Stream>()
  let surveying = false

  async function view(stream: Stream): Promise<void> {
    viewers.add(stream)
    void stream.closed.then(() => viewers.delete(stream))
    if (surveying) return
    surveying = true
    while (viewers.size > 0) {
      const [overview] = await Promise.all([observer.look().catch(reportFailure), sleep(REFRESH_MS, 0, { ref: false })])
      if (overview) for (const viewer of viewers) viewer.send('overview', overview)
    }
    surveying = false
  }

  function route(request: IncomingMessage, response: ServerResponse): void {
    const answer = (status: number, body: string | Buffer, type = 'text/plain'): void => {
      response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(body)
    }
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value)
    if (!LOOPBACK_HOST.test(request.headers.host ?? ''))
      return answer(403, 'Open this page as localhost or 127.0.0.1.\n')
    if (request.method !== 'GET') return answer(405, 'The dashboard is read-only.\n')
    const [, path = '', query] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? []
    const file = files.get(path)
    if (file) return answer(200, file.body, file.type)
    if (path !== '/overview' && path !== '/tail') return answer(404, 'There is no such page.\n')
    if (fromAnotherSite(request)) return answer(403, "Only the dashboard's own page may read this.\n")
    const stream = new Stream(response)
    void (path === '/tail' ? tail(node, new URLSearchParams(query).get('pattern') ?? '', stream) : view(stream))
  }

  const server = createServer(route)
  server.maxConnections = MAX_CONNECTIONS
  return {
    address: await listen(server, { host: '127.0.0.1', port }, '--port'),
    close() {
      viewers.clear()
      server.close().closeAllConnections()
    },
  }
}

/** Another site could not read the answer, but it could make the dashboard subscribe. */
function fromAnotherSite({ headers }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site']
  if (site !== undefined && site !== 'same-origin' && site !== 'none') return true
  return headers.origin !== undefined && headers.origin !== `http://${headers.host}`
}
