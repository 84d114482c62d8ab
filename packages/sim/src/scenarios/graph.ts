import type { Random } from '../virtual/random.ts'

/** For each user, the users whom it follows. */
export type Graph = Set<number>[]

const MEAN_FOLLOWED = 10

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

/** Numbers the users in the order that they appear. An edge that is repeated adds nothing. */
export function graphOf(edges: Iterable<readonly [follower: string, followed: string]>): Graph {
  const graph: Graph = []
  const users = new Map<string, number>()
  const userOf = (name: string): number => {
    if (!users.has(name)) users.set(name, graph.push(new Set()) - 1)
    return users.get(name) as number
  }
  for (const [follower, followed] of edges) graph[userOf(follower)].add(userOf(followed))
  return graph
}
