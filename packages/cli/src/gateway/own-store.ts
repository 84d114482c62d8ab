// The store that `shoal gateway --dir` runs in its own process.
import { ShoalError } from '@shoal/protocol'
import type { Command } from 'commander'
import { nodeOptions, type MeshFlags } from '../flags/mesh.ts'
import { parseDuration, parseEndpoint, parseSize } from '../flags/values.ts'
import { runAndClose } from '../session.ts'

export interface OwnStoreFlags extends MeshFlags {
  dir?: string
  maxAge?: number
  maxBytes?: number
  storeListen?: string
}

export function addStoreFlags(command: Command): Command {
  return command
    .optionsGroup('A store in the same process:')
    .option('--dir <dir>', 'where it keeps events, queues and exchanges')
    .option('--max-age <time>', 'remove older events, unless a queue has yet to finish them', parseDuration)
    .option('--max-bytes <size>', 'remove the oldest events to stay under this', parseSize)
    .option('--store-listen <host:port>', 'where its node listens (default: any port on the host of --listen)')
}

/** The store is there before the gateway's node, and closes after it. `work` is given the flags for that node. */
export async function withOwnStore(flags: OwnStoreFlags, work: (flags: MeshFlags) => Promise<void>): Promise<void> {
  const { dir, maxAge, maxBytes, storeListen } = flags
  if (dir === undefined) {
    if ((maxAge ?? maxBytes ?? storeListen) === undefined) return work(flags)
    throw new ShoalError('INVALID_OPTION', '--max-age, --max-bytes and --store-listen need --dir.')
  }
  // It is a node of its own, so it cannot have the gateway's port.
  const listen = storeListen ?? withPort(flags.listen ?? process.env.SHOAL_LISTEN, 0)
  const port = listen ? parseEndpoint(listen).port : 0
  const announced = flags.announce ?? process.env.SHOAL_ANNOUNCE
  if (announced && port === 0)
    throw new ShoalError('INVALID_OPTION', 'With --announce, give the store a fixed port: --store-listen HOST:PORT.')
  const options = nodeOptions(flags, 'gateway')
  const { createStore } = await import('@shoal/store')
  const own = { name: `${options.name}-store`, listen, announce: withPort(announced, port) }
  const store = await createStore({ ...options, ...own, dir, maxAge, maxBytes })
  await runAndClose(store, () => work(flags))
}

function withPort(address: string | undefined, port: number): string | undefined {
  return address ? `${address.replace(/:\d+$/, '')}:${port}` : undefined
}
