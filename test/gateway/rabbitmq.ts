// Debian's RabbitMQ, with every file in one folder and every port on loopback. The benchmark starts it this way too.
import { once } from 'node:events'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'

/** The script in /usr/sbin would switch to the system's user and folders. */
const SERVER = '/usr/lib/rabbitmq/bin/rabbitmq-server'
const LOOPBACK = '{127,0,0,1}'

export const hasRabbitMq = existsSync(SERVER)
export const RABBITMQ_READY = /Server startup complete/

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map(server => once(server, 'listening')))
  const ports = servers.map(server => (server.address() as AddressInfo).port)
  await Promise.all(servers.map(server => once(server.close(), 'close')))
  return ports
}

/** Start `epmd` first, and then `server`. Otherwise Erlang starts a daemon that outlives the server. */
export async function rabbitMqCommands(parent: string) {
  const [port, epmdPort] = await freePorts(2)
  const dir = join(parent, 'rabbitmq')
  const file = (name: string, text: string): string => {
    writeFileSync(join(dir, name), text)
    return join(dir, name)
  }
  mkdirSync(dir)
  const settings = `listeners.tcp.1 = 127.0.0.1:${port}\nmax_message_size = ${8 * 1024 * 1024}\n`
  const env = {
    HOME: dir,
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: String(epmdPort),
    ERL_FLAGS: `-start_epmd false -kernel inet_dist_use_interface ${LOOPBACK}`,
    RABBITMQ_NODENAME: `rabbit${port}@localhost`,
    RABBITMQ_CONF_ENV_FILE: file('env.conf', ''),
    RABBITMQ_CONFIG_FILE: file('rabbitmq.conf', settings),
    RABBITMQ_ENABLED_PLUGINS_FILE: file('plugins', '[].'),
    RABBITMQ_MNESIA_BASE: join(dir, 'data'),
    RABBITMQ_LOG_BASE: dir,
    RABBITMQ_LOGS: '-',
    // With this the script becomes the server, so one process id ends it.
    RABBITMQ_ALLOW_INPUT: 'true',
    // Named from the start, it does not try its distribution port on every interface.
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: `-noinput -sname rabbit${port}@localhost`,
  }
  return { port, env, epmd: ['epmd', '-address', '127.0.0.1', '-port', String(epmdPort)], server: [SERVER] }
}
