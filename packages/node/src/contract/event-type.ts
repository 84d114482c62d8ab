import { ShoalError } from '@shoal/protocol'
import { checkSubject, isSubject } from '@shoal/protocol/subject'
import { quote } from '@shoal/protocol/text'
import type { StandardSchemaV1 } from '@standard-schema/spec'

/** A subject with a schema. Make one with `defineEvent`. */
export interface EventType<Schema extends StandardSchemaV1 = StandardSchemaV1> {
  /** As given, with its `{field}` tokens. */
  readonly subject: string
  /** The same with `*` for each field. */
  readonly pattern: string
  readonly schema: Schema
}

export type EventInput<Type extends EventType> = StandardSchemaV1.InferInput<Type['schema']>
export type EventOutput<Type extends EventType> = StandardSchemaV1.InferOutput<Type['schema']>

const FIELD = /^\{([^{}]+)\}$/

/** Names an event. A token such as `{region}` is filled from that field of the data. */
export function defineEvent<Schema extends StandardSchemaV1>(subject: string, schema: Schema): EventType<Schema> {
  checkSubject(subject)
  const tokens = subject.split('.')
  if (tokens.some(token => /[{}]/.test(token) && !FIELD.test(token))) {
    throw new ShoalError(
      'INVALID_SUBJECT',
      `In ${quote(subject)}, a {field} must be a whole token, and its name has no dot.`,
    )
  }
  if (typeof schema?.['~standard']?.validate !== 'function') {
    throw new ShoalError('INVALID_OPTION', 'defineEvent needs a Standard Schema, such as one from zod or valibot.')
  }
  return Object.freeze({ subject, schema, pattern: tokens.map(token => (FIELD.test(token) ? '*' : token)).join('.') })
}

export function isEventType(value: unknown): value is EventType {
  return typeof value === 'object' && value !== null && 'schema' in value && 'pattern' in value
}

/** Passes the schema's output to `next`: at once, unless the schema is asynchronous. Throws `INVALID_EVENT`. */
export function validate<T>(type: EventType, data: unknown, next: (output: unknown) => T): T | Promise<T> {
  const take = (result: StandardSchemaV1.Result<unknown>): T => {
    if (!result.issues) return next(result.value)
    const causes = result.issues.slice(0, 5).map(({ path = [], message }) => {
      const names = path.map(part => String(typeof part === 'object' ? part.key : part))
      return names.length > 0 ? `${names.join('.')}: ${message}` : message
    })
    throw new ShoalError('INVALID_EVENT', `The data does not fit ${quote(type.subject)}: ${causes.join('; ')}.`, {
      cause: result.issues,
    })
  }
  const result = type.schema['~standard'].validate(data)
  return result instanceof Promise ? result.then(take) : take(result)
}

export function subjectFor(type: EventType, data: unknown): string {
  const fill = (token: string): string => {
    const field = FIELD.exec(token)?.[1]
    if (field === undefined) return token
    const value = (data as Record<string, unknown> | undefined)?.[field]
    const text = ['string', 'number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : ''
    if (isSubject(text) && !text.includes('.')) return text
    throw new ShoalError(
      'INVALID_SUBJECT',
      `The field ${quote(field)} is ${text === '' ? 'missing or empty' : quote(text)}, which cannot be a token of ${quote(type.subject)}: it must have no dot, space or wildcard.`,
    )
  }
  return type.subject.split('.').map(fill).join('.')
}
