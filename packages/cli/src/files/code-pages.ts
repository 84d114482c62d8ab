// Chooses among the code pages in which spreadsheets save text.
import { isUtf8 } from 'node:buffer'
import { analyse } from 'chardet'
import iconv from 'iconv-lite'
import * as spelling from './spelling.ts'

const { MISSPELT, POSSIBLE, isSpelt } = spelling
/** For a code page that few programs still write, or in which nearly any bytes make a word. */
const UNLIKELY = 0.45
const UNUSUAL = 0.5
/** Most legacy files are Western, so one word with unusual spelling does not rule that out. */
const MARGIN_OVER_WESTERN = 1
const MAX_WORDS = 2000

export interface CodePage {
  name: string
  /** What `chardet` calls it, where its statistics are good. */
  detected?: RegExp
  cost(text: string, bytes: Buffer): number
}

function alphabetic(name: string, languages: typeof spelling.WESTERN, cost = POSSIBLE, detected?: RegExp): CodePage {
  return { name, detected, cost: text => (isSpelt(text, languages) ? cost : MISSPELT) }
}

/** `common` matches a run of characters from the part of the code page that everyday text uses. */
function eastAsian(name: string, detected: RegExp, common: RegExp): CodePage {
  const cost = (text: string, bytes: Buffer): number => {
    // A lone character beside small Latin letters is an accent, read together with the next byte.
    const lone = /[a-z]/.test(text) && !/[^ -~]{2}/.test(text)
    return !lone && !text.includes('\ufffd') && common.test(bytes.toString('latin1')) ? POSSIBLE : MISSPELT
  }
  return { name, detected, cost }
}

/** The likeliest first. */
export const CODE_PAGES: readonly CodePage[] = [
  {
    name: 'windows-1252',
    cost: text => {
      if (isSpelt(text, spelling.WESTERN)) return 0
      if (isSpelt(text, [...spelling.WESTERN, ...spelling.RARER_WESTERN])) return POSSIBLE
      return isSpelt(text, spelling.WESTERN_LETTERS) ? UNUSUAL : MISSPELT
    },
  },
  alphabetic('windows-1250', spelling.CENTRAL),
  alphabetic('windows-1251', spelling.CYRILLIC, POSSIBLE, /1251/),
  alphabetic('windows-1254', spelling.TURKISH),
  alphabetic('windows-1257', spelling.BALTIC),
  alphabetic('windows-1253', spelling.GREEK, POSSIBLE, /1253|8859-7/),
  alphabetic('windows-1255', spelling.HEBREW, POSSIBLE, /1255|8859-8/),
  alphabetic('windows-1256', spelling.ARABIC, POSSIBLE, /1256/),
  eastAsian('shift_jis', /shift_jis/i, /^([@-~]|[\x81-\x83\x88-\x98][@-\xfc])+$/),
  eastAsian('gbk', /gb18030/i, /^([@-~]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+$/),
  eastAsian('big5', /big5/i, /^([@-~]|[\xa1\xa4-\xc6][@-~\xa1-\xfe])+$/),
  eastAsian('euc-kr', /euc-kr/i, /^([@-~]|[\xa1\xa3\xb0-\xc8][\xa1-\xfe])+$/),
  alphabetic('windows-874', spelling.THAI, UNLIKELY),
  alphabetic('koi8-r', spelling.CYRILLIC, UNLIKELY, /koi8/i),
  alphabetic('cp866', spelling.CYRILLIC, UNLIKELY),
  alphabetic('cp850', spelling.WESTERN, UNLIKELY),
  alphabetic('macintosh', spelling.WESTERN, UNLIKELY),
]

interface Reading {
  page: CodePage
  words: { text: string; cost: number }[]
}

export function decodeAs({ name }: CodePage, bytes: Buffer): string {
  return iconv.decode(bytes, name as Parameters<typeof iconv.decode>[1])
}

/** Those of `pages` that the bytes may well be in. They may all give the same text, or there may be none. */
export function likelyPages(pages: readonly CodePage[], bytes: Buffer): CodePage[] {
  const words = wordsIn(bytes)
  const readings = pages.map((page): Reading => {
    const read = (word: Buffer): Reading['words'][0] => {
      const text = decodeAs(page, word)
      return { text, cost: page.cost(text, word) }
    }
    return { page, words: words.map(read) }
  })
  // Files that were joined may be partly UTF-8, and no one code page reads those.
  const mixed = (reading: Reading): boolean =>
    !reading.page.detected && reading.words.some(({ cost }, at) => cost === MISSPELT && isUtf8(words[at]))
  const sound = readings.filter(
    ({ words: read }) => 2 * read.filter(({ cost }) => cost === MISSPELT).length <= read.length,
  )
  const best = sound.filter(reading => !sound.some(other => beats(other, reading)))
  if (best.some(mixed)) return []
  return byStatistics(
    best.map(({ page }) => page),
    words,
  )
}

/** The different runs that hold a byte beyond ASCII. No code page uses a byte under `@` as part of a character. */
function wordsIn(bytes: Buffer): Buffer[] {
  const runs = new Set(bytes.toString('latin1').match(/[@-\xff]+/g))
  const words = [...runs].filter(run => /[\x80-\xff]/.test(run)).slice(0, MAX_WORDS)
  return words.map(word => Buffer.from(word.slice(0, 200), 'latin1'))
}

/**
 * Only the words that the two read differently say anything about which is right. Faults of spelling decide, and
 * between readings with as few, the commoner language does.
 */
function beats(one: Reading, other: Reading): boolean {
  const differing = [...one.words.keys()].filter(at => one.words[at].text !== other.words[at].text)
  const total = ({ words }: Reading, least: number): number =>
    differing.reduce((sum, at) => (words[at].cost >= least ? sum + words[at].cost : sum), 0)
  const [own, rival] = [total(one, UNUSUAL), total(other, UNUSUAL)]
  const western = other.page === CODE_PAGES[0]
  if (2 * own <= rival && rival - own >= (western ? MARGIN_OVER_WESTERN : UNUSUAL)) return true
  return !western && own <= rival && total(one, 0) < 0.7 * total(other, 0)
}

/** Tells scripts apart where spelling cannot, such as Korean from Chinese. */
function byStatistics(pages: CodePage[], words: Buffer[]): CodePage[] {
  if (pages.length < 2 || pages.some(({ detected }) => !detected)) return pages
  const matches = analyse(Buffer.concat(words.flatMap(word => [word, Buffer.from(' ')])))
  const confidenceIn = (page: CodePage): number =>
    matches.find(({ name }) => page.detected!.test(name))?.confidence ?? 0
  const [first, second] = pages.toSorted((a, b) => confidenceIn(b) - confidenceIn(a))
  return confidenceIn(first) >= Math.max(30, 1.5 * confidenceIn(second)) ? [first] : pages
}
