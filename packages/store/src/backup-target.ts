import { readdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { ShoalError } from '@shoal/protocol'
import { PARTIAL_FILE, discardBackup, finishBackup, makeDirectory } from './directory-format.ts'
import type { Item } from './directory-wire.ts'
import { diskError, quotePath } from './disk-error.ts'
import { lacksRoom, openScratchFile, scratchLock } from './lmdb-file.ts'
import type { Database } from './lmdb-file.ts'

/** Keys, half-empty pages and the unused end of a large value's last page can take as much room again as the values. */
const ROOM_FACTOR = 2
const RECORD_OVERHEAD_BYTES = 64

/** Writes records into a new store directory, which counts as unfinished until `finish` has resolved. */
export class BackupTarget {
  readonly #dir: string
  readonly #path: string
  #claimed = false
  #database: Database | undefined

  constructor(dir: string) {
    this.#dir = dir
    this.#path = join(dir, PARTIAL_FILE)
  }

  /** Records with no bytes are deleted. */
  async add(records: readonly Item<string>[]): Promise<void> {
    if (records.length === 0) return
    try {
      const database = (this.#database ??= await this.#open())
      const bytes = records.reduce((sum, record) => sum + (record.bytes?.length ?? 0) + RECORD_OVERHEAD_BYTES, 0)
      if (await lacksRoom(this.#dir, bytes * ROOM_FACTOR)) throw this.#noRoom()
      database.transactionSync(() => {
        for (const { value: key, bytes: value } of records) {
          if (value) database.putSync(Buffer.from(key), value)
          else database.removeSync(Buffer.from(key))
        }
      })
    } catch (error) {
      throw diskError(this.#dir, error)
    }
  }

  async finish(): Promise<void> {
    try {
      await this.#close()
      await finishBackup(this.#dir)
    } catch (error) {
      throw diskError(this.#dir, error)
    }
  }

  /** Leaves the directory empty, as it was found. */
  async discard(): Promise<void> {
    if (!this.#claimed) return
    this.#claimed = false
    await this.#close()
    await discardBackup(this.#dir)
  }

  #noRoom(): ShoalError {
    const message = `The disk under ${quotePath(this.#dir)} is too full for the backup. Free some space, or choose another disk.`
    return new ShoalError('STORE_FULL', message)
  }

  async #open(): Promise<Database> {
    await makeDirectory(this.#dir)
    const inUse = new ShoalError(
      'INVALID_OPTION',
      `${quotePath(this.#dir)} is not empty. Back up into a new directory.`,
    )
    if ((await readdir(this.#dir)).length > 0) throw inUse
    if (await lacksRoom(this.#dir, 0)) throw this.#noRoom()
    // Of two backups into one directory, one makes this file.
    await writeFile(this.#path, '', { flag: 'wx' }).catch((error: NodeJS.ErrnoException) => {
      throw error.code === 'EEXIST' ? inUse : error
    })
    this.#claimed = true
    return openScratchFile(this.#path)
  }

  async #close(): Promise<void> {
    const database = this.#database
    this.#database = undefined
    await database?.close()
    await rm(scratchLock(this.#path), { force: true })
  }
}
