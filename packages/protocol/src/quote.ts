const MAX_QUOTED_CHARS = 80
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu

/** Users' text for a message: quoted, cut short, and with nothing left that a terminal would act on. */
export function quote(text: string, maxChars = MAX_QUOTED_CHARS): string {
  const shown = JSON.stringify(text.slice(0, maxChars)).replace(
    INVISIBLE,
    char => `\\u{${char.codePointAt(0)!.toString(16)}}`,
  )
  return text.length > maxChars ? `${shown}...` : shown
}
