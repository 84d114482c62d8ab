import { PatternTable } from '../check/patterns.ts'
import type { Violations } from '../check/violations.ts'
import type { CastFeed, Plan } from './plan.ts'
import type { Tally } from './tally.ts'

/**
 * Compares what each subscription got of each feed with what the plan says it should. Returns the deliveries
 * expected. It needs only counts, so it serves real runs too, where no checker can watch every event.
 */
export function audit(
  plan: Plan,
  feeds: readonly CastFeed[],
  tallies: readonly Tally[],
  violations: Violations,
): number {
  const followers = new PatternTable<[role: number, interest: number]>()
  plan.roles.forEach((role, at) =>
    role.interests.forEach(({ pattern }, interest) => followers.add(pattern, [at, interest])),
  )
  const faulted = (kind: string): Set<number> =>
    new Set(plan.faults.flatMap(fault => (fault.kind === kind ? fault.roles : [])))
  const crashed = faulted('crash')
  const gone = new Set(
    plan.faults.flatMap(fault => (fault.kind === 'crash' && fault.forMs === undefined ? fault.roles : [])),
  )

  let expected = 0
  feeds.forEach((feed, id) => {
    const publisher = tallies[feed.role]
    const { published = 0, refused = 0 } = publisher.feeds.get(id) ?? {}
    for (const [role, interest] of followers.match(feed.subject)) {
      const tally = tallies[role]
      const missing = published - (tally.seen[interest].get(id)?.count ?? 0)
      expected += published
      const resumes = plan.roles[role].interests[interest].durable && feed.stored && !gone.has(role)
      if (crashed.has(feed.role) || (crashed.has(role) && !resumes)) continue
      const told = publisher.ids.reduce((sum, one) => sum + (tally.reportedLost.get(one) ?? 0), 0)
      if (missing <= told + refused) continue
      const reported = told > 0 ? `only ${told} were reported lost` : 'no loss was reported'
      violations.add(
        'silent-loss',
        `${plan.roles[role].name} missed ${missing} events of ${feed.subject}, and ${reported}.`,
      )
    }
  })
  for (const tally of tallies)
    for (const { check, message, atMs } of tally.violations) violations.add(check, message, atMs)
  return expected
}
