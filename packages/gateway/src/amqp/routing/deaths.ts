// The headers in which a dead letter carries its history, as RabbitMQ writes them.
import { arrayIn, fieldOf, integerIn, tableIn, textIn, type Table } from '../wire/table.ts'
import type { Message } from './message.ts'
import type { QueueRecord } from './records.ts'

export type DeathReason = 'rejected' | 'expired'

/** The latest first. */
function deathsOf({ properties }: Message): Table[] {
  return (arrayIn(properties.headers.get('x-death')) ?? []).flatMap(field => tableIn(field) ?? [])
}

/** The `CC` header's keys, which it keeps unless the queue gives it a key of its own. */
function copiedKeysOf({ properties }: Message): string[] {
  return (arrayIn(properties.headers.get('CC')) ?? []).flatMap(field => textIn(field) ?? [])
}

/** The message as it goes to the queue's dead-letter exchange, and the keys to route it by. */
export function toDeadLetter(message: Message, queue: QueueRecord, reason: DeathReason): [Message, string[]] {
  const { deadLetterExchange: exchange = '', deadLetterKey } = queue.args
  const { properties } = message
  const keys = [message.routingKey, ...copiedKeysOf(message)]
  const deaths = deathsOf(message)
  const same = deaths.findIndex(
    death => textIn(death.get('queue')) === queue.name && textIn(death.get('reason')) === reason,
  )
  const facts = { reason, queue: queue.name, exchange: message.exchange }
  let [death] = same < 0 ? [] : deaths.splice(same, 1)
  if (!death) {
    death = new Map(Object.entries(facts).map(([name, value]) => [name, fieldOf.text(value)]))
    death.set('time', fieldOf.time(Date.now())).set('routing-keys', fieldOf.array(keys.map(fieldOf.text)))
    const expiration = properties.text('expiration')
    if (expiration !== undefined) death.set('original-expiration', fieldOf.text(expiration))
  }
  death.set('count', fieldOf.count(Math.max(0, Number(integerIn(death.get('count')) ?? 0) % 2 ** 53) + 1))

  const headers = new Map(properties.headers)
  if (!headers.has('x-death'))
    for (const [name, value] of Object.entries(facts)) headers.set(`x-first-death-${name}`, fieldOf.text(value))
  headers.set('x-death', fieldOf.array([death, ...deaths].map(fieldOf.table)))
  if (deadLetterKey !== undefined) headers.delete('CC')
  const letter = {
    ...message,
    exchange,
    routingKey: deadLetterKey ?? message.routingKey,
    properties: properties.with({ headers, expiration: undefined }),
  }
  return [letter, deadLetterKey === undefined ? keys : [deadLetterKey]]
}

/** Whether it has been in this queue, and only expired since. It would go round for ever. */
export function wouldCycle(letter: Message, queue: string): boolean {
  for (const death of deathsOf(letter)) {
    if (textIn(death.get('reason')) === 'rejected') return false
    if (textIn(death.get('queue')) === queue) return true
  }
  return false
}
