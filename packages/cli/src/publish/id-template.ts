import { ShoalError } from '@shoal/node'
import { findName } from '../files/names.ts'

const PLACEHOLDER = /\{([^{}]+)\}/g

/** An event's id, whose `{field}` parts come from the top level of each record. */
export class IdTemplate {
  readonly fields: readonly string[]
  readonly #text: string

  constructor(text: string) {
    this.#text = text
    this.fields = [...text.matchAll(PLACEHOLDER)].map(match => match[1]!)
  }

  /** An empty value is refused, since all the records that lack one would count as repeats of the first. */
  fill(record: unknown): string {
    const values = Object(record) as Record<string, unknown>
    return this.#text.replace(PLACEHOLDER, (_, field: string) => {
      const value = values[findName(Object.keys(values), field) ?? '']
      if (['string', 'number', 'bigint'].includes(typeof value) && value !== '') return String(value)
      throw new ShoalError('INVALID_DATA', `--id needs text or a number in {${field}}`)
    })
  }
}
