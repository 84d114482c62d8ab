import type { Storage, StorageChange, StorageEntry } from '@shoal/node/api/host.ts'
import { ShoalError } from '@shoal/protocol/error.ts'
import { checkConditions, DEFAULT_DISK } from './conditions.ts'
import type { DiskConditions } from './conditions.ts'
import { OrderedTable } from './ordered-table.ts'
import type { Process } from './process.ts'
import type { Random } from './random.ts'
import type { Scheduler } from './scheduler.ts'

const MAX_KEY_BYTES = 1000

/** One character for each byte of UTF-8, so that strings compare in byte order. */
function sortable(key: string): string {
  return Buffer.byteLength(key) === key.length ? key : Buffer.from(key).toString('latin1')
}

/** What a store has synced. It outlives the store's process. */
export class Disk {
  conditions = DEFAULT_DISK
  usedBytes = 0
  damaged = false
  /** When the last write that has been synced began. */
  syncedFromMs = -Infinity
  readonly #scheduler: Scheduler
  readonly #random: Random
  #table = new OrderedTable<StorageEntry>()

  constructor(scheduler: Scheduler, random: Random) {
    this.#scheduler = scheduler
    this.#random = random
  }

  change(conditions: DiskConditions): void {
    this.conditions = { ...this.conditions, ...checkConditions('disk', conditions) }
  }

  entries(): StorageEntry[] {
    return [...this.#table.values.values()]
  }

  /** Puts a backup, or nothing, in place of everything. */
  replace(entries: readonly StorageEntry[]): void {
    this.#table = new OrderedTable()
    this.usedBytes = 0
    this.apply(entries)
  }

  /** Flips one bit of a record, drawn by size. Returns its key. */
  damage(): string | undefined {
    const entries = this.entries()
    this.damaged = true
    let offset = this.#random.integer(0, entries.reduce((sum, entry) => sum + entry.value.length, 0) - 1)
    for (const { key, value } of entries) {
      if (offset < value.length) {
        const damaged = Buffer.from(value)
        damaged[offset] ^= 1 << this.#random.integer(0, 7)
        this.apply([{ key, value: damaged }])
        return key
      }
      offset -= value.length
    }
    return undefined
  }

  apply(changes: readonly StorageChange[]): void {
    for (const { key, value } of changes) {
      this.usedBytes += this.#growthBytes({ key, value })
      if (value) this.#table.set(sortable(key), { key, value })
      else this.#table.delete(sortable(key))
    }
  }

  open(process: Process): Storage {
    let writing = false
    return {
      get: key => {
        const entry = this.#table.values.get(sortable(key))
        return entry && Buffer.from(entry.value)
      },
      // Wiping shows up a reader that comes too late. A small value shares its memory with others.
      release: ({ buffer }) => void (buffer.byteLength > Buffer.poolSize && new Uint8Array(buffer).fill(0xff)),
      range: (start, end, options) => this.#range(start, end, options?.reverse ?? false),
      write: changes => {
        if (writing) throw new Error('A write began before the one before it had ended.')
        const unfit = changes.find(({ key }) => key.includes('\0') || Buffer.byteLength(key) > MAX_KEY_BYTES)
        if (unfit) throw new Error(`A real disk would refuse the key ${JSON.stringify(unfit.key)}.`)
        writing = true
        return this.#write(process, changes).finally(() => (writing = false))
      },
      close: async () => {},
    }
  }

  *#range(start: string, end: string, reverse: boolean): Generator<StorageEntry> {
    for (const key of this.#table.keys(sortable(start), sortable(end), reverse)) {
      const entry = this.#table.values.get(key)
      if (entry) yield { key: entry.key, value: Buffer.from(entry.value) }
    }
  }

  /** A crash before the sync loses the whole write. A freeze delays only the news of it. */
  #write(process: Process, given: readonly StorageChange[]): Promise<void> {
    const changes = given.map(({ key, value }) => ({ key, value: value && new Uint8Array(value) }))
    const beganMs = this.#scheduler.nowMs
    return new Promise((resolve, reject) => {
      this.#scheduler.after(this.conditions.latency * this.#random.between(0.5, 1.5), () => {
        if (process.state === 'dead') return
        const refusal = this.#refusal(changes)
        if (refusal) return process.run(() => reject(refusal))
        this.apply(changes)
        this.syncedFromMs = beganMs
        process.run(resolve)
      })
    })
  }

  #refusal(changes: readonly StorageChange[]): ShoalError | undefined {
    const growthBytes = changes.reduce((sum, change) => sum + this.#growthBytes(change), 0)
    if (growthBytes > 0 && this.usedBytes + growthBytes > this.conditions.capacityBytes) {
      return new ShoalError('STORE_FULL', 'The simulated disk is full. Raise its `capacityBytes`.')
    }
    if (!this.#random.chance(this.conditions.failure)) return undefined
    return new ShoalError('STORE_FAILED', 'The simulated disk failed a write. Lower its `failure`.')
  }

  #growthBytes({ key, value }: StorageChange): number {
    const old = this.#table.values.get(sortable(key))
    return (value ? key.length + value.length : 0) - (old ? key.length + old.value.length : 0)
  }
}
