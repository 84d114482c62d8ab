import type { Duplex } from 'node:stream'
import { TLSSocket } from 'node:tls'
import type { Node } from '@shoal/node'
import type { Logins } from './access/logins.ts'
import type { Visit } from './connections.ts'
import type { GatewaySettings } from './settings.ts'

/** What every protocol is given. */
export interface Context {
  node: Node
  logins: Logins
  settings: GatewaySettings
  /** Whether a NATS client of this gateway subscribes to the subject. */
  hasSubscriber(subject: string): boolean
}

/** The connection under TLS, if the gateway requires that. */
export function secured({ socket }: Visit, { tls }: GatewaySettings): Duplex {
  if (!tls) return socket
  const secure = new TLSSocket(socket, { isServer: true, secureContext: tls })
  return secure.on('error', () => secure.destroy())
}
