import type { SeedAttempt } from '@shoal/node'
import type { ErrorCode } from '@shoal/protocol'

const REFUSALS: Partial<Record<SeedAttempt['outcome'], ErrorCode>> = {
  'wrong-key': 'WRONG_KEY',
  'wrong-mesh': 'WRONG_MESH',
  'wrong-version': 'WRONG_VERSION',
}

const OUTCOMES: Record<SeedAttempt['outcome'], [what: string, fix: string]> = {
  linked: ['was reached', ''],
  dialling: ['has not answered', 'Its process may be frozen, or a firewall may be dropping the connection.'],
  unreachable: ['is unreachable', 'Check that a node listens there, and that no firewall is in the way.'],
  'wrong-key': ['has a different key, so one of the two has the wrong key', 'Give both the same SHOAL_KEY.'],
  'wrong-mesh': [
    'is in another mesh, so one of the two has the wrong mesh name',
    'Give both the same --mesh or SHOAL_MESH.',
  ],
  'wrong-version': ['speaks another version of the protocol', 'Upgrade the older of the two.'],
}

/** The error code, if the peer answered and said no. */
export function refusalOf(attempt: SeedAttempt): ErrorCode | undefined {
  return REFUSALS[attempt.outcome]
}

export function describeAttempt({ address, outcome, detail }: SeedAttempt): string {
  const [what, fix] = OUTCOMES[outcome]
  // A refusal's detail says what this does, at more length.
  const cause = detail && !REFUSALS[outcome] ? ` (${detail.replace(/\.$/, '')})` : ''
  return `${address} ${what}${cause}. ${fix}`.trim()
}
