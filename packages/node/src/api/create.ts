import { LANES } from '@shoal/protocol'
import { checkOptions } from '../contract/checks.ts'
import type { NodeOptions } from '../contract/options.ts'
import type { Node } from '../contract/types.ts'
import { checkBehaviour } from '../core/settings.ts'
import { createHost } from '../host/index.ts'
import { canBoundDatagrams } from '../host/udp.ts'
import { startNode } from './node.ts'

const NETWORK_OPTIONS = ['mesh', 'key', 'keyFile', 'listen', 'announce', 'peers', 'discover', 'multicast', 'home']
export const NODE_OPTIONS = new Set([...NETWORK_OPTIONS, 'name', 'lanes', 'flow', 'log', 'logger'])

/**
 * Checks the options that nodes and stores share, takes a missing name from the environment, and leaves out datagrams
 * where the runtime lacks part of UDP.
 */
export function withName<Options extends NodeOptions>(options: Options): Options {
  const named = { ...options, name: options.name ?? (process.env.SHOAL_NAME || undefined) }
  checkBehaviour(named)
  if (canBoundDatagrams()) return named
  const lanes = (named.lanes ?? LANES).filter(lane => lane !== 'datagram')
  return { ...named, lanes: lanes.length > 0 ? lanes : ['stream'] }
}

/** Joins the mesh. Resolves once the node has its peers' interest, or has found nobody. */
export async function createNode(options: NodeOptions = {}): Promise<Node> {
  checkOptions('createNode', options, NODE_OPTIONS)
  const named = withName(options)
  return startNode(await createHost(named), named)
}
