import { ShoalError } from '@shoal/node'
import type { Node } from '@shoal/node'

export function isNode(value: unknown): value is Node {
  return typeof (value as Partial<Node> | undefined)?.subscribe === 'function'
}

export function checkNode(caller: string, value: unknown): asserts value is Node {
  if (isNode(value)) return
  const pending = typeof (value as Partial<Promise<Node>> | undefined)?.then === 'function'
  const advice = pending ? 'This is a promise: await it first.' : 'Give it the result of `await createNode()`.'
  throw new ShoalError('INVALID_OPTION', `${caller} needs a node. ${advice}`)
}
