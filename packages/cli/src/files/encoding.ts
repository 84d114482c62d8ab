import { isAscii } from 'node:buffer'
import { ShoalError } from '@shoal/protocol'
import { nameOf, type Source } from './source.ts'

export interface Decoded {
  /** With a fault, what came before it. */
  text: string
  fault?: string
  /** An encoding to try instead. */
  suggestion?: string
}

export interface Decoder {
  /** Decodes the next bytes, or with none, the end. */
  decode(bytes: Uint8Array | undefined): Decoded | Promise<Decoded>
}

/** UTF-32 comes first, because its little-endian mark begins with that of UTF-16. */
const MARKS = [
  ['utf-32le', 'fffe0000'],
  ['utf-32be', '0000feff'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
  ['utf-8', 'efbbbf'],
] as const

const NOT_TEXT = [
  ['504b0304', 'a spreadsheet or a zip archive. Save it as CSV'],
  ['d0cf11e0', 'a spreadsheet. Save it as CSV'],
  ['1f8b', 'compressed. Unpack it with gunzip'],
  ['255044462d', 'a PDF, not a table. Export the data as CSV'],
] as const

const MAX_WORD_BYTES = 64
const REPLACEMENT = '\ufffd'

/** Chooses by the file's own mark, then by what the user said, then by where the zero bytes of UTF-16 fall. */
export async function decoderFor(source: Source, start: Buffer): Promise<Decoder> {
  const hex = start.toString('hex', 0, 8)
  const binary = NOT_TEXT.find(([magic]) => hex.startsWith(magic))
  if (binary) throw new ShoalError('INVALID_DATA', `${nameOf(source)} is ${binary[1]}`)
  const name = MARKS.find(([, mark]) => hex.startsWith(mark))?.[0] ?? source.encoding ?? unmarked(start)
  if (name === undefined) return detectingDecoder(source)
  return /^utf-?8$/i.test(name) ? utf8Decoder() : otherDecoder(name)
}

function unmarked(start: Buffer): string | undefined {
  if (start.length < 4) return undefined
  if (start[0] && !start[1] && start[2] && !start[3]) return 'utf-16le'
  if (!start[0] && start[1] && !start[2] && start[3]) return 'utf-16be'
  return undefined
}

/** UTF-8, unless the first bytes beyond ASCII are not. A file that turns from one to the other later is damaged. */
function detectingDecoder(source: Source): Decoder {
  let chosen: Decoder | undefined
  /** The last word, which a legacy code page is judged by as a whole, and bytes that are too few to judge. */
  let held: Buffer = Buffer.alloc(0)
  return {
    async decode(bytes) {
      if (chosen) return chosen.decode(bytes)
      const input = bytes ? Buffer.concat([held, bytes]) : held
      const first = isAscii(input) ? input.length : input.findIndex(byte => byte >= 0x80)
      if (first === input.length || (bytes && input.length - first < 4 && !input.includes(0x0a, first))) {
        const wordStart = input.subarray(0, first).findLastIndex(byte => byte < 0x40) + 1
        const end = bytes ? Math.max(wordStart, first - MAX_WORD_BYTES) : first
        held = input.subarray(end)
        return { text: input.toString('latin1', 0, end) }
      }
      const utf8 = looksLikeUtf8(input.subarray(first), bytes === undefined)
      chosen = utf8 ? utf8Decoder() : (await import('./legacy-decoder.ts')).legacyDecoder(source)
      const decoded = await chosen.decode(input)
      if (bytes || decoded.fault) return decoded
      const rest = await chosen.decode(undefined)
      return { ...rest, text: decoded.text + rest.text }
    },
  }
}

/** Goes by the first word, as a pair of bytes in a legacy code page can be UTF-8 by chance. */
function looksLikeUtf8(bytes: Buffer, last: boolean): boolean {
  const end = bytes.findIndex(byte => byte < 0x40)
  try {
    const word = end === -1 ? bytes : bytes.subarray(0, end)
    new TextDecoder('utf-8', { fatal: true }).decode(word, { stream: end === -1 && !last })
    return true
  } catch {
    return false
  }
}

function utf8Decoder(): Decoder {
  const strict = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  // A strict decoder does not say where it failed, so the bytes that it holds back are tracked to decode them again.
  let held = Buffer.alloc(0)
  return {
    decode(bytes) {
      const input = bytes ? Buffer.concat([held, bytes]) : held
      try {
        const text = strict.decode(bytes, { stream: bytes !== undefined })
        held = input.subarray(Buffer.byteLength(text))
        return { text }
      } catch {
        const again = Buffer.from(input.toString())
        const fault = input.findIndex((byte, at) => byte !== again[at])
        return { text: input.toString('utf8', 0, fault === -1 ? input.length : fault), fault: 'this is not UTF-8 text' }
      }
    },
  }
}

/** Node's own TextDecoder lacks UTF-32 and the DOS code pages, and some releases read windows-1252 as Latin-1. */
async function otherDecoder(name: string): Promise<Decoder> {
  const { default: iconv } = await import('iconv-lite')
  const known: boolean = iconv.encodingExists(name)
  if (!known) {
    throw new ShoalError('INVALID_OPTION', `"${name}" is not a known encoding. Try windows-1252, shift_jis or utf-16le`)
  }
  const decoder = iconv.getDecoder(name as Parameters<typeof iconv.getDecoder>[0])
  const unicode = /^(utf|ucs)/i.test(name)
  return {
    decode(bytes) {
      const text = (bytes ? decoder.write(Buffer.from(bytes)) : decoder.end()) ?? ''
      // No code page has the replacement character, so there it can only stand for a byte with no meaning.
      const fault = unicode ? -1 : text.indexOf(REPLACEMENT)
      return fault === -1 ? { text } : { text: text.slice(0, fault), fault: `this is not ${name} text` }
    },
  }
}
