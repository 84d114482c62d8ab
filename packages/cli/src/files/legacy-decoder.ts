import { isAscii } from 'node:buffer'
import { CODE_PAGES, decodeAs, likelyPages } from './code-pages.ts'
import type { Decoded, Decoder } from './encoding.ts'
import { nameOf, type Source } from './source.ts'

/** How much of a file is looked at before the first choice. Standard input may pause, so there it is what has come. */
const SAMPLE_BYTES = 1024 * 1024

/** Reads a legacy code page. While several are likely it goes on as long as they agree, and chooses again when not. */
export function legacyDecoder(source: Source): Decoder {
  let pages = CODE_PAGES
  let held: Buffer = Buffer.alloc(0)
  let named: string | undefined

  function read(bytes: Buffer): Decoded {
    const agree = (text: string): boolean => pages.slice(1).every(page => decodeAs(page, bytes) === text)
    if (isAscii(bytes)) return { text: bytes.toString('latin1') }
    let text = decodeAs(pages[0], bytes)
    if (named === undefined || !agree(text)) {
      pages = likelyPages(pages, bytes)
      if (pages.length === 0 || !agree((text = decodeAs(pages[0], bytes)))) return refuse(bytes)
    }
    if (named !== pages[0].name) {
      named = pages[0].name
      source.onNote?.(`${nameOf(source)} is not UTF-8, and is read as ${named}. If that is wrong, give --encoding`)
    }
    const fault = text.indexOf('\ufffd')
    return fault === -1 ? { text } : { text: text.slice(0, fault), fault: `this is not ${named} text` }
  }

  function refuse(bytes: Buffer): Decoded {
    const text = bytes.toString(
      'latin1',
      0,
      bytes.findIndex(byte => byte >= 0x80),
    )
    const doubt =
      pages.length > 0 ? `could be ${pages.map(({ name }) => name).join(' or ')}` : 'its code page is not clear'
    return { text, fault: `this is not UTF-8 text, and ${doubt}`, suggestion: pages[0]?.name }
  }

  return {
    decode(bytes) {
      if (bytes) held = Buffer.concat([held, bytes])
      const full = held.length >= SAMPLE_BYTES
      if (bytes && !full && named === undefined && source.path !== '-') return { text: '' }
      // A piece ends with a line, or failing that, between two words.
      const endsPiece = (byte: number): boolean => (full ? byte < 0x40 : byte === 0x0a || byte === 0x0d)
      const end = bytes ? held.findLastIndex(endsPiece) + 1 || (full ? held.length : 0) : held.length
      const piece = held.subarray(0, end)
      held = held.subarray(end)
      return read(piece)
    },
  }
}
