import { once } from 'node:events'
import { connect, createServer, type AddressInfo } from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ClientSocket } from './client-socket.ts'

/** Both ends of a connection whose client does not read, with more sent than the kernel takes. */
async function backedUp() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const client = connect((server.address() as AddressInfo).port, '127.0.0.1').pause()
  const [[socket]] = await Promise.all([once(server, 'connection'), once(client, 'connect')])
  onTestFinished(() => {
    vi.useRealTimers()
    for (const end of [client, socket]) end.destroy()
    server.close()
  })
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const takenBack: number[] = []
  let out!: ClientSocket
  const ended = new Promise(resolve => (out = new ClientSocket(socket, 2 ** 30, resolve)))
  const payload = new Uint8Array(100_000)
  for (let n = 0; n < 300; n++) out.send({ line: 'MSG', payload, takeBack: () => takenBack.push(n) > 0 })
  return { client, socket, ended, takenBack }
}

test('a client that takes nothing for ten seconds is a slow consumer, and each message is read or taken back', async () => {
  const { client, ended, takenBack } = await backedUp()
  vi.advanceTimersByTime(10_000)
  expect(await ended).toBe('Slow Consumer')
  let bytes = 0
  for await (const piece of client) bytes += piece.length
  expect(takenBack.length).toBeGreaterThan(0)
  expect(bytes / 100_007 + takenBack.length).toBe(300)
})

test('a reset takes back what was not written', async () => {
  const { client, socket, ended, takenBack } = await backedUp()
  const written = socket.bytesWritten / 100_007
  client.resetAndDestroy()
  expect(await ended).toBeUndefined()
  expect([takenBack[0], takenBack.length]).toEqual([written, 300 - written])
})
