import { setTimeout as sleep } from 'node:timers/promises'
import type { Node } from '@shoal/node'
import { quote } from '@shoal/protocol/text'
import { describeStuck } from '../inspect/stuck.ts'
import { printNow, say } from '../terminal/output.ts'
import { eventLine } from '../values/event-line.ts'

const FIRST_EVENT_MS = 10_000

/** Moves a durable name past one event: the one that its holder keeps failing at or, with no holder, the next. */
export async function skipEvent(node: Node, name: string): Promise<void> {
  const durable = (await node.durables()).find(each => each.name === name)
  if (!durable) throw new Error(`There is no durable name ${quote(name)}. See "shoal store durables".`)
  const skipped = await node.skipDurable(name)
  if (skipped) return say(`skipped ${describeStuck(skipped)}`)
  if (durable.held) throw new Error(`The holder of ${quote(name)} is stuck at no event, so nothing was skipped.`)
  if (durable.backlog === 0 || !(await takeNext(node, name, durable.pattern.split(' '))))
    throw new Error(`No stored event waits for ${quote(name)}, so nothing was skipped.`)
}

async function takeNext(node: Node, durable: string, patterns: string[]): Promise<boolean> {
  const subscription = await node.subscribe(patterns, { durable })
  const events = subscription[Symbol.asyncIterator]()
  const first = await Promise.race([events.next(), sleep(FIRST_EVENT_MS, undefined, { ref: false })])
  await subscription.close()
  if (!first || first.done) return false
  await printNow(eventLine(first.value, true))
  // Asking for more is what marks an event as done.
  await events.next()
  say(`skipped event ${first.value.seq} of publisher ${first.value.publisher}`)
  return true
}
