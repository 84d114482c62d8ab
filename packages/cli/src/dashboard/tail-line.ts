/** What the tail sends to the page, a few times a second. */
export interface TailBatch {
  lines: TailLine[]
  /** Events that came too fast to be shown. */
  skipped: number
}

export interface TailLine {
  time: number
  subject: string
  /** The data as text, cut short. */
  text: string
}
