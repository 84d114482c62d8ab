import type { Storage, StorageChange, StorageEntry } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'
import { DEFAULT_DISK, checkConditions } from './conditions.ts'
import type { DiskConditions } from './conditions.ts'
import { OrderedTable } from './ordered-table.ts'
import type { Process } from './process.ts'
import type { Random } from './random.ts'
import type { Scheduler } from './scheduler.ts'

const MAX_KEY_BYTES = 1000
const PAGE_BYTES = 4096
/** Sorts after every key. */
const END = '\u0100'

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
  /** Called whenever a read or a write meets a bad page. */
  onBadPage = (): void => {}
  readonly #scheduler: Scheduler
  readonly #random: Random
  #table = new OrderedTable<StorageEntry>()
  /** Ranges of sortable keys, `from <= key < to`, that can be neither read nor written. */
  #badPages: { from: string; to: string }[] = []
  /** What waits for a hang to end. */
  #hungWrites: (() => void)[] = []
  readonly #hungReaders = new Set<Process>()

  constructor(scheduler: Scheduler, random: Random) {
    this.#scheduler = scheduler
    this.#random = random
  }

  change(conditions: DiskConditions): void {
    this.conditions = { ...this.conditions, ...checkConditions('disk', conditions) }
    if (!this.conditions.hung) for (const finish of this.#hungWrites.splice(0)) this.#scheduler.after(0, finish)
    if (this.conditions.hungReads) return
    for (const process of this.#hungReaders) process.thaw(this)
    this.#hungReaders.clear()
  }

  get hasBadPage(): boolean {
    return this.#badPages.length > 0
  }

  entries(): StorageEntry[] {
    return [...this.#table.values.values()]
  }

  /** Puts a backup, or nothing, in place of everything. */
  replace(entries: readonly StorageEntry[]): void {
    this.#table = new OrderedTable()
    this.#badPages = []
    this.usedBytes = 0
    this.apply(entries)
  }

  /** Flips one bit of a record, drawn by size. Returns its key. */
  damage(): string | undefined {
    this.damaged = true
    const drawn = this.#drawByte()
    if (!drawn) return undefined
    const value = Buffer.from(drawn.value)
    value[drawn.offset] ^= 1 << this.#random.integer(0, 7)
    this.apply([{ key: drawn.key, value }])
    return drawn.key
  }

  /** Ruins a page for good: a record, drawn by size, and those after it that fit in 4 KiB. Returns their keys. */
  damagePage(): string[] {
    this.damaged = true
    const drawn = this.#drawByte()
    if (!drawn) return []
    const page = { from: sortable(drawn.key), to: END }
    const keys: string[] = []
    let bytes = 0
    for (const at of this.#table.keys(page.from, END, false)) {
      const { key, value } = this.#table.values.get(at) as StorageEntry
      bytes += at.length + value.length
      if (keys.length > 0 && bytes > PAGE_BYTES) {
        page.to = at
        break
      }
      keys.push(key)
    }
    this.#badPages.push(page)
    return keys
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
        this.#beginRead(process)
        if (this.#isBad(key)) throw this.#badPage()
        const entry = this.#table.values.get(sortable(key))
        return entry && Buffer.from(entry.value)
      },
      // Wiping shows up a reader that comes too late. A small value shares its memory with others.
      release: ({ buffer }) => void (buffer.byteLength > Buffer.poolSize && new Uint8Array(buffer).fill(0xff)),
      range: (start, end, options) => this.#range(process, start, end, options?.reverse ?? false),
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

  #drawByte(): (StorageEntry & { offset: number }) | undefined {
    const entries = this.entries()
    let offset = this.#random.integer(0, entries.reduce((sum, entry) => sum + entry.value.length, 0) - 1)
    for (const entry of entries) {
      if (offset < entry.value.length) return { ...entry, offset }
      offset -= entry.value.length
    }
    return undefined
  }

  #badPage(): ShoalError {
    this.onBadPage()
    return new ShoalError('STORE_DAMAGED', 'A page of the simulated disk is damaged. Restart the store with `wipe`.')
  }

  #isBad(key: string): boolean {
    return this.#badPages.some(({ from, to }) => from <= sortable(key) && sortable(key) < to)
  }

  /** A virtual process cannot stop within a call, so one that meets a hung read stops when its turn ends. */
  #beginRead(process: Process): void {
    if (this.conditions.hungReads) {
      this.#hungReaders.add(process)
      process.freeze(this)
    }
    if (this.#random.chance(this.conditions.readFailure))
      throw new ShoalError('STORE_FAILED', 'The simulated disk failed a read. Lower its `readFailure`.')
  }

  /** Gives what lies before a bad page, and throws on reaching it. */
  *#range(process: Process, start: string, end: string, reverse: boolean): Generator<StorageEntry> {
    this.#beginRead(process)
    let [low, high] = [sortable(start), sortable(end)]
    const met = low < high ? this.#badPages.filter(({ from, to }) => from < high && low < to) : []
    for (const { from, to } of met) {
      if (reverse && to > low) low = to
      if (!reverse && from < high) high = from
    }
    for (const key of this.#table.keys(low, high, reverse)) {
      const entry = this.#table.values.get(key)
      if (entry) yield { key: entry.key, value: Buffer.from(entry.value) }
    }
    if (met.length > 0) throw this.#badPage()
  }

  /** A crash before the sync loses the whole write. A freeze delays only the news of it. */
  #write(process: Process, given: readonly StorageChange[]): Promise<void> {
    const changes = given.map(({ key, value }) => ({ key, value: value && new Uint8Array(value) }))
    const beganMs = this.#scheduler.nowMs
    return new Promise((resolve, reject) => {
      const finish = (): void => {
        if (process.state === 'dead') return
        if (this.conditions.hung) return void this.#hungWrites.push(finish)
        const refusal = this.#refusal(changes)
        if (refusal) return process.run(() => reject(refusal))
        this.apply(changes)
        this.syncedFromMs = beganMs
        process.run(resolve)
      }
      this.#scheduler.after(this.conditions.latency * this.#random.between(0.5, 1.5), finish)
    })
  }

  #refusal(changes: readonly StorageChange[]): ShoalError | undefined {
    if (changes.some(({ key }) => this.#isBad(key))) return this.#badPage()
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
