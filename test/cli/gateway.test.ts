import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { connect as connectSocket } from 'node:net'
import { connect } from '@nats-io/transport-node'
import { expect, onTestFinished, test } from 'vitest'
import { collect } from '../mesh.ts'
import { findTool, ROOT, sandbox } from '../processes.ts'
import { embedded, PATIENTLY } from './mesh.ts'

async function startGateway(...flags) {
  const box = sandbox()
  const node = await embedded(box)
  const gateway = box.cli(['gateway', '--port', '0', ...flags])
  const url = /nats:\S+/.exec(await gateway.ready())[0]
  const client = await connect({ servers: url, reconnect: false })
  onTestFinished(() => client.close())
  return { box, node, gateway, url, client }
}

const text = data => Buffer.from(data).toString()

test('nats.js and an embedded node exchange events and requests', async () => {
  const { node, gateway, client } = await startGateway()
  const { events } = await collect(node, 'in.>')
  await node.subscribe('price.get', event => event.respond({ symbol: text(event.data), price: 1.5 }))
  const messages = []
  client.subscribe('out.>', { callback: (_, message) => messages.push(message) })
  client.subscribe('double', { callback: (_, message) => message.respond(String(message.json().n * 2)) })
  client.publish('in.a', '{"id":1}')
  await client.flush()

  await expect.poll(() => events.length, PATIENTLY).toBe(1)
  expect(events[0].data).toBeInstanceOf(Uint8Array)
  expect(text(events[0].data)).toBe('{"id":1}')

  await node.publish('out.a', { id: 2 }, { headers: { trace: 't' } })
  await node.publish('out.b', 'plain')
  await expect.poll(() => messages.map(message => message.string()), PATIENTLY).toEqual(['{"id":2}', 'plain'])
  expect(messages[0].headers.get('trace')).toBe('t')

  expect((await client.request('price.get', 'ACME', { timeout: 20_000 })).json()).toEqual({
    symbol: 'ACME',
    price: 1.5,
  })
  expect(text((await node.request('double', { n: 21 }, { timeout: 20_000 })).data)).toBe('42')

  await client.close()
  await expect.poll(() => node.peers()[0].patterns, PATIENTLY).toEqual([])
  expect((await gateway.kill('SIGINT')).code).toBe(0)
})

test('--json hands values to the mesh, and a reserved subject is refused without a cut-off', async () => {
  const { node, client } = await startGateway('--json')
  const { events } = await collect(node, 'in')
  const refusal = client.status()[Symbol.asyncIterator]().next()
  client.publish('_SHOAL.x', '1')
  client.publish('in', '{"id": 1}')
  await expect.poll(() => events.map(event => event.data), PATIENTLY).toEqual([{ id: 1 }])
  expect((await refusal).value.error.message).toMatch(/Permissions Violation.*reserved/)
})

const cLibrary = findTool('cc') && existsSync('/usr/include/nats/nats.h')

test.skipIf(!cLibrary)('so do the C client and an embedded node', async () => {
  const { box, node, url } = await startGateway()
  const built = await box.spawn('cc', [`${ROOT}/test/cli/nats-client.c`, '-o', 'client', '-lnats']).exited
  expect(built).toMatchObject({ code: 0 })
  const { events: orders } = await collect(node, 'orders.>')
  await node.subscribe('price.get', event => event.respond({ [text(event.data)]: 1.5 }))
  const program = box.spawn(`${box.dir}/client`, [url])
  await program.ready()
  await node.publish('c.news', { id: 8 })
  expect(text((await node.request('c.ping', null, { timeout: 20_000 })).data)).toBe('pong from C')
  expect(await program.exited).toMatchObject({
    code: 0,
    stdout: 'price {"ACME":1.5}\nnobody 1\nready\nevent {"id":8}\n',
  })
  expect(orders.map(event => event.data)).toEqual([{ id: 7 }])
})

test('a client that stops reading is cut off as a slow consumer, and the others carry on', async () => {
  const { node, gateway, url, client } = await startGateway('--max-pending', '1MiB')
  let healthy = 0
  client.subscribe('flood', { callback: () => healthy++ })
  await client.flush()
  const slow = connectSocket(Number(new URL(url).port), '127.0.0.1').setEncoding('latin1')
  let heard = ''
  slow.on('data', piece => (heard = (heard + piece).slice(-100)))
  slow.write('CONNECT {"verbose":false}\r\nSUB flood 1\r\nPING\r\n')
  await expect.poll(() => heard, PATIENTLY).toContain('PONG')
  slow.pause()

  for (let sent = 1; sent <= 200 && !gateway.stderr.includes('Slow Consumer'); sent++) {
    await node.publish('flood', new Uint8Array(500_000))
    await expect.poll(() => healthy, { ...PATIENTLY, interval: 2 }).toBe(sent)
  }
  await once(slow.resume(), 'close')
  expect(gateway.stderr).toContain('Slow Consumer')
  expect(heard).not.toContain('-ERR')
  await client.flush()
})
