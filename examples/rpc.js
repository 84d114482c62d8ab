// Two servers share the requests of a group. The caller can tell a failure from nobody listening.
import { createNode } from 'shoalmesh'

const mesh = 'example-rpc'
const prices = new Map([['AAPL', 187]])

function answer(event) {
  if (!prices.has(event.data)) throw new Error(`no such symbol: ${event.data}`)
  return event.respond(prices.get(event.data))
}

const servers = [await createNode({ mesh }), await createNode({ mesh })]
for (const server of servers) await server.subscribe('price.get', answer, { group: 'pricers' })

const client = await createNode({ mesh })
console.log((await client.request('price.get', 'AAPL')).data)
await client.request('price.get', 'XYZ').catch(error => console.log(error.message))
await client.request('volume.get', 'AAPL').catch(error => console.log(error.code))

for (const node of [client, ...servers]) await node.close()
