import { createHash } from 'node:crypto'

/** Writes `unsafe` characters as `%` and their code, and text that comes to over `maxBytes` as `%%` and a hash. */
export function escapeSubject(text: string, unsafe: RegExp, maxBytes: number): string {
  const escaped = text.replace(unsafe, character => {
    const code = character.charCodeAt(0).toString(16).toUpperCase()
    return code.length <= 2 ? `%${code.padStart(2, '0')}` : `%u${code.padStart(4, '0')}`
  })
  if (Buffer.byteLength(escaped) <= maxBytes) return escaped
  return `%%${createHash('sha256').update(escaped).digest('base64url')}`
}

/** Any text as one token of a subject. Different texts give different tokens. */
export function tokenOf(text: string, maxBytes: number): string {
  return escapeSubject(text, /[%.*>\s\p{Cc}\p{Cs}]/gu, maxBytes) || '%'
}
