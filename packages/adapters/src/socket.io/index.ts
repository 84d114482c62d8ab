import { ShoalError } from '@shoal/node'
import type { Node } from '@shoal/node'
import type { Adapter } from 'socket.io-adapter'
import { checkNode } from '../check-node.ts'
import { MeshAdapter } from './adapter.ts'
import type { Namespace } from './adapter.ts'
import { Inbox } from './inbox.ts'

const PREFIX = /^[\w-]+(\.[\w-]+)*$/
const MAX_PREFIX_BYTES = 64

export interface AdapterOptions {
  /** What the adapter's subjects begin with. Servers meet only under one prefix. The default is `socket-io`. */
  prefix?: string
  /** How long `fetchSockets` and `serverSideEmit` wait for the other servers. The default is 5 s. */
  timeout?: number
}

/** For `new Server({ adapter: createAdapter(node) })`. The node stays the caller's to close. */
export function createAdapter(node: Node, options: AdapterOptions = {}): (namespace: object) => Adapter {
  checkNode('createAdapter', node)
  const { prefix = 'socket-io', timeout = 5000, ...unknown } = options
  const [name] = Object.keys(unknown)
  if (name !== undefined) throw invalid(`createAdapter has no option ${JSON.stringify(name)}. It takes prefix, timeout`)
  if (typeof prefix !== 'string' || !PREFIX.test(prefix) || prefix.length > MAX_PREFIX_BYTES)
    throw invalid(`\`prefix\` must be up to ${MAX_PREFIX_BYTES} letters, digits, - and _, with dots between tokens`)
  if (typeof timeout !== 'number' || !(timeout > 0)) throw invalid('`timeout` must be a number of milliseconds above 0')
  const inbox = new Inbox(node)
  // Socket.IO calls this with `new`, which an arrow function would refuse.
  return function (namespace) {
    return new MeshAdapter(namespace as Namespace, inbox, prefix, timeout)
  }
}

function invalid(message: string): ShoalError {
  return new ShoalError('INVALID_OPTION', `${message}.`)
}
