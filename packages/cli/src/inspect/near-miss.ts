import { overlaps } from '@shoal/protocol/subject'

/** Says why `pattern` only just fails to match `subject`, or nothing if it matches or is not close. */
export function nearMiss(pattern: string, subject: string): string | undefined {
  if (overlaps(pattern, subject)) return undefined
  if (overlaps(pattern.toLowerCase(), subject.toLowerCase()))
    return 'the letter case differs, and subjects are case-sensitive'
  if (overlaps(pattern.normalize(), subject.normalize()))
    return 'the same letters are encoded in different Unicode forms'
  const wanted = pattern.split('.')
  const given = subject.split('.')
  return mistakenWildcard(wanted, subject) ?? wrongLength(wanted, given) ?? wrongToken(wanted, given)
}

function mistakenWildcard(wanted: string[], subject: string): string | undefined {
  const last = wanted.length - 1
  const meant = wanted.map((token, at) => {
    if (token === '#' || token === '**') return at === last ? '>' : '*'
    return token === '+' || (token.length > 1 && /[*>]/.test(token)) ? '*' : token
  })
  const literal = wanted.find((token, at) => token !== meant[at])
  if (literal === undefined) return undefined
  const fixed = [meant, meant.with(last, meant[last] === '*' ? '>' : meant[last]!)].find(tokens =>
    overlaps(tokens.join('.'), subject),
  )
  return fixed && `"${literal}" is not a wildcard; "${fixed.join('.')}" would match`
}

function wrongLength(wanted: string[], given: string[]): string | undefined {
  const subject = given.join('.')
  const stem = wanted.slice(0, -1)
  const last = wanted.at(-1)
  const wider = [...(last === '*' ? stem : wanted), '>'].join('.')
  if (last !== '>' && overlaps(wider, subject)) {
    return `${last === '*' ? '"*" matches only one token' : 'a final ">" is missing'}; "${wider}" would match`
  }
  if (last === '>' && stem.length > 0 && overlaps(stem.join('.'), subject))
    return '">" needs at least one more token than the subject has'
  if (!sharesWord(wanted, given)) return undefined
  const lacking = wanted.find((_, at) => overlaps(wanted.toSpliced(at, 1).join('.'), subject))
  if (lacking !== undefined && wanted.length > given.length)
    return `the subject lacks a token where the pattern has "${lacking}"`
  const extra = given.find((_, at) => overlaps(wanted.join('.'), given.toSpliced(at, 1).join('.')))
  return extra === undefined ? undefined : `the subject has the extra token "${extra}"`
}

function wrongToken(wanted: string[], given: string[]): string | undefined {
  for (const [at, token] of wanted.entries()) {
    const other = given[at]
    if (other === undefined || !overlaps(wanted.with(at, other).join('.'), given.join('.'))) continue
    // Any two subjects of one token are one token apart.
    if (looksMistyped(token, other) || sharesWord(wanted, given))
      return `one token differs: it wants "${token}" where the subject has "${other}"`
  }
  return undefined
}

function sharesWord(wanted: string[], given: string[]): boolean {
  return wanted.some(token => token !== '*' && token !== '>' && given.includes(token))
}

/** Whether all but two neighbouring letters agree, which covers one missing, added, changed or swapped. */
function looksMistyped(a: string, b: string): boolean {
  const shortest = Math.min(a.length, b.length)
  let same = 0
  while (same < shortest && a[same] === b[same]) same++
  for (let back = 1; same < shortest && a.at(-back) === b.at(-back); back++) same++
  return same > 0 && Math.max(a.length, b.length) - same <= 2
}
