/**
 * A store is *sick* from the moment that a read or a write fails, or a write has taken too long. It is well again once
 * none has for a while. Damage below the level of a record never heals, so that lasts for the run. A sick store says
 * so in its advert, and leaves to a replica whatever a replica can do.
 */
import { Signal, isDiskFault } from '@shoal/node/runtime'
import type { Core, Roster, Storage, StorageChange, StorageEntry, StoreFault } from '@shoal/node/runtime'
import { ShoalError } from '@shoal/protocol'

/** A write is slow after this many ticks. Counting ticks, not time, forgives a stall of the process itself. */
const SLOW_TICKS = 4
/** Or after half as many, if so many writes before it each took that long. A caller often waits for several. */
const SLUGGISH_WRITES = 2
const TICK_MS = 500
const RECOVERY_MS = 5000

export class Health {
  fault: StoreFault | undefined
  /** Whether the write in progress is slow. */
  stalled = false
  /** Raised when the store falls sick or recovers, and meanwhile when a write stalls or the mesh changes. */
  readonly changed: Signal
  readonly #core: Core
  readonly #roster: Roster
  readonly #reported = new Set<StoreFault>()
  #sluggishWrites = 0
  #stopRecovery: (() => void) | undefined

  constructor(core: Core, roster: Roster) {
    this.#core = core
    this.#roster = roster
    this.changed = new Signal(error => core.reporter.fail(error))
    core.meshChanged.listen(() => this.fault && this.changed.raise())
  }

  /** The same storage, with each of its reads and writes watched. */
  watch(storage: Storage): Storage {
    return {
      get: key => {
        try {
          return storage.get(key)
        } catch (error) {
          throw this.#noted(error)
        }
      },
      range: (start, end, options) => this.#range(storage.range(start, end, options)),
      write: changes => this.#write(storage, changes),
      release: value => storage.release(value),
      close: () => storage.close(),
    }
  }

  /** Whether the store is sick, and a replica can do its work on these patterns. */
  yields(patterns: readonly string[]): boolean {
    return this.fault !== undefined && this.#roster.hasStandIn(this.#core.self, patterns)
  }

  /**
   * For work on the disk that a caller waits for. It fails with `STORE_FAILED` if the disk stalls while a replica
   * could serve the caller. The work may still be done later.
   */
  unlessStalled<T>(patterns: readonly string[], work: () => Promise<T>): Promise<T> {
    const stuck = (): boolean => this.stalled && this.yields(patterns)
    return this.#core.waits.for<T>({}, String, (resolve, reject) => {
      if (stuck()) throw slowDisk()
      work().then(resolve, reject)
      return this.changed.listen(() => stuck() && reject(slowDisk()))
    })
  }

  *#range(entries: Iterable<StorageEntry>): Iterable<StorageEntry> {
    try {
      yield* entries
    } catch (error) {
      throw this.#noted(error)
    }
  }

  async #write(storage: Storage, changes: readonly StorageChange[]): Promise<void> {
    const { waits } = this.#core
    let ticks = 0
    const tick = (): void => {
      this.stalled = ++ticks >= (this.#sluggishWrites < SLUGGISH_WRITES ? SLOW_TICKS : SLOW_TICKS / 2)
      if (this.stalled) this.#sicken('slow', slowDisk())
      stopTicking = waits.after(TICK_MS, tick)
    }
    let stopTicking = waits.after(TICK_MS, tick)
    try {
      await storage.write(changes)
    } catch (error) {
      throw this.#noted(error)
    } finally {
      stopTicking()
      this.#sluggishWrites = ticks >= SLOW_TICKS / 2 ? this.#sluggishWrites + 1 : 0
      this.stalled = false
    }
  }

  #noted(error: unknown): unknown {
    if (!isDiskFault(error)) return error
    this.#sicken(error.code === 'STORE_FULL' ? 'full' : error.code === 'STORE_DAMAGED' ? 'damaged' : 'failed', error)
    return error
  }

  /** It may be in the middle of a read, so nobody is told until that has ended. */
  #sicken(fault: StoreFault, error: ShoalError): void {
    const { waits, reporter } = this.#core
    if (this.fault !== 'damaged') this.fault = fault
    this.#stopRecovery?.()
    if (this.fault !== 'damaged') this.#stopRecovery = waits.after(RECOVERY_MS, () => this.#recover())
    const fresh = !this.#reported.has(fault)
    // Each slow write matters to those who wait for it.
    if (!fresh && fault !== 'slow') return
    this.#reported.add(fault)
    waits.after(0, () => {
      if (fresh) reporter.emit('error', error)
      this.changed.raise()
    })
  }

  #recover(): void {
    this.fault = undefined
    this.#reported.clear()
    this.#core.reporter.log('info', "The store's disk is well again.")
    this.changed.raise()
  }
}

/** For background work, which just tries again later. `Health` is what reports a disk that fails. */
export function ignoreDiskFault(error: unknown): void {
  if (!isDiskFault(error)) throw error
}

function slowDisk(): ShoalError {
  return new ShoalError(
    'STORE_FAILED',
    `A write to the store's disk has taken over ${(SLOW_TICKS * TICK_MS) / 1000} s, or several in a row half that. Check the disk.`,
  )
}
