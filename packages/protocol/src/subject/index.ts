/** The grammar of subjects and patterns, and content filters. */
export { compileFilter } from './filter.ts'
export type { Filter, Where } from './filter.ts'
export { FilterIndex } from './filter-index.ts'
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
