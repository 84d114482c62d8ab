// How the keys of `amq.topic` relate to subjects and patterns.
import { isReserved, isSubject } from '@shoal/protocol/subject'
import { isInternal, reachesInternal } from '../../subjects.ts'
import type { BindingRecord, QueueRecord } from './records.ts'

export interface Patterns {
  /** Between them they match every subject that the key does. None, if it matches no subject. */
  patterns: string[]
  /** Whether they match nothing else. */
  exact: boolean
}

export function isPublicSubject(key: string): boolean {
  return isSubject(key) && !isReserved(key) && !isInternal(key)
}

export function keyOf(binding: BindingRecord): string {
  return binding.narrowedKey ?? binding.key
}

/** `#` matches no word or more, where `>` needs one, and can only be last. */
export function patternsOf(key: string): Patterns {
  const words = key.split('.')
  if (!isPublicSubject(words.map(word => (word === '*' ? 'x' : word)).join('.'))) return { patterns: [], exact: true }
  const hash = words.indexOf('#')
  if (hash < 0) return { patterns: [key], exact: true }
  const before = words.slice(0, hash)
  const exact = words.slice(hash).every(word => word === '#')
  const deeper = [...before, '>'].join('.')
  return { patterns: exact && hash > 0 ? [before.join('.'), deeper] : [deeper], exact }
}

/**
 * The patterns by which a work queue takes the events of a binding on `amq.topic` itself, with no gateway between.
 * Undefined if it cannot: the events must be picked from a wider pattern, or given the queue's TTL or priorities.
 */
export function directPatternsOf(binding: BindingRecord, queue: QueueRecord): string[] | undefined {
  if (queue.home || queue.args.ttlMs !== undefined || queue.args.maxPriority) return undefined
  let patterns = DIRECT.get(binding)
  if (patterns === undefined) {
    const found = patternsOf(keyOf(binding))
    DIRECT.set(binding, (patterns = found.exact && !found.patterns.some(reachesInternal) ? found.patterns : null))
  }
  return patterns ?? undefined
}

const DIRECT = new WeakMap<BindingRecord, string[] | null>()
