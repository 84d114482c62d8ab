// Whether words could be what somebody wrote. Statistical detectors need running prose, and the few names in a table
// tell them nothing, but a wrong code page nearly always breaks the rules of spelling: "Dvořák" becomes "Dvoøák".

/** A word costs 0 if it is everyday Western text, this if it is written so in some other language, and 1 if in none. */
export const POSSIBLE = 0.2
export const MISSPELT = 1

interface Language {
  /** Matches a word, in lower case, that has only this language's letters. */
  letters: RegExp
  /** Matches a letter in a place where the language does not put it. */
  never?: RegExp
}

const VOWEL = 'aeiouyáéíóúýàèäöüěůąęăâ'
const CONSONANT = 'bcdfghjklmnpqrstvwxz'

function latin(letters: string, ...never: string[]): Language {
  const rules = never.join('|').replaceAll('V', VOWEL).replaceAll('C', CONSONANT)
  return { letters: new RegExp(`^[a-z${letters}]+$`), never: rules ? new RegExp(rules) : undefined }
}

const GERMAN = latin('äöüßé', '^ß')

export const WESTERN = [
  GERMAN,
  // French, Dutch and Italian.
  latin(
    'àâçéèêëîïôùûüœìò',
    '[aeoéy][èê]|[èêîû][aeioy]|^[èù].|[ìù].|[aeoy]ì|[aeé]ò|ò..|ç([^aou]|$)|à..|[âî]$|â(?!ch|[bglmnprt])|(?<![V])[ïë]|^î(?!le|lot)',
    '[kw].*[èêîûç]|[èêîûç].*[kw]|[crs]z.*[èê]|[èê].*[crs]z',
  ),
  // Spanish, Portuguese and Catalan.
  latin('áéíóúüñ', 'ñ([^Vü]|$)|[C]ñ'),
  latin(
    'áàâãçéêíóôõú',
    'ã(?![oe]|s?$)|(?<![çhmfl]|^(ir|vietn|afeg))ãs?$|õ(?!e)|ç([^aouãõáâóôú]|$)|à..|[kw].*[êã]|[êã].*[kw]|[crs]z.*ê|[aeo]ê|â(?![mn])',
  ),
  latin('àèéíïòóúç', '^è[^px]|(?<!g)[eé][èò]|[ao][èò]|è[aeio]|ò[aeo]|ç[^aou]|[kwz]|(?<!n)y|(?<![V])ï'),
  // The Nordic languages.
  latin('æøåé', '[aio]ø|[aeiou]æ|[æø][aou]|øi(?!e)|[åæø]{2}|[cz]ø|^øe'),
  latin('åäöé'),
]

/** Icelandic, Estonian, Finnish, Albanian, and the few Portuguese words that end as Romanian ones do. */
export const RARER_WESTERN = [
  latin('áðéíóúýþæö', '^ð|[V]þ|þ[^Væörvj]|[^V]ð[^V]|þ$|[aeiou]æ|..ý$|[cqwz]'),
  latin('äöüõšž', '[C][šž][C]'),
  latin('çë'),
  latin('áâãçéêíóôõú', 'ã.'),
]

/** The letters of one Western language, in any order. */
export const WESTERN_LETTERS = [...WESTERN, ...RARER_WESTERN].map(({ letters }) => ({ letters }))

export const CENTRAL = [
  GERMAN,
  latin('ąćęłńóśźż', 'ń[V]|^[ąęń]|[qvx]'),
  latin('áäčďéěíľňóôřšťúůýž', '^[ěů]|[aeiou]ě'),
  latin('áéíóöőúüű'),
  latin('čćđšž'),
  latin('ăâîşţ'),
]

export const TURKISH = [latin('çğıöşüâîû\u0307', '^ğ|[qwx]')]
export const BALTIC = [
  latin('ąčęėįšųūž', '[qwx]|[aeouy][ąęįų]|[ąęįų][Vįų]|ię'),
  latin('āčēģīķļņšūž', '[qwxy]|[ģķņ]$|ģ[C]'),
  latin('äöüõšž'),
]

export const CYRILLIC: Language[] = [
  { letters: /^[а-яё]+$/, never: /^[ъьы].|[аеиоуыэюя][ъьы]|[бвгджзклмнпрстфхцчшщ]й|^[^аеиоуыэюяёъ]{4,}$/ },
  { letters: /^[а-щьюяєіїґ]+$/, never: /^ь|[аеиіоуюя]ь|^[^аеиіоуюяєї]{4,}$/ },
  { letters: /^[а-ик-шђјљњћџѓќѕ]+$/, never: /^[^аеиоур]{4,}$/ },
]
export const GREEK: Language[] = [{ letters: /^[ΐά-ώ]+$/, never: /ς.|σ$|[άέήίόύώ].*[άέήίόύώ]|ΰ|[^αεοάέό][ϊϋ]|^[ϊϋ]/ }]
export const HEBREW: Language[] = [{ letters: /^[א-ת]+$/, never: /[ךםןףץ].|..[כמנצ]$/ }]
export const THAI: Language[] = [{ letters: /^[ก-๎]+$/, never: /^[ะ-ฺ็-๎]|[เ-ไ]$|[เ-ไ][^ก-ฮ]/ }]
export const ARABIC: Language[] = [{ letters: /^[ء-يپچژگک]+$/, never: /ة.|^[ةىؤئ]/ }]

/** Marks that are rare in any text, or that stand where none would: most are letters in another code page. */
const STRAY_MARK = new RegExp(
  [
    '[\\ufffd\\x80-\\x9f¤¦¨¬¯¸¹ˆ˜ˇ˘˛˝˙†‡‹›ƒ\\u2500-\\u25ff∂∆∏∑√∞∫≈≠◊]',
    '\\p{L}[^\\p{L}\\p{M}\\0-\\x7f’‘´–—·…×“”«»\\xa0\\xad]+\\p{L}',
    '[£¥¢¼½¾±§©®™¶÷²³]\\p{L}|\\p{L}[¥¢¼½¾±§¶÷‚„¿¡]|\\p{L}{3}[²³£]|[¿¡]\\p{Ll}{1,2}$',
    '([^\\p{L}\\p{M}\\0-\\x7f])(?!\\1)[^\\p{L}\\p{M}\\0-\\x7f]{2}',
  ].join('|'),
  'u',
)
/** Letters to Unicode, but written as marks: 5 µm, nº 1. */
const LETTER_MARK = /^µ(?=\p{L}{0,3}$)|(?<=^[nNmM]?)[ºª](?=[CF]?$)/gu
const ODD_CASE =
  /\p{Ll}(?![A-Z])\p{Lu}|\p{Lu}\p{Lu}(?![a-zß])\p{Ll}|(?![a-z])\p{Ll}\p{Lu}(?!\p{Ll})|^\p{Lu}(?![A-Z])\p{Lu}\p{Ll}/u

/** Whether every word of `text` that is not plain ASCII is spelt as in one of the languages. */
export function isSpelt(text: string, languages: readonly Language[]): boolean {
  if (STRAY_MARK.test(text)) return false
  const words = text.match(/[\p{L}\p{M}]+/gu) ?? []
  return words.every(written => {
    const word = written.replace(LETTER_MARK, '')
    if (/^[a-z]*$/i.test(word)) return true
    const lower = word.toLowerCase()
    // No word in the Latin alphabet has an accent on nearly every letter.
    if (ODD_CASE.test(word) || /[à-ž]{4}|^[à-ž]{3}$/.test(lower)) return false
    return languages.some(({ letters, never }) => letters.test(lower) && !never?.test(lower))
  })
}
