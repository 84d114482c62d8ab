/**
 * A command's end of the directory commands. It never opens a store with LMDB.
 *
 * If a store is running, that store runs the task. Otherwise the command reads the file itself, holding no lock and
 * writing nothing, so that it needs no writable directory and can never keep a store from starting. Before each step it
 * looks for a store, and after it checks that nothing was committed. If either has changed, the task begins again.
 */
import type { Socket } from 'node:net'
import { resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ShoalError } from '@shoal/protocol'
import { holdsStore } from './directory-format.ts'
import { callWriters } from './directory-lock.ts'
import { advance, startTask } from './directory-tasks.ts'
import type { Findings, Request } from './directory-tasks.ts'
import { GREETING, PATIENCE_MS, SocketReader, afterWaiting, sendPiece } from './directory-wire.ts'
import type { Item, Piece } from './directory-wire.ts'
import { diskError, quotePath } from './disk-error.ts'
import { DataFile, Snapshot } from './lmdb-pages.ts'
import { LmdbReader } from './lmdb-reader.ts'

const MAX_BEGINNINGS = 5
const RETRY_MS = 50
/** A store that dies as it is called hangs up without a greeting too, but only once. */
const MAX_HANG_UPS = 4
/** Well over a step's bytes and the largest record. */
const MAX_PIECE_BYTES = 256 * 1024 * 1024

/** Given before each beginning. `request` is asked anew for each, so it may say where to go on from. */
export const BEGIN: unique symbol = Symbol('begin')

export async function* runTask<Name extends keyof Findings>(
  dir: string,
  request: () => Request & { task: Name },
): AsyncGenerator<Item<Findings[Name]>[] | typeof BEGIN> {
  const path = resolve(dir)
  try {
    for (let beginnings = 0; beginnings < MAX_BEGINNINGS; beginnings++) {
      if (!(await holdsStore(path)))
        throw new ShoalError('NO_STORE', `There is no store in ${quotePath(path)}. Check the directory's name.`)
      yield BEGIN
      const store = await reachStore(path)
      for await (const { items, last, error } of store ? ask(path, store, request()) : readStopped(path, request())) {
        yield items as Item<Findings[Name]>[]
        if (error) throw new ShoalError(error.code, error.message)
        if (last) return
      }
    }
  } catch (error) {
    throw diskError(path, error)
  }
  throw new ShoalError(
    'STORE_IN_USE',
    `${quotePath(path)} is being written by a store that cannot be reached from here. Run this on its host, or stop it.`,
  )
}

async function* ask(dir: string, store: SocketReader, request: Request): AsyncGenerator<Piece> {
  try {
    void sendPiece(store.socket, { items: [{ value: request }], last: true })
    for (;;) {
      const stopWaiting = afterWaiting(PATIENCE_MS, () => store.socket.destroy(silent(dir)))
      const piece = await store.piece(MAX_PIECE_BYTES).finally(stopWaiting)
      if (piece) yield piece
      else if (store.socket.errored instanceof ShoalError) throw store.socket.errored
      else
        throw new ShoalError(
          'STORE_FAILED',
          `The store in ${quotePath(dir)} stopped before it had answered. Try again.`,
        )
    }
  } finally {
    store.socket.destroy()
  }
}

/** Ends without a last piece if a store has started. The file is open only during a step. */
async function* readStopped(dir: string, request: Request): AsyncGenerator<Piece> {
  const file = new DataFile(dir)
  const snapshotNow = (): Snapshot => {
    file.open()
    return new Snapshot(file)
  }
  try {
    const snapshot = snapshotNow()
    const task = startTask(request, new LmdbReader(snapshot))
    do {
      file.open()
      const piece = advance(task, dir)
      if (!snapshotNow().equals(snapshot)) return
      file.close()
      yield piece
    } while (!(await hasWriter(dir)))
  } catch (error) {
    // A header that is read while it is being written can look damaged.
    if (!(await hasWriter(dir))) throw error
  } finally {
    file.close()
  }
}

async function hasWriter(dir: string): Promise<boolean> {
  const writers = await callWriters(dir)
  for (const writer of writers) if (!(writer instanceof Error)) writer.destroy()
  return writers.length > 0
}

/** Undefined if no store is running. It waits for one that is starting or stopping. */
async function reachStore(dir: string): Promise<SocketReader | undefined> {
  let sockets: Socket[] = []
  let expired = false
  const stopWaiting = afterWaiting(PATIENCE_MS, () => {
    expired = true
    for (const socket of sockets) socket.destroy()
  })
  try {
    for (let hangUps = 0; !expired; await sleep(RETRY_MS)) {
      const writers = await callWriters(dir)
      if (writers.length === 0) return undefined
      sockets = writers.filter((writer): writer is Socket => !(writer instanceof Error))
      if (writers.every(writer => writer instanceof Error && ['EACCES', 'EPERM'].includes(writer.code!)))
        throw shut(dir)
      const greeted = expired ? 'later' : await firstReady(sockets)
      for (const socket of sockets) if (typeof greeted === 'string' || socket !== greeted.socket) socket.destroy()
      if (typeof greeted !== 'string') return greeted
      hangUps = greeted === 'hung up' && !expired ? hangUps + 1 : 0
      if (hangUps >= MAX_HANG_UPS) throw tooOld(dir)
    }
    throw silent(dir)
  } finally {
    stopWaiting()
  }
}

/** Beside the store there may be a second, which is about to be refused. */
async function firstReady(sockets: Socket[]): Promise<SocketReader | 'later' | 'hung up'> {
  let hungUp = false
  const greetings = sockets.map(async socket => {
    const reader = new SocketReader(socket)
    const greeting = await reader.bytes(1)
    hungUp ||= greeting === undefined
    if (greeting?.[0] !== GREETING.ready) throw new Error('not ready')
    return reader
  })
  return Promise.any(greetings).catch(() => (hungUp ? 'hung up' : 'later'))
}

function silent(dir: string): ShoalError {
  return new ShoalError(
    'TIMEOUT',
    `The store in ${quotePath(dir)} has not answered for ${PATIENCE_MS / 1000} s. It may be frozen, or busy with other commands. Try again, or stop it first.`,
  )
}

function shut(dir: string): ShoalError {
  return new ShoalError(
    'STORE_FAILED',
    `This user may not ask the store in ${quotePath(dir)}. Run this as a user who may read and write its files.`,
  )
}

function tooOld(dir: string): ShoalError {
  return new ShoalError(
    'STORE_IN_USE',
    `The store running in ${quotePath(dir)} hangs up when asked, as an older Shoal does, and opening its file could erase confirmed events. Restart it with this version, or stop it and try again.`,
  )
}
