/** Which publish made a subject's value. */
export interface Version {
  stamp: number
  publisher: string
}

/** The rule for a subject with several publishers: the higher stamp wins, then the higher id. */
export function supersedes(next: Version, current: Version | undefined): boolean {
  if (!current) return true
  return next.stamp === current.stamp ? next.publisher > current.publisher : next.stamp > current.stamp
}
