import { ShoalError, createNode } from '@shoal/node'
import type { Node, NodeOptions } from '@shoal/node'
import { checkNode, isNode } from '../check-node.ts'

export interface ShoalClientOptions extends NodeOptions {
  /** A node to use, which stays its owner's to close. Without one, the other options make a node. */
  node?: Node
}

export interface ShoalServerOptions extends ShoalClientOptions {
  /** Each message goes to one server of the group. A handler's `group` extra overrides it. */
  group?: string
  /** Messages in progress at once for each pattern, open streams included. The default and the most is 10,000. */
  concurrency?: number
  /** How long a close waits for messages in progress. The default is 8 s. */
  closeTimeout?: number
}

/** A node alone stands for `{ node }`. */
export function optionsFrom<Options extends ShoalClientOptions>(given: Options | Node): Options {
  return isNode(given) || 'then' in given ? ({ node: given } as Options) : given
}

export async function nodeFor(caller: string, { node, ...options }: ShoalClientOptions): Promise<Node> {
  if ('queue' in options)
    throw new ShoalError('INVALID_OPTION', `${caller} has no option "queue". A server takes \`group\` for that.`)
  if (node === undefined) return createNode(options)
  checkNode(caller, node)
  const [name] = Object.entries(options).find(([, value]) => value !== undefined) ?? []
  if (name === undefined) return node
  throw new ShoalError('INVALID_OPTION', `${caller} was given a node, so it has no use for ${JSON.stringify(name)}.`)
}
