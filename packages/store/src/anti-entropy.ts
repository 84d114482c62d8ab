import { Signal } from '@shoal/node/runtime'
import type { Core, RecoveryDriver, Roster } from '@shoal/node/runtime'
import type { Peer } from '@shoal/protocol'
import { offsetAfter } from '@shoal/protocol/wire'
import type { Appender } from './appender.ts'
import { ignoreDiskFault } from './health.ts'
import type { Intakes } from './intakes.ts'
import { KEY, numberIn } from './schema.ts'
import type { Extent } from './schema.ts'
import type { Table } from './table.ts'
import { copyValues } from './values.ts'
import type { ValueParts } from './values.ts'
import type { Writer } from './writer.ts'

const INTERVAL_MS = 60_000
const MIN_INTERVAL_MS = 500

export interface AntiEntropyParts extends ValueParts {
  core: Core
  roster: Roster
  recovery: RecoveryDriver
  table: Table
  writer: Writer
  appender: Appender
  intakes: Intakes
}

/** Tries to fill the store's holes from other stores and from publishers' logs: when one appears, and when peers come. */
export class AntiEntropy {
  readonly #parts: AntiEntropyParts
  readonly #woken = new Signal()
  /** For a live publisher, the end of the last hole after which its current values were copied. */
  readonly #valuesAfter = new WeakMap<Peer, number>()
  #due = false
  #stores = ''

  constructor(parts: AntiEntropyParts) {
    this.#parts = parts
    const { core, intakes, roster } = parts
    intakes.holed.listen(() => this.#wake())
    core.meshChanged.listen(() => {
      const stores = roster.live.map(({ peer, behind, fault }) => `${peer.id}${behind}${fault}`).join()
      if (stores !== this.#stores) this.#wake()
      this.#stores = stores
    })
  }

  async run(): Promise<void> {
    const { core, table } = this.#parts
    for (;;) {
      this.#due = false
      for (let [key] = table.keys('h/'); key !== undefined; [key] = table.keys('h/', `${key}0`)) {
        await this.#fill(key.slice(2, 18), numberIn(key)).catch(ignoreDiskFault)
      }
      await core.waits.sleep(MIN_INTERVAL_MS)
      await core.waits.within(INTERVAL_MS, this.#woken, () => this.#due)
    }
  }

  #wake(): void {
    this.#due = true
    this.#woken.raise()
  }

  async #fill(publisher: string, holeTo: number): Promise<void> {
    const { table, recovery, intakes, writer, appender } = this.#parts
    for (let from = table.get<Extent>(KEY.extent(publisher, holeTo))?.from ?? holeTo; from < holeTo;) {
      const need = { publisher, from, to: holeTo, selector: intakes.selector }
      const { to: reached, batch, lost } = await recovery.search(need)
      const to = Math.min(reached, holeTo)
      const kept = intakes.select(batch.subarray(0, offsetAfter(batch, to)))
      if (!lost) await writer.write(commit => appender.patch(commit, publisher, holeTo, need.from, to, kept))
      else await this.#saveValues(publisher, holeTo)
      from = to
    }
  }

  /** Events that are lost may have set current values, which their publisher holds for as long as it lives. */
  async #saveValues(publisher: string, holeTo: number): Promise<void> {
    const peer = this.#parts.core.peer(publisher)
    if (peer?.state !== 'alive' || holeTo <= (this.#valuesAfter.get(peer) ?? 0)) return
    if (await copyValues(this.#parts, peer)) this.#valuesAfter.set(peer, holeTo)
  }
}
