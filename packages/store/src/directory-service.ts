/** A running store's end of the directory commands. */
import type { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { advance, startTask } from './directory-tasks.ts'
import type { Request, Task } from './directory-tasks.ts'
import { PATIENCE_MS, SocketReader, afterWaiting, sendPiece } from './directory-wire.ts'
import type { LmdbStorage } from './lmdb-storage.ts'

const MAX_REQUEST_BYTES = 64 * 1024

export function serveDirectory(storage: LmdbStorage): void {
  // However many commands there are, they get one step between them in each turn of the event loop.
  let lastTurn: Promise<void> = Promise.resolve()
  const takeTurn = (): Promise<void> => (lastTurn = lastTurn.then(() => nextTurn()))
  storage.lock.serve(socket => {
    // A caller that sends nonsense is hung up on. A task's own failure goes to the caller, as its last piece.
    answer(storage, socket, takeTurn)
      .catch(() => {})
      .finally(() => socket.destroy())
  })
}

/** A step is taken only once the one before has left, so a command that stalls holds one piece and no page. */
async function answer(storage: LmdbStorage, socket: Socket, takeTurn: () => Promise<void>): Promise<void> {
  const stopWaiting = afterWaiting(PATIENCE_MS, () => socket.destroy())
  const asked = await new SocketReader(socket).piece(MAX_REQUEST_BYTES).finally(stopWaiting)
  if (!asked) return
  const task: Task = startTask(asked.items[0].value as Request, storage.reader, storage)
  try {
    for (;;) {
      await takeTurn()
      if (socket.destroyed) return
      const piece = advance(task, storage.dir)
      if (!(await sendPiece(socket, piece)) || piece.last) return
    }
  } finally {
    task.return()
  }
}
