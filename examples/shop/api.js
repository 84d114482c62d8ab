// The HTTP API: GET /prices/ITEM asks a worker, and POST /orders answers once the order is on a store's disk.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { createNode } from 'shoalmesh'

const node = await createNode({ name: 'api' })

async function serve(request) {
  const [, kind, item] = request.url.split('/')
  if (request.method === 'GET' && kind === 'prices') return [200, (await node.request('price.get', item)).data]
  if (request.method !== 'POST' || kind !== 'orders') return [404, 'no such page']
  const order = await json(request)
  await node.publish('orders.created', order, { stored: true, timeout: 30_000 })
  return [201, order]
}

function statusOf(error) {
  return error instanceof SyntaxError ? 400 : error.cause?.code === 'NO_SUCH_ITEM' ? 404 : 503
}

const server = createServer(async (request, response) => {
  const [status, body] = await serve(request).catch(error => [statusOf(error), error.message])
  response.writeHead(status, { 'content-type': 'application/json', connection: 'close' }).end(JSON.stringify(body))
})
await once(server.listen(Number(process.env.PORT ?? 0), '127.0.0.1'), 'listening')
// The server closes first, as the calls that it holds still need the node.
process.once('SIGTERM', () => server.close(() => node.close()))
console.log(`started at http://127.0.0.1:${server.address().port}`)
console.log('ready')
