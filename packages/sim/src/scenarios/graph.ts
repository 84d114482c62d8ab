import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import type { Random } from '../virtual/random.ts'

export const MAX_GRAPH_EDGES = 2_000_000

/** For each user, the users whom it follows. */
export type Graph = Set<number>[]

const MEAN_FOLLOWED = 10
const HEADINGS = /^(from|to|source|target|src|dst|follow(er|ee|ed|ing|s)|user|node)[ _]?(node)?[ _]?(id)?$/i

/** A graph in which both followers and followings have a heavy tail, as in social networks. */
export function generateGraph(users: number, random: Random): Graph {
  const graph: Graph = Array.from({ length: users }, () => new Set())
  // Each user stands here once, and once more for each follower, so that the followed gain followers fastest.
  const tickets: number[] = []
  for (const [user, followed] of graph.entries()) {
    const wanted = Math.min(user, Math.ceil(MEAN_FOLLOWED / 2 / Math.sqrt(1 - random.next())))
    for (let draws = 0; followed.size < wanted && draws < 4 * wanted; draws++) followed.add(random.pick(tickets))
    tickets.push(user, ...followed)
  }
  return graph
}

/** Reads rows that each say "the first follows the second". Further columns, and a repeated row, add nothing. */
export async function readGraph(file: string, rows: AsyncIterable<{ line: number; cells: string[] }>): Promise<Graph> {
  const fault = (line: number, problem: string): ShoalError =>
    new ShoalError('INVALID_DATA', `${file}, line ${line}: ${problem}`)
  const edges: [string, string][] = []
  let width: number | undefined
  for await (const { line, cells: given } of rows) {
    const cells = given.length === 1 ? given[0].split(/\s+/) : given
    if (cells.length < 2 || !cells[0] || !cells[1]) {
      throw fault(
        line,
        `expected a follower and the user followed, but found only ${quote(cells[0] || cells[1] || '')}.`,
      )
    }
    width ??= cells.length
    if (cells.length !== width) throw fault(line, `found ${cells.length} columns, where the rows before have ${width}.`)
    if (edges.push([cells[0], cells[1]]) > MAX_GRAPH_EDGES)
      throw fault(line, `a graph has at most ${MAX_GRAPH_EDGES} rows.`)
  }
  if (hasHeading(edges)) edges.shift()
  if (edges.length === 0) throw fault(1, 'the file has no rows. Write one "follower followed" pair on each line.')

  const graph: Graph = []
  const users = new Map<string, number>()
  const userOf = (name: string): number => {
    if (!users.has(name)) users.set(name, graph.push(new Set()) - 1)
    return users.get(name) as number
  }
  for (const [follower, followed] of edges) graph[userOf(follower)].add(userOf(followed))
  return graph
}

function hasHeading([first, ...rest]: [string, string][]): boolean {
  if (!first) return false
  const numeric = (name: string): boolean => /^\d+$/.test(name)
  if (first.every(name => HEADINGS.test(name))) return true
  return rest.length > 0 && !first.some(numeric) && rest.every(edge => edge.every(numeric))
}
