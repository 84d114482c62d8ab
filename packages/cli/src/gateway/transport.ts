// The flags that say how clients may reach a gateway.
import { readFileSync } from 'node:fs'
import { createSecureContext, type SecureContext } from 'node:tls'
import { ShoalError } from '@shoal/protocol'
import { InvalidArgumentError } from 'commander'
import { messageOf } from '../failure.ts'

export interface TlsFlags {
  tlsCert?: string
  tlsKey?: string
}

export function loadTls({ tlsCert, tlsKey }: TlsFlags): SecureContext | undefined {
  if (tlsCert === undefined && tlsKey === undefined) return undefined
  if (tlsCert === undefined || tlsKey === undefined)
    throw new ShoalError('INVALID_OPTION', 'Give --tls-cert and --tls-key together.')
  try {
    const [cert, key] = [tlsCert, tlsKey].map(path => readFileSync(path))
    // The runtime would take an empty file for none, and fail each handshake.
    if (cert.length === 0 || key.length === 0) throw new Error('a file is empty')
    return createSecureContext({ cert, key, minVersion: 'TLSv1.2' })
  } catch (cause) {
    const problem = `--tls-cert and --tls-key must be a PEM certificate and its key (${messageOf(cause)}).`
    throw new ShoalError('INVALID_OPTION', problem, { cause })
  }
}

/** In the form that browsers send. */
export function collectOrigin(text: string, before: string[] = []): string[] {
  if (text === '*') return [...before, text]
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url?.host || url.host.includes('*') || url.pathname.length > 1)
    throw new InvalidArgumentError('Give a scheme and a host, such as https://app.example.com, or *.')
  return [...before, `${url.protocol}//${url.host}`]
}
