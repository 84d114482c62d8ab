import type { Numbered } from './job-index.ts'
import type { Listed } from './job-list.ts'

export interface BoardJob extends Listed, Numbered {
  readonly key: string | undefined
  readonly priority: number
  readonly bytes: number
  /** When its next try may begin, by the monotonic clock. */
  dueAt: number
  /** By the wall clock: until when it was published to wait, or else 0, and when it expires. */
  delayedUntil: number
  readonly expiresAt: number
}

/**
 * What the jobs of a page wait for: their first time, their next try, an earlier job of their key, or only a
 * consumer.
 */
export type PageKind = 'delayed' | 'retry' | 'line' | 'ready'

/** Jobs that have been parked on disk together. */
export interface BoardPage {
  readonly kind: PageKind
  /** The lowest order among them, and the highest priority. */
  readonly order: number
  readonly priority: number
  /** Set while it cannot be read. Jobs of other keys then pass it. */
  stuck?: boolean
}

/** Keeps the place of a page's jobs among the ready ones, or with a `key` in that key's line. */
export class Placeholder<Page extends BoardPage = BoardPage> implements Listed {
  list: object | undefined
  previous: this | undefined
  next: this | undefined
  readonly page: Page
  order: number
  readonly key: string | undefined

  constructor(page: Page, order: number, key?: string) {
    this.page = page
    this.order = order
    this.key = key
  }
}
