import cluster from 'node:cluster'
import { randomInt } from 'node:crypto'
import { ShoalError } from '@shoal/protocol'
import type { Context } from './context.ts'
import { formatEndpoint, isLoopback, resolveEndpoint, type Endpoint } from './endpoint.ts'
import type { Overlay } from './overlay.ts'
import { keyRequired, type Settings } from './settings.ts'
import { UdpSocket } from './udp.ts'

const PORT_TRIES = 50
/** The range that IANA leaves for passing use. */
const DYNAMIC_PORTS = [49_152, 65_536] as const
const INHERIT_MS = 500

export interface Bound {
  readonly endpoint: Endpoint
  /** Absent without the datagram lane. */
  readonly udp: UdpSocket | undefined
  /** The address that was asked for, if another worker of the cluster has it. */
  readonly wanted?: Endpoint
}

/** A node needs a port of its own, so of the cluster workers that are given one port, all but the first take another. */
export async function bindPort(context: Context, overlay: Overlay, settings: Settings): Promise<Bound> {
  const wanted = await resolveListen(settings)
  try {
    return await bindBoth(context, overlay, settings, wanted)
  } catch (error) {
    if (!cluster.isWorker || wanted.port === 0 || (error as ShoalError).code !== 'ADDRESS_IN_USE') throw error
    return { ...(await bindBoth(context, overlay, settings, { ...wanted, port: 0 })), wanted }
  }
}

/** Takes links on a cluster's port too, as soon as it is free. Other hosts may know no other. Returns a way to stop. */
export function inheritPort(overlay: Overlay, wanted: Endpoint): () => Promise<void> {
  let attempt: Promise<unknown> | undefined
  const timer = setInterval(() => {
    attempt ??= overlay.listen(wanted).then(
      () => clearInterval(timer),
      () => (attempt = undefined),
    )
  }, INHERIT_MS)
  return async () => {
    clearInterval(timer)
    await attempt
  }
}

/** Takes one port number for both TCP and UDP. */
async function bindBoth(
  context: Context,
  overlay: Overlay,
  settings: Settings,
  { host, port }: Endpoint,
): Promise<Bound> {
  for (let tries = 1; ; tries++) {
    let udp: UdpSocket | undefined
    // Windows hands out ports in sequence and reserves them in runs of hundreds, so its next choice would fail too.
    const tried = tries === 1 ? port : randomInt(...DYNAMIC_PORTS)
    try {
      udp = settings.datagrams ? await UdpSocket.bind({ host, port: tried }, context.counters) : undefined
      return {
        endpoint: { host, port: await overlay.listen({ host, port: udp?.socket.address().port ?? tried }) },
        udp,
      }
    } catch (error) {
      await udp?.close()
      // The port that the system picked as free for UDP may be taken, or reserved, for TCP.
      const anotherMayDo = port === 0 && ['EADDRINUSE', 'EACCES'].includes(reasonOf(error))
      if (!anotherMayDo || tries === PORT_TRIES) throw explain(settings.listen, error)
    }
  }
}

async function resolveListen({ listen, keys }: Settings): Promise<Endpoint> {
  const found = await resolveEndpoint(listen).catch(error => Promise.reject(explain(listen, error)))
  const endpoint = found.find(({ host }) => !host.includes(':')) ?? found[0]
  if ('home' in keys && !isLoopback(endpoint.host)) throw keyRequired(`Listening on ${formatEndpoint(listen)}`)
  return endpoint
}

/** libp2p keeps the system's error only as text. */
function reasonOf(error: unknown): string {
  const { message } = error as Error
  return /\bE(?:[A-Z]{4,}|AI_[A-Z]+)\b/.exec(message)?.[0] ?? message
}

function explain(listen: Endpoint, cause: unknown): ShoalError {
  const reason = reasonOf(cause)
  const address = formatEndpoint(listen)
  if (reason === 'EADDRINUSE') {
    const message = `${address} is in use. Stop the process that has it, or listen on another port; 0 picks a free one.`
    return new ShoalError('ADDRESS_IN_USE', message, { cause })
  }
  const advice =
    reason === 'EACCES'
      ? adviceOnRefusal(listen.port)
      : 'Listen on an address of this host or on 0.0.0.0, and give any outside address as `announce`.'
  return new ShoalError('NETWORK', `Cannot listen on ${address} (${reason}). ${advice}`, { cause })
}

function adviceOnRefusal(port: number): string {
  if (port === 0) return `${PORT_TRIES} ports were refused. Check that this process may listen at all.`
  if (process.platform === 'win32')
    return 'Windows may have reserved it: see `netsh int ipv4 show excludedportrange tcp`, and the same for udp.'
  return port < 1024 ? 'Use a port above 1023.' : 'Check that this process may listen there, or use another port.'
}
