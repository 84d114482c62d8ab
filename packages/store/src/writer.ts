import { Signal, closedError } from '@shoal/node/runtime'
import type { Clock } from '@shoal/node/runtime'
import { Fifo } from '@shoal/protocol'
import { decodeValue, encodeValue } from '@shoal/protocol/wire'
import { KEY } from './schema.ts'
import type { Meta } from './schema.ts'
import { DAMAGED, openValue, sealValue } from './table.ts'
import type { Table } from './table.ts'

const SCRATCH_BYTES = 1024 * 1024

/**
 * Memory that each write uses again. V8 counts new buffers towards its next full collection, and with one for each
 * batch those took a quarter of a busy store's CPU.
 */
class Scratch {
  #memory: Buffer | undefined
  #used = 0

  readonly allocate = (bytes: number): Buffer => {
    if (this.#used + bytes > SCRATCH_BYTES) return Buffer.allocUnsafe(bytes)
    this.#memory ??= Buffer.allocUnsafeSlow(SCRATCH_BYTES)
    return this.#memory.subarray(this.#used, (this.#used += bytes))
  }

  reset(): void {
    this.#used = 0
  }
}

/** The changes of one write. It reads its own. */
export class Commit {
  readonly meta: Meta
  readonly changes = new Map<string, Uint8Array | undefined>()
  /** The subjects of the events that it adds, and whether it adds a hole, which may stand for any. */
  readonly subjects: string[] = []
  holed = false
  readonly #table: Table
  readonly #scratch: Scratch | undefined

  constructor(table: Table, meta: Meta, scratch?: Scratch) {
    this.#table = table
    this.#scratch = scratch
    this.meta = { ...meta }
  }

  bytes(key: string): Buffer | undefined {
    const pending = this.changes.get(key)
    const value = this.changes.has(key) ? pending && openValue(key, pending) : this.#table.bytes(key)
    return value === DAMAGED ? undefined : value
  }

  get<T>(key: string): T | undefined {
    const bytes = this.bytes(key)
    return bytes && (decodeValue(bytes) as T)
  }

  put(key: string, value: unknown): void {
    this.putBytes(key, [encodeValue(value)])
  }

  putBytes(key: string, parts: readonly Uint8Array[]): void {
    this.changes.set(key, sealValue(key, parts))
  }

  /** The same, for bytes that nobody reads from this commit. The next write overwrites its copy of them. */
  putBatch(key: string, parts: readonly Uint8Array[]): void {
    this.changes.set(key, sealValue(key, parts, this.#scratch?.allocate))
  }

  delete(key: string): void {
    this.changes.set(key, undefined)
  }
}

interface Job {
  change(commit: Commit): unknown
  alone: boolean
  resolve(result: unknown): void
  reject(error: unknown): void
}

/** Runs changes in order, and syncs as many together as have gathered during the sync before. */
export class Writer {
  /** As last synced. */
  meta: Meta
  readonly synced = new Signal<[commit: Commit]>()
  readonly failed = new Signal()
  readonly #table: Table
  readonly #clock: Clock
  readonly #jobs = new Fifo<Job>()
  readonly #scratch = new Scratch()
  #running: Promise<void> | undefined
  /** After a failure each change goes alone, so that a large one cannot keep a small one, or a deletion, off a full disk. */
  #carefulFor = 0
  #closed = false

  constructor(table: Table, clock: Clock, meta: Meta) {
    this.#table = table
    this.#clock = clock
    this.meta = meta
  }

  /** Resolves once the change is on disk. One that goes `alone` may read ranges, which show only what is synced. */
  write<T>(change: (commit: Commit) => T, alone = false): Promise<T> {
    if (this.#closed) return Promise.reject(closedError())
    return new Promise<T>((resolve, reject) => {
      this.#jobs.push({ change, alone, resolve: resolve as Job['resolve'], reject })
      this.#running ??= this.#run()
    })
  }

  async close(): Promise<void> {
    this.#closed = true
    await this.#running
  }

  async #run(): Promise<void> {
    do {
      await new Promise<void>(resolve => this.#clock.defer(resolve))
      const jobs = [this.#jobs.shift()!]
      while (!jobs[0].alone && this.#carefulFor === 0 && this.#jobs.at(0)?.alone === false)
        jobs.push(this.#jobs.shift()!)
      await this.#commit(jobs)
    } while (this.#jobs.length > 0)
    this.#running = undefined
  }

  async #commit(jobs: readonly Job[]): Promise<void> {
    try {
      this.#scratch.reset()
      const commit = new Commit(this.#table, this.meta, this.#scratch)
      const results = jobs.map(job => job.change(commit))
      if (commit.changes.size > 0) {
        commit.meta.aliveAt = this.#clock.wall()
        const meta = [encodeValue(commit.meta)]
        for (const key of KEY.meta) commit.putBytes(key, meta)
        await this.#table.storage.write([...commit.changes].map(([key, value]) => ({ key, value })))
        this.meta = commit.meta
        this.#carefulFor = Math.max(0, this.#carefulFor - 1)
        this.synced.raise(commit)
      }
      for (const [i, { resolve }] of jobs.entries()) resolve(results[i])
    } catch (error) {
      this.#carefulFor = 16
      this.failed.raise()
      for (const { reject } of jobs) reject(error)
    }
  }
}
