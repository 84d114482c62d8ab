import type { Node } from '@shoal/node'
import { formatEndpoint, localMeshes } from '@shoal/node/host'
import type { Settings } from '@shoal/node/host'
import { quote } from '@shoal/protocol/text'
import { counted } from '../values/figures.ts'
import { describeAttempt } from './attempts.ts'

/** The nodes that were tried and not reached, and the other meshes on this host: where a missing node may be. */
export function describeUnreached(node: Node, { home, mesh }: Settings): string[] {
  const known = new Set(node.peers().map(peer => peer.address))
  const failed = node.attempts().filter(({ address, outcome }) => outcome !== 'linked' && !known.has(address))
  const others = localMeshes(home).filter(other => other.mesh !== mesh)
  return [
    ...failed.map(describeAttempt),
    ...others.map(other => {
      const found = `This host has ${counted(other.nodes, 'node')} in the mesh ${quote(other.mesh)}`
      return `${found}. If ${quote(mesh)} is the wrong mesh name, give that one with --mesh or SHOAL_MESH.`
    }),
  ]
}

/** For a node with no peers: everything that it tried, and what came of it. */
export function explainIsolation(node: Node, settings: Settings): string[] {
  const { home, mesh, peers, discover } = settings
  const places = [
    `on this host (through ${home})`,
    ...peers.map(peer => `at ${formatEndpoint(peer)}`),
    ...(discover ? ['on the local network'] : []),
  ]
  const causes = describeUnreached(node, settings)
  const advice =
    'No node was found. Those on this host must share the user and SHOAL_HOME; for other hosts, give --peers and the key.'
  return [`Looked for the mesh ${quote(mesh)} ${places.join(', ')}.`, ...(causes.length > 0 ? causes : [advice])]
}
