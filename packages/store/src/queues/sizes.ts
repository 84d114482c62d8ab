const MIB = 1024 * 1024

export interface Size {
  jobs: number
  bytes: number
}

/** How much of a queue is in memory. All follows from the window, which the simulator shrinks to reach the edges. */
export interface Sizes {
  /** No more jobs are read while this many are in memory. */
  window: Size
  page: Size
  /** A page is needed once fewer ready jobs than these come before it. Twice as many stay in memory. */
  ahead: Size
  /** So many of the jobs that wait for a time stay in memory, and so many of those that wait for their key. */
  keptTimed: Size
  keptBehind: Size
  /** With fewer ready jobs in a full window, the others are parked, so that more can be read. */
  fewReady: number
  /** Every save lists the jobs in memory, so those whose time is far off are parked once there are this many. */
  distant: number
  /** A save puts the newest ids in a page once there are this few, and no page has more than that many. */
  pageIds: { least: number; most: number }
}

export function sizesFor(windowJobs = 20_000): Sizes {
  const share = (parts: number): number => Math.ceil(windowJobs / parts)
  return {
    window: { jobs: windowJobs, bytes: 64 * MIB },
    page: { jobs: share(20) + 1, bytes: MIB / 4 },
    ahead: { jobs: share(10), bytes: 8 * MIB },
    keptTimed: { jobs: share(20), bytes: 4 * MIB },
    keptBehind: { jobs: share(5), bytes: 8 * MIB },
    fewReady: share(20),
    distant: share(5),
    pageIds: { least: share(80), most: share(5) },
  }
}
