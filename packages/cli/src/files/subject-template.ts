import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { findName } from './names.ts'

const PLACEHOLDER = /\{([^{}]+)\}/g
const BREAKS_TOKEN = /[.*>\s\p{Cc}]/gu

/** A subject whose `{field}` parts come from each record. */
export class SubjectTemplate {
  readonly fields: readonly string[]
  readonly #text: string
  readonly #substitute: string | undefined

  /** `substitute` stands in for each character that a token cannot hold, and for an empty value. */
  constructor(text: string, substitute?: string) {
    if (substitute !== undefined && (substitute === '' || substitute.search(BREAKS_TOKEN) !== -1)) {
      throw new ShoalError('INVALID_OPTION', `--substitute ${quote(substitute)} would itself break a subject. Try _`)
    }
    this.#text = text
    this.#substitute = substitute
    this.fields = [...text.matchAll(PLACEHOLDER)].map(match => match[1]!)
  }

  /** A subject of the right shape, to check before any record is read. */
  example(): string {
    return this.#text.replace(PLACEHOLDER, 'x')
  }

  fill(record: unknown): string {
    if (this.fields.length === 0) return this.#text
    return this.#text.replace(PLACEHOLDER, (_, field: string) => this.#token(field, lookUp(record, field)))
  }

  #token(field: string, value: unknown): string {
    if (typeof value === 'object' && value !== null) {
      throw new ShoalError(
        'INVALID_DATA',
        `{${field}} is not text or a number. Name a field inside it, as in {${field}.id}`,
      )
    }
    const text = String(value ?? '')
    if (this.#substitute) return text.replace(BREAKS_TOKEN, () => this.#substitute!) || this.#substitute
    const mark = text.match(BREAKS_TOKEN)?.[0]
    if (text && !mark) return text
    const problem = mark
      ? `${quote(text)}, whose ${quote(mark)} would break the subject`
      : 'empty, which a subject cannot hold'
    throw new ShoalError('INVALID_DATA', `{${field}} is ${problem}. Correct it, or add --substitute _`)
  }
}

/** A field by its whole name, or else by a path through nested objects. */
function lookUp(record: unknown, path: string, field = path): unknown {
  const fields = (typeof record === 'object' && record !== null ? record : {}) as Record<string, unknown>
  if (Object.hasOwn(fields, path)) return fields[path]
  const names = Object.keys(fields)
  const whole = findName(names, path)
  if (whole !== undefined) return fields[whole]
  const [first = '', ...rest] = path.split('.')
  const outer = findName(names, first)
  if (outer !== undefined) return lookUp(fields[outer], rest.join('.'), field)
  const known =
    names.length > 0
      ? `Choose from ${names
          .slice(0, 20)
          .map(name => quote(name))
          .join(', ')}`
      : 'Give an object that has it'
  throw new ShoalError('INVALID_DATA', `there is no field {${field}}. ${known}`)
}
