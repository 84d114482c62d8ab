// The four types of exchange: which of its bindings a message matches.
import type { Properties } from '../wire/properties.ts'
import { VOID, comparable, decodeTable, textIn } from '../wire/table.ts'
import type { BindingRecord, ExchangeRecord } from './records.ts'
import { keyOf } from './topic-keys.ts'

export const MATCH_MODES = ['all', 'any', 'all-with-x', 'any-with-x']

export interface Matcher {
  add(binding: BindingRecord): void
  delete(binding: BindingRecord): void
  match(key: string, properties: Properties): Iterable<BindingRecord>
}

export function createMatcher(type: ExchangeRecord['type']): Matcher {
  if (type === 'headers') return new HeadersMatcher()
  return type === 'topic' ? new TopicMatcher() : new KeyMatcher(type === 'fanout' ? () => '' : key => key)
}

class KeyMatcher implements Matcher {
  readonly #byKey = new Map<string, Set<BindingRecord>>()
  readonly #classOf: (key: string) => string

  constructor(classOf: (key: string) => string) {
    this.#classOf = classOf
  }

  add(binding: BindingRecord): void {
    const key = this.#classOf(binding.key)
    this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<BindingRecord>()).add(binding))
  }

  delete(binding: BindingRecord): void {
    const key = this.#classOf(binding.key)
    const bindings = this.#byKey.get(key)
    if (bindings?.delete(binding) && bindings.size === 0) this.#byKey.delete(key)
  }

  match(key: string): Iterable<BindingRecord> {
    return this.#byKey.get(this.#classOf(key)) ?? []
  }
}

class Branch {
  readonly children = new Map<string, Branch>()
  readonly bindings = new Set<BindingRecord>()
  /** Set on the branch of a `#`, which can take any number of words. */
  repeats = false
}

/** It follows every possible branch at once, so that no number of `#` makes a match slow. */
class TopicMatcher implements Matcher {
  readonly #root = new Branch()

  add(binding: BindingRecord): void {
    let branch = this.#root
    for (const word of wordsOf(keyOf(binding))) {
      if (!branch.children.has(word)) branch.children.set(word, new Branch())
      branch = branch.children.get(word)!
      branch.repeats = word === '#'
    }
    branch.bindings.add(binding)
  }

  delete(binding: BindingRecord): void {
    const prune = (branch: Branch, [word, ...rest]: string[]): boolean => {
      const child = branch.children.get(word)
      if (word === undefined) branch.bindings.delete(binding)
      else if (child && prune(child, rest)) branch.children.delete(word)
      return branch.bindings.size + branch.children.size === 0
    }
    prune(this.#root, wordsOf(keyOf(binding)))
  }

  match(key: string): Iterable<BindingRecord> {
    let branches = enter(new Set(), this.#root)
    for (const word of wordsOf(key)) {
      const next = new Set<Branch>()
      for (const branch of branches) {
        if (branch.repeats) enter(next, branch)
        enter(next, branch.children.get(word))
        enter(next, branch.children.get('*'))
      }
      branches = next
    }
    return [...branches].flatMap(({ bindings }) => [...bindings])
  }
}

function enter(branches: Set<Branch>, first: Branch | undefined): Set<Branch> {
  for (let branch = first; branch && !branches.has(branch); branch = branch.children.get('#')) branches.add(branch)
  return branches
}

function wordsOf(key: string): string[] {
  return key === '' ? [] : key.split('.')
}

class HeadersMatcher implements Matcher {
  readonly #tests = new Map<BindingRecord, { any: boolean; terms: [name: string, value: string][] }>()

  add(binding: BindingRecord): void {
    const args = decodeTable(Buffer.from(binding.args))
    const mode = textIn(args.get('x-match')) ?? 'all'
    const counts = (name: string): boolean => (mode.endsWith('-with-x') ? name !== 'x-match' : !name.startsWith('x-'))
    const terms = [...args].flatMap(([name, field]): [string, string][] =>
      counts(name) ? [[name, comparable(field)]] : [],
    )
    this.#tests.set(binding, { any: mode.startsWith('any'), terms })
  }

  delete(binding: BindingRecord): void {
    this.#tests.delete(binding)
  }

  *match(_key: string, { headers }: Properties): Iterable<BindingRecord> {
    // A term with no value asks only that the header be there.
    const holds = ([name, value]: [string, string]): boolean =>
      headers.has(name) && (value === VOID || value === comparable(headers.get(name)!))
    for (const [binding, { any, terms }] of this.#tests) if (any ? terms.some(holds) : terms.every(holds)) yield binding
  }
}
