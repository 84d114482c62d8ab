import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../processes.ts'

export const PAGES = ['README.md', 'docs/guide.md', 'docs/queues.md', 'docs/jobs.md', 'docs/production.md']

/** A page's programs. A `text` block that follows one directly is what it prints. */
export function snippetsOf(page: string) {
  const text = readFileSync(join(ROOT, page), 'utf8')
  const blocks = /^```(ts|js|typescript|javascript)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```)?/gm
  return [...text.matchAll(blocks)].map(({ 1: language, 2: source, 3: output, index }) => ({
    name: `${page}:${text.slice(0, index).split('\n').length}`,
    typed: language.startsWith('t'),
    source,
    output: output as string | undefined,
  }))
}
