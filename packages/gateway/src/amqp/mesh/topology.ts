import { ShoalError, type Node, type Transaction, type Watch } from '@shoal/node'
import { INTERNAL } from '../../subjects.ts'
import { Graph } from '../routing/graph.ts'
import { subjectOf, type TopologyRecord } from '../routing/records.ts'
import { AmqpError } from '../wire/errors.ts'
import type { Stores } from './stores.ts'

const MAX_RECORDS = 100_000
const ECHO_TIMEOUT_MS = 15_000

type Listener = (before: TopologyRecord | undefined, after: TopologyRecord | undefined) => void

/**
 * Keeps the graph equal to the current values in the mesh. A change is published, and reaches the graph only by the
 * watch, so every gateway applies the same rule to changes that cross: the latest wins.
 */
export class Topology {
  readonly graph: Graph
  readonly #node: Node
  readonly #stores: Stores
  readonly #onError: (error: unknown) => void
  readonly #records = new Map<string, TopologyRecord>()
  readonly #listeners: Listener[] = []
  #watch: Watch | undefined
  /** Whether the watch began while a store was running. */
  #complete = false
  #reading: Promise<void> | undefined
  #lastChange: Promise<unknown> = Promise.resolve()
  /** The subjects of the change under way that the watch has yet to show. */
  #awaited: { subjects: Set<string>; resolve(): void } | undefined

  constructor(node: Node, stores: Stores, onError: (error: unknown) => void) {
    this.#node = node
    this.#stores = stores
    this.#onError = onError
    const running = new Set([node.id, ...node.peers().map(({ id }) => id)])
    const graph = (this.graph = new Graph(id => running.has(id)))
    node.on('join', ({ id }) => running.add(id) && graph.version++)
    node.on('leave', ({ id }) => running.delete(id) && graph.version++)
  }

  onChange(listener: Listener): void {
    this.#listeners.push(listener)
  }

  /**
   * Resolves once the graph has what the stores have; undefined if it does. A watch takes a while to notice its first
   * store, and meanwhile messages would be dropped for want of their bindings.
   */
  loaded(): Promise<void> | undefined {
    if (this.#complete || (this.#watch && !this.#stores.running)) return this.#reading
    return (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)))
  }

  at(subject: string): TopologyRecord | undefined {
    return this.#records.get(subject)
  }

  /** Runs this gateway's changes one at a time, so that what each has checked still holds when it writes. */
  change<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#lastChange.then(work)
    this.#lastChange = result.catch(() => {})
    return result
  }

  /** Call within `change`. Resolves once the other gateways have it too, and the stores if it outlives a gateway. */
  async write(put: readonly TopologyRecord[], remove: Iterable<TopologyRecord> = []): Promise<void> {
    if (put.length > 0 && this.#records.size >= MAX_RECORDS && !put.every(record => this.at(subjectOf(record))))
      throw new AmqpError('PRECONDITION_FAILED', `a mesh has at most ${MAX_RECORDS} exchanges, queues and bindings`)
    const values = new Map(put.map(record => [subjectOf(record), record]))
    const removed = new Map([...remove].map(record => [subjectOf(record), record]))
    for (const subject of removed.keys())
      if (values.has(subject) || !this.#records.has(subject)) removed.delete(subject)
    const subjects = new Set([...values.keys(), ...removed.keys()])
    if (subjects.size === 0) return
    const stored = this.#stores.exist && [...put, ...removed.values()].some(record => !this.#isFleeting(record))
    const build = (transaction: Transaction): void => {
      for (const subject of removed.keys()) transaction.retract(subject)
      for (const [subject, record] of values) transaction.publish(subject, record, { retain: true })
    }
    let timer: NodeJS.Timeout | undefined
    const shown = new Promise<void>((resolve, reject) => {
      this.#awaited = { subjects, resolve }
      const late = (): void => reject(new ShoalError('TIMEOUT', 'The mesh did not take the change in time.'))
      timer = setTimeout(late, ECHO_TIMEOUT_MS)
    })
    try {
      await Promise.all([this.#node.transaction(build, { stored }), this.#node.flush(), shown])
    } finally {
      clearTimeout(timer)
    }
  }

  async close(): Promise<void> {
    await this.#lastChange
    await this.#watch?.close()
  }

  /** Whether it goes with a gateway anyway. */
  #isFleeting(record: TopologyRecord): boolean {
    if (record.kind === 'queue') return record.home !== undefined
    if (record.kind === 'exchange' || record.target === 'exchange') return false
    return this.graph.queues.get(record.destination)?.home !== undefined
  }

  async #read(): Promise<void> {
    const complete = this.#stores.running
    const watch = await this.#node.watch(`${INTERNAL.topology}*`)
    void this.#watch?.close().catch(this.#onError)
    this.#watch = watch
    await new Promise<void>((resolve, reject) => this.#follow(watch, resolve).then(resolve, reject))
    this.#complete = complete
  }

  async #follow(watch: Watch<TopologyRecord>, onLevel: () => void): Promise<void> {
    const stale = new Set(this.#records.keys())
    for await (const change of watch) {
      if (watch !== this.#watch) return
      if (change.type === 'value') {
        stale.delete(change.event.subject)
        this.#apply(change.event.subject, change.event.data)
      } else if (change.type === 'delete') this.#apply(change.subject, undefined)
      else if (change.type === 'end') {
        for (const subject of stale) this.#apply(subject, undefined)
        onLevel()
      }
    }
  }

  #apply(subject: string, record: TopologyRecord | undefined): void {
    try {
      if (record?.kind === 'binding') record.args = Uint8Array.from(record.args)
      if (record && subjectOf(record) !== subject) throw new Error(`${subject} is not a value that a gateway wrote.`)
      const before = this.#records.get(subject)
      if (before) this.graph.delete(before)
      if (record) this.graph.add(record)
      if (record) this.#records.set(subject, record)
      else this.#records.delete(subject)
      for (const listener of this.#listeners) listener(before, record)
    } catch (error) {
      this.#onError(error)
    }
    if (this.#awaited?.subjects.delete(subject) && this.#awaited.subjects.size === 0) this.#awaited.resolve()
  }
}
