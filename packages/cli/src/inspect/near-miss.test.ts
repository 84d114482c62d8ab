import { expect, test } from 'vitest'
import { nearMiss } from './near-miss.ts'

test.each([
  ['Orders.>', 'orders.eu', /letter case/],
  ['orders.eu.created', 'orders.eu.craeted', /wants "created" where the subject has "craeted"/],
  ['order.>', 'orders.eu.created', /wants "order" where the subject has "orders"/],
  ['orders.us.*', 'orders.eu.created', /wants "us"/],
  ['orders', 'orders.eu.created', /">" is missing; "orders.>" would match/],
  ['orders.*', 'orders.eu.created', /only one token; "orders.>" would match/],
  ['orders.>', 'orders', /at least one more token/],
  ['orders.#', 'orders.eu.created', /"#" is not a wildcard; "orders.>"/],
  ['orders.e*', 'orders.eu', /"e\*" is not a wildcard; "orders.\*"/],
  ['orders.*.created', 'orders.created', /lacks a token/],
  ['orders.created', 'orders.eu.created', /extra token "eu"/],
  ['caf\u00e9', 'cafe\u0301', /Unicode/],
])('%s just misses %s', (pattern, subject, reason) => {
  expect(nearMiss(pattern, subject)).toMatch(reason)
})

test.each([
  ['orders.>', 'orders.eu'],
  ['prices.>', 'orders.eu'],
  ['mail', 'orders'],
  ['a.b.c', 'a.x.y'],
])('%s is no near miss for %s', (pattern, subject) => {
  expect(nearMiss(pattern, subject)).toBeUndefined()
})
