import type { NodeOptions } from '@shoal/node'
import type { Lane } from '@shoal/protocol'
import type { Command } from 'commander'
import { say } from '../terminal/output.ts'
import { collectList } from './values.ts'

export interface MeshFlags {
  mesh?: string
  name?: string
  key?: string
  keyFile?: string
  peers?: string[]
  listen?: string
  announce?: string
  discover?: boolean
  lanes?: string[]
  verbose?: boolean
}

/** Adds the flags of every verb that joins a mesh. Call it after the verb's own. */
export function addMeshFlags(command: Command): Command {
  return command
    .optionsGroup('Joining a mesh (on one host, none of these is needed):')
    .option('--mesh <name>', 'the mesh to join (SHOAL_MESH)')
    .option('--peers <host:port,...>', 'nodes to start from (SHOAL_PEERS)', collectList)
    .option('--key-file <file>', 'a file that holds the mesh key (SHOAL_KEY_FILE)')
    .option('--key <key>', 'the mesh key; other users can see it here, so prefer SHOAL_KEY')
    .option('--listen <host:port>', 'where this node listens (SHOAL_LISTEN)')
    .option('--announce <host:port>', 'where peers reach it, if that differs (SHOAL_ANNOUNCE)')
    .option('--discover', 'find peers on the local network (SHOAL_DISCOVER=1)')
    .option('--lanes <lane,...>', 'which of gossip, stream and datagram may carry events', collectList)
    .option('--name <name>', "this node's label (SHOAL_NAME)")
    .option('--verbose', "print the node's own diagnostics")
}

export function nodeOptions(flags: MeshFlags, verb: string): NodeOptions {
  const { mesh, key, keyFile, peers, listen, announce, discover } = flags
  return {
    mesh,
    key,
    keyFile,
    peers,
    listen,
    announce,
    discover,
    name: flags.name ?? (process.env.SHOAL_NAME || `shoal-${verb}`),
    // The library checks the names.
    lanes: flags.lanes as Lane[] | undefined,
    logger: flags.verbose ? { debug: say, info: say, warn: say, error: say } : undefined,
  }
}
