// Events come from the mesh in batches, and Engine.IO would make a system call for each packet of each client. That is
// most of a broadcast's cost, so the packets that it flushes together are written together.
import type { Writable } from 'node:stream'

/** Engine.IO's socket. Only a WebSocket of `ws` has a stream beneath it. */
export interface Connection {
  on(event: 'flush', listener: (packets: unknown[]) => void): unknown
  transport?: { socket?: { _socket?: Partial<Writable> | null } | null }
}

const batching = new WeakSet<Connection>()

export function writeInBatches(connection: Connection): void {
  if (batching.has(connection)) return
  batching.add(connection)
  connection.on('flush', packets => {
    const stream = connection.transport?.socket?._socket
    if (packets.length < 2 || !stream?.cork) return
    stream.cork()
    process.nextTick(() => stream.uncork?.())
  })
}
