// The optional arguments of a declaration. One that RabbitMQ would act on is either served or refused.
import { MAX_TTL_MS } from '../routing/message.ts'
import type { QueueArguments } from '../routing/records.ts'
import { MAX_SHORT_STRING_BYTES } from '../wire/bytes.ts'
import { AmqpError } from '../wire/errors.ts'
import { integerIn, textIn, type Field, type Table } from '../wire/table.ts'

interface Rule<Value> {
  name: string
  expected: string
  read(field: Field): Value | undefined
}

function whole(name: string, least: number, most: number): Rule<number> {
  const read = (field: Field): number | undefined => {
    const value = Number(integerIn(field))
    return value >= least && value <= most ? value : undefined
  }
  return { name, expected: `a whole number from ${least} to ${most}`, read }
}

function text(name: string, choices?: readonly string[]): Rule<string> {
  const read = (field: Field): string | undefined => {
    const value = textIn(field)
    const fits = value !== undefined && Buffer.byteLength(value) <= MAX_SHORT_STRING_BYTES
    return fits && (choices?.includes(value) ?? true) ? value : undefined
  }
  return { name, expected: choices?.join(' or ') ?? 'a string of at most 255 bytes', read }
}

type Rules<Arguments> = { [Key in keyof Arguments]-?: Rule<NonNullable<Arguments[Key]>> }

export const QUEUE_RULES: Rules<QueueArguments> = {
  type: text('x-queue-type', ['classic', 'quorum']),
  mode: text('x-queue-mode', ['default', 'lazy']),
  ttlMs: whole('x-message-ttl', 0, MAX_TTL_MS),
  expiresMs: whole('x-expires', 1, MAX_TTL_MS),
  deadLetterExchange: text('x-dead-letter-exchange'),
  deadLetterKey: text('x-dead-letter-routing-key'),
  maxPriority: whole('x-max-priority', 0, 255),
}

export const EXCHANGE_RULES: Rules<{ alternate?: string }> = { alternate: text('alternate-exchange') }

/** Names without `x-` are the client's own notes, and mean nothing to RabbitMQ either. */
export function readArguments<Arguments>(table: Table, rules: Rules<Arguments>, of: string): Arguments {
  const values: Record<string, unknown> = {}
  const known = Object.entries<Rule<unknown>>(rules)
  for (const [name, field] of table) {
    const [key, rule] = known.find(([, each]) => each.name === name) ?? []
    if (key === undefined || !rule) {
      if (name.startsWith('x-')) throw invalidArgument(name, of, 'this gateway does not serve it')
    } else if ((values[key] = rule.read(field)) === undefined)
      throw invalidArgument(name, of, `this gateway takes ${rule.expected}`)
  }
  return values as Arguments
}

export function invalidArgument(name: string, of: string, why: string): AmqpError {
  return new AmqpError('PRECONDITION_FAILED', `invalid arg '${name}' for ${of}: ${why}`)
}

/** Throws unless a second declaration says what the first did. */
export function checkEquivalent(of: string, pairs: Record<string, [received: unknown, current: unknown]>): void {
  const shown = (value: unknown): string => (value === undefined ? 'none' : `'${String(value)}'`)
  for (const [name, [received, current]] of Object.entries(pairs)) {
    if (received === current) continue
    const difference = `received ${shown(received)} but current is ${shown(current)}`
    throw new AmqpError('PRECONDITION_FAILED', `inequivalent arg '${name}' for ${of}: ${difference}`)
  }
}

export function needsStore(of: string): AmqpError {
  const advice = 'needs a store, and the mesh has none. Start the gateway with --dir'
  return new AmqpError('PRECONDITION_FAILED', `the durable ${of} ${advice}`)
}
