import type { SecureContext } from 'node:tls'

/** The largest data of an event. */
export const MAX_PAYLOAD_BYTES = 8 * 1024 * 1024
export const LOGIN_TIMEOUT_MS = 5000

export interface GatewaySettings {
  /** Shoal's, for clients that ask. */
  version: string
  /** A token that gives every right. */
  token: string | undefined
  /** The path of the file of users. */
  usersFile: string | undefined
  /** Set if every listener requires TLS. */
  tls: SecureContext | undefined
  /** The origins of the pages that may connect. `*` is any. With none given, pages on loopback may. */
  origins: readonly string[]
  /** Read every payload that is JSON as a value. */
  json: boolean
  maxPendingBytes: number
  onCutOff(client: string, error: string): void
  onError(error: unknown): void
}
