import { Placeholder } from './board-job.ts'
import type { BoardJob, BoardPage } from './board-job.ts'
import { JobList } from './job-list.ts'

const PRIORITIES = 10

export type Entry<Job, Page extends BoardPage> = Job | Placeholder<Page>

/** The jobs that may go out, in the order in which they will, with the places of those that are parked. */
export class ReadyLanes<Job extends BoardJob, Page extends BoardPage> {
  /** For each priority, from the highest: jobs that have waited for a retry or for their key, and then new ones. */
  readonly #lanes = Array.from({ length: 2 * PRIORITIES }, () => new JobList<BoardJob, never>())
  #jobs = 0
  #pages = 0

  /** The jobs in memory. */
  get size(): number {
    return this.#jobs
  }

  add(job: Job, waited: boolean): void {
    if (waited) this.#lane(job.priority, true).add(job)
    else this.#lane(job.priority, false).insert(job)
    this.#jobs++
  }

  delete(job: Job): boolean {
    const found = this.#lane(job.priority, true).delete(job) || this.#lane(job.priority, false).delete(job)
    if (found) this.#jobs--
    return found
  }

  addPage(place: Placeholder<Page>): void {
    this.#lane(place.page.priority, false).insert(place as never)
    this.#pages++
  }

  deletePage(place: Placeholder<Page>): void {
    if (this.#lane(place.page.priority, false).delete(place as never)) this.#pages--
  }

  /** Gives `visit` each job in turn until it returns false. Returns the page that ended the walk, if one did. */
  walk(visit: (job: Job) => boolean): Page | undefined {
    for (const lane of this.#lanes) {
      for (let entry = lane.first, next; entry; entry = next) {
        next = entry.next
        if (this.#pages === 0 || !(entry instanceof Placeholder)) {
          if (!visit(entry as Job)) return undefined
        } else if (!entry.page.stuck) return entry.page as Page
      }
    }
    return undefined
  }

  /** The first page, if fewer jobs than these come before it. */
  pageWithin(jobs: number, bytes: number): Page | undefined {
    return this.#pages === 0 ? undefined : this.walk(job => --jobs > 0 && (bytes -= job.bytes) > 0)
  }

  countFrom(priority: number): number {
    if (priority === 0) return this.#jobs
    return this.#lanes.slice(0, 2 * (PRIORITIES - priority)).reduce((sum, lane) => sum + lane.size, 0)
  }

  /** The jobs that come after so many others, or behind a page. Each list is one unbroken run of a lane. */
  runsBeyond(jobs: number, bytes: number): Job[][] {
    const runs: Job[][] = []
    for (const lane of this.#lanes) {
      runs.push([])
      for (const entry of lane) {
        if (entry instanceof Placeholder) {
          runs.push([])
          if (!entry.page.stuck) jobs = 0
        } else if (jobs-- <= 0 || bytes <= 0) runs.at(-1)!.push(entry as Job)
        else bytes -= entry.bytes
      }
    }
    return runs.filter(run => run.length > 0)
  }

  #lane(priority: number, waited: boolean): JobList<BoardJob, never> {
    return this.#lanes[2 * (PRIORITIES - 1 - priority) + Number(!waited)]
  }
}
