import { covers, matches } from '@shoal/protocol/subject'
import { Recent } from '../recent.ts'

const MAX_REPLY_GRANTS = 65_536
const REPLY_GRANT_MS = 10 * 60_000

export interface Permissions {
  /** Subject patterns. */
  publish: readonly string[]
  subscribe: readonly string[]
  /** Names of AMQP queues and NATS queue groups, in which `*` is any text. */
  queues: readonly string[]
  /** Names of AMQP exchanges, likewise. */
  exchanges: readonly string[]
}

export const ALL_PERMISSIONS: Permissions = { publish: ['>'], subscribe: ['>'], queues: ['*'], exchanges: ['*'] }

/** Who is at a connection, and what they may do. It never changes: a change in the file makes a new one. */
export class User {
  readonly name: string
  readonly publishesAll: boolean
  readonly readsAll: boolean
  readonly usesAllQueues: boolean
  readonly #permissions: Permissions
  /** When each reply address that it has been shown stops being open to it. */
  readonly #grants = new Recent<number>(MAX_REPLY_GRANTS)

  constructor(name: string, permissions: Permissions) {
    this.name = name
    this.#permissions = permissions
    this.publishesAll = permissions.publish.includes('>')
    this.readsAll = permissions.subscribe.includes('>')
    this.usesAllQueues = permissions.queues.includes('*')
  }

  /** The patterns that it may read, or undefined if that is all. */
  get reads(): readonly string[] | undefined {
    return this.readsAll ? undefined : this.#permissions.subscribe
  }

  mayPublish(subject: string): boolean {
    return this.publishesAll || anyMatches(this.#permissions.publish, subject)
  }

  mayRead(subject: string): boolean {
    return this.readsAll || anyMatches(this.#permissions.subscribe, subject)
  }

  /** Whether it may read every subject that the pattern matches. */
  maySubscribe(pattern: string): boolean {
    return this.readsAll || this.#permissions.subscribe.some(allowed => covers(allowed, pattern))
  }

  mayUseQueue(name: string): boolean {
    return this.usesAllQueues || this.#permissions.queues.some(glob => fits(glob, name))
  }

  mayUseExchange(name: string): boolean {
    return this.#permissions.exchanges.some(glob => fits(glob, name))
  }

  /** Lets it answer a request that it was given, wherever the asker wants the answer. */
  grantReply(kind: 'subject' | 'queue', address: string): void {
    if (kind === 'subject' ? this.publishesAll : this.usesAllQueues) return
    this.#grants.set(`${kind} ${address}`, performance.now() + REPLY_GRANT_MS)
  }

  mayReply(kind: 'subject' | 'queue', address: string): boolean {
    return (this.#grants.get(`${kind} ${address}`) ?? 0) > performance.now()
  }
}

export function anyMatches(patterns: readonly string[], subject: string): boolean {
  // A routing key may have empty words. A space stands in for each, which only a wildcard matches.
  const filled = subject.replace(/(?<=^|\.)(?=\.|$)/g, ' ')
  return patterns.some(pattern => matches(pattern, filled))
}

function fits(glob: string, name: string): boolean {
  const [first, ...parts] = glob.split('*')
  const last = parts.pop()
  if (last === undefined) return name === glob
  let at = first.length
  for (const part of parts) {
    const found = name.indexOf(part, at)
    if (found < 0) return false
    at = found + part.length
  }
  return name.startsWith(first) && name.endsWith(last) && at <= name.length - last.length
}
