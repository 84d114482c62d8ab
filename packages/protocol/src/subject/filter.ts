import { types } from 'node:util'
import { ShoalError } from '../error.ts'
import { quote } from '../quote.ts'

/** What a field can be compared with. */
export type WhereValue = null | boolean | number | bigint | string | Date

/**
 * A content filter. Every key must hold. A key is an operator, which tests the value at hand, or a field or dotted
 * path, which leads into it. Only own properties are seen, and values of different kinds are never equal or ordered,
 * except numbers and BigInts. A missing field satisfies only `$ne`, `$nin`, `$exists: false` and `$not`.
 */
export interface Where {
  $eq?: WhereValue
  $ne?: WhereValue
  $gt?: number | bigint | string | Date
  $gte?: number | bigint | string | Date
  $lt?: number | bigint | string | Date
  $lte?: number | bigint | string | Date
  $in?: readonly WhereValue[]
  $nin?: readonly WhereValue[]
  $exists?: boolean
  $and?: readonly Where[]
  $or?: readonly Where[]
  $not?: Where
  [path: string]: WhereValue | Where | readonly WhereValue[] | readonly Where[] | undefined
}

export const MAX_FILTER_DEPTH = 16
/** Counts keys, path steps and values. */
export const MAX_FILTER_TERMS = 1024
/** Counts the UTF-8 of keys and strings. */
export const MAX_FILTER_TEXT_BYTES = 16 * 1024
const MAX_BIGINT = 2n ** 128n

type Test = (value: unknown) => boolean
/** With `equality`, it holds only where the field at `steps` equals one of the operands. */
export type Filter = Test & { equality?: { steps: string[]; operands: unknown[] } }
type Ordered = number | bigint | string

const ORDERS: Record<string, (value: Ordered, bound: Ordered) => boolean> = {
  $gt: (value, bound) => value > bound,
  $gte: (value, bound) => value >= bound,
  $lt: (value, bound) => value < bound,
  $lte: (value, bound) => value <= bound,
}

/** Turns a filter into a test of decoded data, or throws `INVALID_FILTER`. Later changes to `where` have no effect. */
export function compileFilter(where: unknown): Filter {
  return Object.assign(new Compiler().clause(where, '', 1), { equality: equalityIn(where as Where, []) })
}

/** The value at a path, or undefined. */
export function fieldAt(value: unknown, steps: readonly string[]): unknown {
  for (const step of steps) {
    const has = typeof value === 'object' && value !== null && Object.hasOwn(value, step)
    value = has ? (value as Record<string, unknown>)[step] : undefined
  }
  return value
}

/** The first condition of a valid filter that an index can look up. */
function equalityIn(where: Where, steps: string[]): Filter['equality'] {
  for (const [key, condition] of Object.entries(where)) {
    const path = key.startsWith('$') ? steps : [...steps, ...key.split('.')]
    if (path === steps && key !== '$eq' && key !== '$in' && key !== '$and') continue
    const operands: unknown[] = Array.isArray(condition) ? [...condition] : [condition]
    if (operands.every(operand => operand === null || typeof operand !== 'object')) return { steps: path, operands }
    for (const clause of operands.filter(isPlain)) {
      const equality = equalityIn(clause as Where, path)
      if (equality) return equality
    }
  }
  return undefined
}

class Compiler {
  #terms = 0
  #textBytes = 0

  clause(where: unknown, at: string, depth: number): Test {
    if (!isPlain(where)) throw invalid(at, 'must be a plain object, such as { price: { $gt: 100 } }')
    if (depth > MAX_FILTER_DEPTH) throw invalid(at, `is nested more than ${MAX_FILTER_DEPTH} deep. Flatten it`)
    const keys = Object.keys(where)
    if (keys.length === 0 && depth > 1) throw invalid(at, 'is empty. Give a condition, or remove it')
    return every(
      keys.map(key => {
        this.#spend(key, at)
        const here = at === '' ? key : `${at}.${key}`
        return key.startsWith('$')
          ? this.#operator(key, where[key], here, depth)
          : this.#field(key, where[key], here, depth)
      }),
    )
  }

  #field(key: string, condition: unknown, at: string, depth: number): Test {
    const steps = key.split('.')
    if (steps.includes('')) throw invalid(at, 'has an empty field name. Remove the stray dot')
    for (let i = 1; i < steps.length; i++) this.#spend('', at)
    const test = isPlain(condition) ? this.clause(condition, at, depth + 1) : this.#oneOf([condition], at)
    return value => test(fieldAt(value, steps))
  }

  #operator(name: string, operand: unknown, at: string, depth: number): Test {
    switch (name) {
      case '$eq':
        return this.#oneOf([operand], at)
      case '$ne':
        return not(this.#oneOf([operand], at))
      case '$in':
        return this.#oneOf(list(operand, at), at)
      case '$nin':
        return not(this.#oneOf(list(operand, at), at))
      case '$gt':
      case '$gte':
      case '$lt':
      case '$lte':
        return this.#range(ORDERS[name], operand, at)
      case '$exists':
        if (typeof operand !== 'boolean') throw invalid(at, 'must be true or false')
        return value => (value !== undefined) === operand
      case '$not':
        return not(this.clause(operand, at, depth + 1))
      case '$and':
      case '$or': {
        const tests = Array.from(list(operand, at), (part, i) => this.clause(part, `${at}[${i}]`, depth + 1))
        if (tests.length === 0) throw invalid(at, 'needs at least one condition')
        return name === '$and' ? every(tests) : value => tests.some(test => test(value))
      }
      default:
        throw invalid(
          at,
          'is not an operator. Use $eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $exists, $and, $or or $not',
        )
    }
  }

  #oneOf(operands: readonly unknown[], at: string): Test {
    const plain = new Set<unknown>()
    const times = new Set<number>()
    for (const operand of operands) {
      const value = this.#value(operand, at)
      if (types.isDate(value)) times.add(value.getTime())
      else plain.add(value)
      // Both spellings of an integer go in, so that the test stays one look-up.
      if (typeof value === 'number' && Number.isInteger(value)) plain.add(BigInt(value))
      if (typeof value === 'bigint' && BigInt(Number(value)) === value) plain.add(Number(value))
    }
    // oxlint-disable-next-line no-restricted-globals -- a value, not the clock
    return value => (value instanceof Date ? times.has(value.getTime()) : plain.has(value))
  }

  #range(holds: (value: Ordered, bound: Ordered) => boolean, operand: unknown, at: string): Test {
    const bound = this.#value(operand, at)
    if (bound === null || typeof bound === 'boolean') throw invalid(at, 'must be a number, BigInt, string or Date')
    if (typeof bound === 'string') return value => typeof value === 'string' && holds(value, bound)
    if (typeof bound === 'object') {
      const time = bound.getTime()
      // oxlint-disable-next-line no-restricted-globals -- a value, not the clock
      return value => value instanceof Date && holds(value.getTime(), time)
    }
    return value => (typeof value === 'number' || typeof value === 'bigint') && holds(value, bound)
  }

  #value(operand: unknown, at: string): WhereValue {
    this.#spend(typeof operand === 'string' ? operand : '', at)
    if (operand === null || typeof operand === 'boolean' || typeof operand === 'string') return operand
    if (typeof operand === 'bigint') {
      if (operand > MAX_BIGINT || operand < -MAX_BIGINT) throw invalid(at, 'is a BigInt of more than 128 bits')
      return operand
    }
    if (typeof operand === 'number' || types.isDate(operand)) {
      if (Number.isNaN(Number(operand))) throw invalid(at, 'is NaN or an invalid Date, which nothing can match')
      return operand
    }
    if (operand === undefined) throw invalid(at, 'is undefined. Remove it, or use { $exists: false }')
    throw invalid(at, 'must be null, a boolean, number, BigInt, string or Date. For one of several values, use $in')
  }

  #spend(text: string, at: string): void {
    if (++this.#terms > MAX_FILTER_TERMS) throw tooManyTerms()
    this.#textBytes += text.length > MAX_FILTER_TEXT_BYTES ? text.length : Buffer.byteLength(text)
    if (this.#textBytes > MAX_FILTER_TEXT_BYTES) {
      throw invalid('', `has more than ${MAX_FILTER_TEXT_BYTES} bytes of text. Shorten it`)
    }
    if (/\p{Cs}/u.test(text)) throw invalid(at, 'has a lone surrogate, which UTF-8 cannot carry')
  }
}

function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

function list(operand: unknown, at: string): readonly unknown[] {
  if (!Array.isArray(operand)) throw invalid(at, 'must be an array')
  if (operand.length > MAX_FILTER_TERMS) throw tooManyTerms()
  return operand
}

function every(tests: Test[]): Test {
  return tests.length === 1 ? tests[0] : value => tests.every(test => test(value))
}

function not(test: Test): Test {
  return value => !test(value)
}

function tooManyTerms(): ShoalError {
  return invalid('', `has more than ${MAX_FILTER_TERMS} keys and values. Simplify it, or use several subscriptions`)
}

function invalid(at: string, cause: string): ShoalError {
  return new ShoalError('INVALID_FILTER', at === '' ? `The filter ${cause}.` : `In the filter, ${quote(at)} ${cause}.`)
}
