import { toJson } from '@shoal/gateway/json'
import type { DeadLetter, Queue } from '@shoal/node'
import { quote } from '@shoal/protocol/text'
import { print, say } from '../terminal/output.ts'
import { eventFields, eventLine } from '../values/event-line.ts'
import { counted } from '../values/figures.ts'

function nameOf({ publisher, seq }: DeadLetter): string {
  return `${publisher}:${seq}`
}

export async function printLetters(queue: Queue, { json, limit }: { json?: boolean; limit?: number }): Promise<void> {
  for (const letter of await queue.deadLetters({ limit })) {
    const { attempt, error, expired, id } = letter
    await print(
      json
        ? toJson({ ...eventFields(letter), attempt, error, expired })
        : `${eventLine(letter, false)} (attempt ${attempt}: ${error})${id === undefined ? '' : ` ${id}`}`,
    )
  }
}

/** `which` is a letter's id, or its `publisher:seq`. */
export async function settleLetter(queue: Queue, which: string, action: 'redrive' | 'drop'): Promise<void> {
  const letters = await queue.deadLetters({ limit: Infinity })
  const named = letters.filter(letter => letter.id === which || nameOf(letter) === which)
  const count = (await Promise.all(named.map(letter => letter[action]()))).filter(Boolean).length
  if (count === 0) throw new Error(`${queue.name} has no dead letter ${quote(which)}. See "shoal queue dead".`)
  say(`${counted(count, 'dead letter')} ${action === 'drop' ? 'dropped' : 'redriven'}`)
}
