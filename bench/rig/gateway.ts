import { join } from 'node:path'
import { rabbitMqCommands } from '../../test/gateway/rabbitmq.ts'
import type { System } from '../worker/client.ts'
import { ROOT } from './prepare.ts'

export interface Servers {
  /** To start in this order. The last is the one that clients connect to. */
  commands: string[][]
  env: NodeJS.ProcessEnv
  port: number
}

/** The gateway, with a store in its process for AMQP, or RabbitMQ. Both keep to loopback. */
export async function gatewayServers(
  system: System,
  port: number,
  dir: string,
  profileDir?: string,
): Promise<Servers | undefined> {
  if (system === 'rabbitmq') {
    const { epmd, server, ...rest } = await rabbitMqCommands(dir)
    return { commands: [epmd, server], ...rest }
  }
  if (system !== 'gateway-nats' && system !== 'gateway-amqp') return undefined
  const profile = profileDir
    ? ['--cpu-prof', `--cpu-prof-dir=${profileDir}`, `--cpu-prof-name=${system}.cpuprofile`]
    : []
  const flags =
    system === 'gateway-nats'
      ? ['--port', `${port}`, '--max-pending', '2GB']
      : ['--port', '0', '--amqp', `${port}`, '--dir', join(dir, 'store')]
  return {
    commands: [[process.execPath, ...profile, join(ROOT, 'dist', 'cli.js'), 'gateway', ...flags]],
    env: {},
    port,
  }
}
