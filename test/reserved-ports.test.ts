// Windows reserves runs of ports for one protocol, and hands out free ones in sequence. Both are mocked here.
import { Socket } from 'node:dgram'
import { Server } from 'node:net'
import { afterEach, expect, test, vi } from 'vitest'
import { mesh } from './mesh.ts'

afterEach(() => void vi.restoreAllMocks())

function reserve(isReserved: (port: number) => boolean): void {
  const { listen } = Server.prototype
  vi.spyOn(Server.prototype, 'listen').mockImplementation(function (this: Server, options: any, ...rest: any[]) {
    if (!isReserved(options.port)) return listen.call(this, options, ...rest)
    process.nextTick(() => this.emit('error', new Error(`listen EACCES: permission denied 127.0.0.1:${options.port}`)))
    return this
  })
}

test('a free UDP port in a run that is reserved for TCP is given up for one far away', async () => {
  const [first, last] = [50_000, 52_000]
  let next = first
  const { bind } = Socket.prototype
  vi.spyOn(Socket.prototype, 'bind').mockImplementation(function (this: Socket, options: any, done: any) {
    return bind.call(this, { ...options, port: options.port || next++ }, done)
  })
  reserve(port => port >= first && port <= last)
  const { node } = mesh({ multicast: false })
  const [a, b] = [await node(), await node()]
  await a.subscribe('x', event => event.respond('heard'))
  expect([next > first, (await b.request('x')).data]).toEqual([true, 'heard'])
})

test('a port that was asked for is not changed, and tries come to an end', async () => {
  reserve(() => true)
  const { node } = mesh({ lanes: ['stream'] })
  await expect(node()).rejects.toThrow(/50 ports were refused/)
  vi.spyOn(process, 'platform', 'get').mockReturnValue('win32')
  await expect(node({ listen: '127.0.0.1:50001' })).rejects.toThrow(/:50001 \(EACCES\). Windows may have reserved it/)
})
