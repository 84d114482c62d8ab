import './with-resolvers.ts'
import { randomBytes } from 'node:crypto'
import type { Host } from '../contract/host.ts'
import { systemClock } from './clock.ts'
import { openNetwork } from './network.ts'
import { readSettings, type HostOptions } from './settings.ts'

/** The real world, for one incarnation. It is bound and listening, and serves nobody until `network.start`. */
export async function createHost(options: HostOptions = {}): Promise<Host> {
  const id = newIncarnationId()
  return {
    id,
    clock: systemClock,
    network: await openNetwork(id, readSettings(options, process.env)),
    random: Math.random,
    warn: (message, code) => process.emitWarning(message, { type: 'ShoalWarning', code }),
  }
}

function newIncarnationId(): string {
  for (;;) {
    const bytes = randomBytes(8)
    if (bytes.some(byte => byte !== 0)) return bytes.toString('hex')
  }
}
