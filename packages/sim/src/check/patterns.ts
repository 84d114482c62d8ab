/** The simulator's own reading of patterns, so that a fault in the protocol's cannot hide from it. Spaces part several. */
export function patternMatches(pattern: string, subject: string): boolean {
  if (pattern.includes(' ')) return pattern.split(' ').some(one => patternMatches(one, subject))
  const wanted = pattern.split('.')
  const tokens = subject.split('.')
  if (tokens[0] === '_SHOAL' && wanted[0] !== '_SHOAL') return false
  const open = wanted.at(-1) === '>'
  if (open ? tokens.length < wanted.length : tokens.length !== wanted.length) return false
  return wanted.every((token, index) => token === '*' || token === '>' || token === tokens[index])
}

/** Whether some subject matches both. */
export function patternsOverlap(a: string, b: string): boolean {
  if (b.includes(' ')) return b.split(' ').some(one => patternsOverlap(a, one))
  const [left, right] = [a.split('.'), b.split('.')]
  for (let at = 0; at < Math.min(left.length, right.length); at++) {
    if (left[at] === '>' || right[at] === '>') return true
    if (left[at] !== right[at] && left[at] !== '*' && right[at] !== '*') return false
  }
  return left.length === right.length
}

/** Whether `wide` matches every subject that `narrow` does. */
export function patternCovers(wide: string, narrow: string): boolean {
  return patternMatches(wide, narrow) && (!narrow.endsWith('>') || wide.endsWith('>'))
}

/** Values by pattern. Literal patterns, of which a follower graph has many, are looked up and not tried in turn. */
export class PatternTable<Value> {
  readonly #literal = new Map<string, Value[]>()
  readonly #wild = new Map<string, Value[]>()

  add(pattern: string, value: Value): void {
    const table = /[*> ]/.test(pattern) ? this.#wild : this.#literal
    const values = table.get(pattern)
    if (values) values.push(value)
    else table.set(pattern, [value])
  }

  match(subject: string): readonly Value[] {
    let found = this.#literal.get(subject) ?? []
    for (const [pattern, values] of this.#wild) if (patternMatches(pattern, subject)) found = found.concat(values)
    return found
  }
}
