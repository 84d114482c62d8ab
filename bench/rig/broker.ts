import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import type { System } from '../worker/client.ts'
import type { Program } from './program.ts'

const READY = /Server is ready|Ready to accept connections|Server startup complete|ready: NATS/

/**
 * The command for a system's broker, if it has one. The settings are the defaults, except that a subscriber that falls
 * behind is buffered for instead of being cut off, and that Redis takes no snapshots.
 */
export function brokerCommand(system: System, host: string, port: number, dir: string): string[] | undefined {
  if (system === 'redis' || system === 'bullmq') {
    const buffering = ['--client-output-buffer-limit', 'pubsub 0 0 0']
    return ['redis-server', '--bind', host, '--port', String(port), '--save', '', '--dir', dir, ...buffering]
  }
  if (system !== 'nats' && system !== 'jetstream') return undefined
  const settings = join(dir, 'nats.conf')
  writeFileSync(settings, 'max_pending: 2GB\nwrite_deadline: "120s"\n')
  const storage = system === 'jetstream' ? ['--jetstream', '--store_dir', dir] : []
  return ['nats-server', '--config', settings, '--addr', host, '--port', String(port), ...storage]
}

export function brokerReady(broker: Program): Promise<void> {
  return new Promise((resolve, reject) => {
    let output = ''
    const read = (chunk: Buffer): void => {
      output = (output + chunk).slice(-4096)
      if (READY.test(output)) resolve()
    }
    broker.child.stdout?.on('data', read)
    broker.child.stderr?.on('data', read)
    void broker.ended.then(how => reject(new Error(`${how}. Is it installed? ${output}`)))
  })
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}
