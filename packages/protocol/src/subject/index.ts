/** The grammar of subjects and patterns, and content filters. */
export { compileFilter } from './filter.ts'
export type { Where } from './filter.ts'
export {
  RESERVED_PREFIX,
  checkPattern,
  checkSubject,
  covers,
  isReserved,
  isSubject,
  literalPrefix,
  matches,
  overlaps,
} from './grammar.ts'
export { MatchIndex } from './match-index.ts'
