import type { Node } from '@shoal/node'
import type { Graph } from '../routing/graph.ts'
import { MATCH_MODES } from '../routing/matchers.ts'
import { SUBJECT_EXCHANGE, subjectOf, workQueueOf } from '../routing/records.ts'
import type { BindingRecord, ExchangeRecord, QueueRecord, TopologyRecord } from '../routing/records.ts'
import { directPatternsOf } from '../routing/topic-keys.ts'
import { AmqpError, resource } from '../wire/errors.ts'
import { decodeTable, textIn } from '../wire/table.ts'
import { checkEquivalent, needsStore } from './arguments.ts'
import type { Relays } from './relays.ts'
import type { Stores } from './stores.ts'
import type { Topology } from './topology.ts'

const MAX_BINDING_ARGUMENT_BYTES = 4096

export interface ExchangesParts {
  node: Node
  topology: Topology
  stores: Stores
  relays: Relays
}

export function checkUnreserved(kind: 'queue' | 'exchange', name: string): void {
  if (name.startsWith('amq.'))
    throw new AmqpError('ACCESS_REFUSED', `${kind} name '${name}' contains reserved prefix 'amq.*'`)
}

/** The records that go when these do: their bindings, and each auto-delete exchange that is left with none. */
export function withDependents(graph: Graph, records: Iterable<TopologyRecord>): Set<TopologyRecord> {
  const gone = new Set(records)
  // How many of each exchange's bindings go.
  const unbound = new Map<string, number>()
  for (const record of gone) {
    if (record.kind === 'binding') {
      const source = graph.exchanges.get(record.source)
      const count = (unbound.get(record.source) ?? 0) + 1
      unbound.set(record.source, count)
      if (source?.autoDelete && count === graph.bindingsFrom(record.source).size) gone.add(source)
      continue
    }
    for (const binding of graph.bindingsTo(record.kind, record.name)) gone.add(binding)
    if (record.kind === 'exchange') for (const binding of graph.bindingsFrom(record.name)) gone.add(binding)
  }
  return gone
}

/** Declares and deletes exchanges and bindings. */
export class Exchanges {
  readonly #parts: ExchangesParts
  readonly #graph: Graph

  constructor(parts: ExchangesParts) {
    this.#parts = parts
    this.#graph = parts.topology.graph
  }

  require(name: string): ExchangeRecord {
    const exchange = this.#graph.exchanges.get(name)
    if (!exchange) throw new AmqpError('NOT_FOUND', `no ${resource('exchange', name)}`)
    return exchange
  }

  async declare(wanted: ExchangeRecord): Promise<void> {
    const { topology, stores, relays } = this.#parts
    const { name } = wanted
    const create = async (): Promise<void> => {
      if (this.#graph.exchanges.has(name)) return
      checkUnreserved('exchange', name)
      if (wanted.durable && !stores.exist) throw needsStore(resource('exchange', name))
      // A binding that was made just as its exchange was deleted must not come to life.
      await topology.write([wanted], [...this.#graph.bindingsFrom(name), ...this.#graph.bindingsTo('exchange', name)])
      await relays.update()
    }
    if (!this.#graph.exchanges.has(name)) await topology.change(create)
    const current = this.require(name)
    checkEquivalent(resource('exchange', name), {
      type: [wanted.type, current.type],
      durable: [wanted.durable, current.durable],
      auto_delete: [wanted.autoDelete, current.autoDelete],
      internal: [wanted.internal, current.internal],
      'alternate-exchange': [wanted.alternate, current.alternate],
    })
  }

  delete(name: string, ifUnused: boolean): Promise<void> {
    if (name.startsWith('amq.'))
      throw new AmqpError('ACCESS_REFUSED', `deletion of system ${resource('exchange', name)} not allowed`)
    return this.#parts.topology.change(async () => {
      const exchange = this.#graph.exchanges.get(name)
      if (ifUnused && this.#graph.bindingsFrom(name).size > 0)
        throw new AmqpError('PRECONDITION_FAILED', `${resource('exchange', name)} in use`)
      if (exchange) await this.#parts.topology.write([], withDependents(this.#graph, [exchange]))
    })
  }

  bind(binding: BindingRecord): Promise<void> {
    const { node, topology, relays } = this.#parts
    return topology.change(async () => {
      const { source, target, destination } = binding
      checkArguments(binding, this.require(source))
      const queue = target === 'queue' ? this.#graph.queue(destination) : undefined
      if (target === 'exchange') this.require(destination)
      else if (!queue) throw new AmqpError('NOT_FOUND', `no ${resource('queue', destination)}`)
      const existing = this.#find(binding)
      // Binding again never narrows what another user has bound.
      if (existing && (!existing.narrowedKey || binding.narrowedKey)) return relays.update()
      const subjects = queue ? this.#patternsOf([binding], queue) : []
      if (subjects.length > 0) await node.queue(workQueueOf(destination), { subjects })
      await topology.write([binding])
      try {
        await relays.update()
      } catch (error) {
        await topology.write([], [binding])
        throw error
      }
    })
  }

  unbind(binding: BindingRecord): Promise<void> {
    const { node, topology } = this.#parts
    return topology.change(async () => {
      const existing = this.#find(binding)
      if (!existing) return
      await topology.write([], withDependents(this.#graph, [existing]))
      const queue = binding.target === 'queue' && this.#graph.queue(binding.destination)
      if (!queue) return
      const needed = this.#patternsOf(this.#graph.bindingsTo('queue', queue.name), queue)
      for (const pattern of this.#patternsOf([existing], queue))
        if (!needed.includes(pattern)) await (await node.queue(workQueueOf(queue.name))).unbind(pattern)
    })
  }

  #find(binding: BindingRecord): BindingRecord | undefined {
    const record = this.#parts.topology.at(subjectOf(binding))
    return record?.kind === 'binding' ? record : undefined
  }

  /** The patterns that the work queue binds for these bindings. */
  #patternsOf(bindings: Iterable<BindingRecord>, queue: QueueRecord): string[] {
    return [...bindings].flatMap(each => (each.source === SUBJECT_EXCHANGE && directPatternsOf(each, queue)) || [])
  }
}

function checkArguments({ args }: BindingRecord, source: ExchangeRecord): void {
  if (args.length > MAX_BINDING_ARGUMENT_BYTES)
    throw new AmqpError('PRECONDITION_FAILED', `a binding has at most ${MAX_BINDING_ARGUMENT_BYTES} bytes of arguments`)
  const mode = source.type === 'headers' ? decodeTable(Buffer.from(args)).get('x-match') : undefined
  if (mode && !MATCH_MODES.includes(textIn(mode) ?? ''))
    throw new AmqpError('PRECONDITION_FAILED', `Invalid x-match field value; expected ${MATCH_MODES.join(', ')}`)
}
