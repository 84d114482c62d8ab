/** Which jobs of a queue may go out, who holds them, and how they end. */
export { JobBoard } from './job-board.ts'
export type { BoardJob } from './job-board.ts'
export { JobIndex } from './job-index.ts'
export type { Numbered } from './job-index.ts'
export { isFinal, jobId, jobNamed, singly } from './settlement.ts'
export type { Outcome, Settlement } from './settlement.ts'
