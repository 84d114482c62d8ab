// The brokers that the frameworks' own transports need, on loopback.
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { findTool, type Sandbox } from '../processes.ts'

export const REDIS = findTool('redis-server')
export const NATS = findTool('nats-server')

export async function startRedis(box: Sandbox): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  await box.spawn(REDIS!, ['--bind', '127.0.0.1', '--port', String(port), '--save', '']).line(/Ready to accept/)
  return port
}

export async function startNats(box: Sandbox): Promise<string> {
  const server = box.spawn(NATS!, ['--addr', '127.0.0.1', '--port', '-1'])
  await server.line(/Server is ready/)
  return /client connections on (\S+)/.exec(server.stderr)![1]
}
