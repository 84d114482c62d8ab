import { startGateway } from '@shoal/gateway'
import { isLoopback } from '@shoal/node/host'
import { ShoalError } from '@shoal/protocol'
import { Option, type Command } from 'commander'
import { reportFailure } from '../failure.ts'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import { parsePort, parseSize } from '../flags/values.ts'
import { listen } from '../listen.ts'
import { withNode } from '../session.ts'
import { stopped } from '../stop.ts'
import { say } from '../terminal/output.ts'

interface Flags extends MeshFlags {
  host: string
  port: number
  token?: string
  json?: boolean
  maxPending: number
}

export function registerGateway(program: Command): void {
  const command = program
    .command('gateway')
    .summary('let NATS clients, in any language, join the mesh')
    .description('Speak the NATS client protocol, so that existing clients can publish, subscribe, request and reply.')
    .option('--port <number>', 'the port for clients; 0 picks a free one', parsePort, 4222)
    .option('--host <address>', 'the address for clients; any but loopback needs a token', '127.0.0.1')
    .addOption(new Option('--token <token>', 'what clients must present').env('SHOAL_GATEWAY_TOKEN'))
    .option('--json', 'hand payloads that are JSON to the mesh as values, not as bytes')
    .addOption(
      new Option('--max-pending <size>', 'cut off a client that leaves this much unread')
        .argParser(parseSize)
        .default(64 * 1024 * 1024, '64MiB'),
    )
    .addHelpText('after', examples('shoal gateway', 'SHOAL_GATEWAY_TOKEN="$TOKEN" shoal gateway --host 0.0.0.0 --json'))
  addMeshFlags(command).action(serve)
}

async function serve(flags: Flags): Promise<void> {
  const { host, port } = flags
  const token = flags.token || undefined
  if (!token && !isLoopback(host)) {
    throw new ShoalError(
      'INVALID_OPTION',
      `--host ${host} would open the mesh to anyone who can reach it. Set SHOAL_GATEWAY_TOKEN or --token.`,
    )
  }
  await withNode(flags, 'gateway', async node => {
    const gateway = await startGateway(node, server => listen(server, { host, port }, '--port'), {
      token,
      json: flags.json ?? false,
      maxPendingBytes: flags.maxPending,
      onCutOff: (client, error) => say(`client ${client} was cut off: ${error}`),
      onError: reportFailure,
    })
    say(`ready: NATS clients can connect to nats://${gateway.address}`)
    await stopped
    await gateway.close()
  })
}
