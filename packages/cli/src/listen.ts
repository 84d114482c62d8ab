import { once } from 'node:events'
import type { AddressInfo, Server } from 'node:net'
import { formatEndpoint, type Endpoint } from '@shoal/node/host'
import { ShoalError } from '@shoal/protocol'

/** Starts a server, and returns its `host:port`. `flag` is what the user changes if it cannot. */
export async function listen(server: Server, { host, port }: Endpoint, flag: string): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening')
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'EADDRINUSE') {
      throw new ShoalError(
        'ADDRESS_IN_USE',
        `Port ${port} is in use on ${host}. Stop what uses it, or choose another with ${flag}.`,
        { cause },
      )
    }
    throw new ShoalError('NETWORK', `Cannot listen on ${host}:${port} (${message}). Change ${flag}.`, { cause })
  }
  const bound = server.address() as AddressInfo
  return formatEndpoint({ host: bound.address, port: bound.port })
}
