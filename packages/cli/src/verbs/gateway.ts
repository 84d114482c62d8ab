import type { Server } from 'node:net'
import { startGateway } from '@shoal/gateway'
import type { Node } from '@shoal/node'
import { isLoopback } from '@shoal/node/host'
import { ShoalError } from '@shoal/protocol'
import { Option, type Command } from 'commander'
import { version } from '../../../../package.json'
import { reportFailure } from '../failure.ts'
import { examples } from '../flags/examples.ts'
import { addMeshFlags } from '../flags/mesh.ts'
import { parsePort, parseSize } from '../flags/values.ts'
import { reportCutOff } from '../gateway/cut-offs.ts'
import { addStoreFlags, withOwnStore, type OwnStoreFlags } from '../gateway/own-store.ts'
import { collectOrigin, loadTls, type TlsFlags } from '../gateway/transport.ts'
import { registerUserCommands } from '../gateway/user-commands.ts'
import { listen } from '../listen.ts'
import { withNode } from '../session.ts'
import { stopped } from '../stop.ts'
import { say } from '../terminal/output.ts'

interface Flags extends OwnStoreFlags, TlsFlags {
  host: string
  port: number
  amqp?: number
  ws?: number
  origin?: string[]
  users?: string
  token?: string
  json?: boolean
  maxPending: number
}

export function registerGateway(program: Command): void {
  const command = program
    .command('gateway')
    .summary("let NATS clients, RabbitMQ's clients and browsers join the mesh")
    .description('Speak the NATS protocol, also over WebSocket, and AMQP 0-9-1, so that existing clients can join.')
    .enablePositionalOptions()
    .option('--port <number>', 'the port for NATS clients; 0 picks a free one', parsePort, 4222)
    .option('--amqp <port>', "serve RabbitMQ's clients on this port", parsePort)
    .option('--ws <port>', 'serve NATS over WebSocket on this port', parsePort)
    .option('--origin <url>', 'a site whose pages may connect, or *; repeat it (default: loopback)', collectOrigin)
    .option('--host <address>', 'the address for clients; any but loopback needs users or a token', '127.0.0.1')
    .option('--users <file>', 'who may connect, and what each may do')
    .addOption(new Option('--token <token>', 'a token that gives every right').env('SHOAL_GATEWAY_TOKEN'))
    .option('--tls-cert <file>', 'require TLS on every port, with this PEM certificate chain')
    .option('--tls-key <file>', "the certificate's private key")
    .option('--json', 'hand payloads that are JSON to the mesh as values, not as bytes')
    .addOption(
      new Option('--max-pending <size>', 'cut off a client that leaves this much unread')
        .argParser(parseSize)
        .default(64 * 1024 * 1024, '64MiB'),
    )
    .addHelpText(
      'after',
      examples(
        'shoal gateway',
        'shoal gateway --amqp 5672 --ws 8080 --dir data',
        "shoal gateway user add ada --users users.json --publish 'orders.>'",
        'shoal gateway --host 0.0.0.0 --users users.json --tls-cert cert.pem --tls-key key.pem',
      ),
    )
  registerUserCommands(command)
  addMeshFlags(addStoreFlags(command))
    .allowExcessArguments()
    .action((flags: Flags) => {
      const [stray] = command.args
      return stray === undefined ? run(flags) : command.error(`unknown command '${stray}'`)
    })
}

async function run(flags: Flags): Promise<void> {
  const { host, users } = flags
  // An empty variable counts as unset, but `--token "$UNSET"` would open the gateway.
  if (flags.token === '' && process.env.SHOAL_GATEWAY_TOKEN !== '')
    throw new ShoalError('INVALID_OPTION', '--token is empty. Give a token, or leave the flag out.')
  const token = flags.token || undefined
  if (!token && users === undefined && !isLoopback(host)) {
    throw new ShoalError(
      'INVALID_OPTION',
      `--host ${host} would open the mesh to anyone who can reach it. Give --users, or set SHOAL_GATEWAY_TOKEN or --token.`,
    )
  }
  if (flags.origin && flags.ws === undefined) throw new ShoalError('INVALID_OPTION', '--origin needs --ws.')
  const tls = loadTls(flags)
  const on = (port: number | undefined, flag: string): ((server: Server) => Promise<string>) | undefined =>
    port === undefined ? undefined : server => listen(server, { host, port }, flag)

  const serve = async (node: Node): Promise<void> => {
    const listeners = { nats: on(flags.port, '--port')!, amqp: on(flags.amqp, '--amqp'), ws: on(flags.ws, '--ws') }
    const gateway = await startGateway(node, listeners, {
      version,
      token,
      usersFile: users,
      tls,
      origins: flags.origin ?? [],
      json: flags.json ?? false,
      maxPendingBytes: flags.maxPending,
      onCutOff: reportCutOff,
      onError: reportFailure,
    })
    const { nats, amqp, ws } = gateway.addresses
    const doors = [
      `NATS clients can connect to ${tls ? 'tls' : 'nats'}://${nats}`,
      amqp && `AMQP clients to ${tls ? 'amqps' : 'amqp'}://${amqp}`,
      ws && `browsers to ${tls ? 'wss' : 'ws'}://${ws}`,
    ]
    say(`ready: ${doors.filter(Boolean).join(' and ')}`)
    await stopped
    await gateway.close()
  }
  await withOwnStore(flags, meshFlags => withNode(meshFlags, 'gateway', serve))
}
