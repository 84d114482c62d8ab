// What the headings of an edge list say about its columns.

/** `end` is either end of an edge. `detail` is a number, weight or date that belongs to the edge. */
export type Role = 'follower' | 'followed' | 'end' | 'detail'

/** The first that has one of a heading's words gives its role, so `follower_count` is a detail. */
const WORDS: [Role, RegExp][] = [
  [
    'detail',
    /^(weight|count|time|timestamp|date|at|since|type|rating|score|value|sign|index|idx|row|edge|unnamed|key)$/,
  ],
  ['follower', /^(from|source|src|follower|fan|subscriber|sender|voter|origin|start|who|ego)s?$/],
  [
    'followed',
    /^(to|target|dst|dest|destination|tgt|followed|followee|following|follow|friend|leader|receiver|recipient|end|whom|alter)s?$/,
  ],
  ['end', /^(user|node|vertex|account|person|member|name|username|userid|nodeid|uid|column|col|var|v|u|x)s?$/],
  ['detail', /^(id|no|nr|n|number|label)$/],
]

export function roleOf(heading: string): Role | undefined {
  const spaced = heading.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ').toLowerCase()
  const words = (spaced.match(/\p{L}+/gu) ?? []).map(word =>
    word.replace(/(?<=.{2})(node|user)?(id|name)$|(?<=.{2})(node|user)$/, ''),
  )
  if (words.includes('by') && words.includes('followed')) return 'follower'
  return WORDS.find(([, known]) => words.some(word => known.test(word)))?.[0]
}

/** Whether a row reads as headings, which name both ends of an edge, or one and its details. */
export function namesEnds(cells: readonly string[]): boolean {
  const roles = cells.map(roleOf)
  const ends = roles.filter(role => role !== undefined && role !== 'detail').length
  return (
    ends >= 2 ||
    (ends === 1 && !roles.includes(undefined)) ||
    cells.filter(cell => /^id[ _]?[12ab]$/i.test(cell)).length === 2
  )
}

/** The columns of the follower and the followed, of those that are `usable`. Undefined if the headings leave too few. */
export function endsAmong(headings: readonly string[], usable: readonly number[]): [number, number] | undefined {
  const having = (...roles: (Role | undefined)[]): number[] => usable.filter(at => roles.includes(roleOf(headings[at])))
  const [followers, followed] = [having('follower'), having('followed')]
  const others = [...having('end'), ...having(undefined)]
  // With an id and a name for each end, both ends must be read the same way.
  const isId = (at: number): boolean => /id\W*$/i.test(headings[at])
  const like = (one: number | undefined, all: number[]): number | undefined =>
    all.find(at => one !== undefined && isId(at) === isId(one)) ?? all[0]
  const pair = followers.flatMap(one =>
    followed.filter(other => isId(one) === isId(other)).map(other => [one, other]),
  )[0]
  if (pair) return pair as [number, number]
  const rest = [...others, ...usable.filter(at => /^id/i.test(headings[at]))]
  let [from, to]: (number | undefined)[] = [followers[0], followed[0]]
  if (from === undefined && to === undefined) {
    from = having('end').length >= 2 || rest.length < 2 ? rest[0] : Math.min(...rest.slice(0, 2))
    to = like(
      from,
      rest.filter(at => at !== from),
    )
  }
  from ??= like(to, rest)
  to ??= like(from, rest)
  if (from !== undefined && to !== undefined) return [from, to]
  // One end beside a weight is half an edge.
  return usable.length === 2 && having('detail').length !== 1 ? [usable[0], usable[1]] : undefined
}
