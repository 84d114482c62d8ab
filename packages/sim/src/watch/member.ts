import type { Node, Store, WaitOptions } from '@shoal/node'
import { HUNG, isCode } from '@shoal/node/runtime'
import type { Member } from '@shoal/node/runtime'
import { handleGivenUp } from '../check/arrivals.ts'
import type { Ledger } from '../check/ledger.ts'
import { checkLoss } from '../check/needless-loss.ts'
import { isUp } from '../check/records.ts'
import type { Incarnation } from '../check/records.ts'
import { keepSampling } from '../check/sampling.ts'
import { tell } from '../check/told.ts'
import { targetOf } from '../check/troubles.ts'
import { emptyLoad } from '../report/load.ts'
import { overlay, whenRunning } from './overlay.ts'
import { Publishing } from './publishing.ts'
import { watchQueue } from './queueing.ts'
import { watchSubscribe, watchWatch } from './subscribing.ts'

export type Start = Pick<Incarnation, 'member' | 'host' | 'options' | 'seeds' | 'disk'>

/** Whether a fault of its disk has stopped a store's writes. */
function isStalled({ troubles }: Ledger, store: Incarnation): boolean {
  const lasting = troubles.all.filter(({ kind, toMs }) => kind === 'disk' && toMs === Infinity)
  return !(store.member as Store).writable && lasting.some(({ machine }) => machine === store.host.process.machine)
}

/** Whether some store is down, stalled or only just back, and has no replica that has been running meanwhile. */
function isOutage(ledger: Ledger): boolean {
  const stores = [...ledger.stores.values()]
  const steady = stores.filter(
    one => isUp(one) && !isStalled(ledger, one) && one.startedAtMs + ledger.troubles.flightMs < ledger.now(),
  )
  return stores.some(store => !steady.some(other => ledger.keepsAllOf(other, store)))
}

/** Whether a disk that is in trouble now refused the write. */
function wasRefused({ troubles }: Ledger, cause: unknown): boolean {
  return (
    isCode(cause, 'STORE_FULL', 'STORE_FAILED') &&
    troubles.all.some(one => one.kind === 'disk' && one.toMs === Infinity)
  )
}

/** Enters a node or store in the ledger, and listens to what it reports. */
export function enrol(ledger: Ledger, start: Start): Incarnation {
  const { member, host, options, disk } = start
  const { machine } = host.process
  const earlier = [...ledger.incarnations.values()].filter(other => other.host.process.machine === machine).length
  const [name, load] = ledger.loads.get(machine) ?? [
    options.name ?? `${disk ? 'store' : 'node'}-${machine.index}`,
    emptyLoad(),
  ]
  const incarnation: Incarnation = {
    ...start,
    name: earlier > 0 ? `${name} (run ${earlier + 1})` : name,
    startedAtMs: ledger.now(),
    load,
    state: 'live',
    closingAtMs: Infinity,
    endedAtMs: Infinity,
    hurried: false,
    obscure: false,
    publications: new Map(),
    values: new Map(),
    holders: [],
    losses: new Map(),
    met: new Map(),
    leaves: new Map(),
    laggards: new Set(),
    unfinished: [],
    confirmedAtMs: new Map(),
  }
  ledger.loads.set(machine, [name, load])
  ledger.incarnations.set(host.id, incarnation)
  if (disk) ledger.stores.set(disk, incarnation)

  const { losses, met, leaves, laggards } = incarnation
  member.on('join', ({ id }) => {
    if (!met.has(id)) met.set(id, ledger.now())
    leaves.delete(id)
  })
  member.on('leave', ({ id, clean }) => leaves.set(id, clean))
  member.on('lag', ({ peer }) => laggards.add(peer))
  member.on('loss', loss => {
    losses.set(loss.publisher, [...(losses.get(loss.publisher) ?? []), loss])
    for (const holder of incarnation.holders) tell(holder, loss)
    checkLoss(ledger, incarnation, loss)
  })
  member.on('error', ({ code, message, cause, event }) => {
    if (event) handleGivenUp(ledger, incarnation, event, message.endsWith(HUNG.description!))
    host.warn(message, code)
    if (code === 'UNFINISHED') incarnation.unfinished.push({ message, atMs: ledger.now() })
    if (code === 'UNFINISHED' && message.includes('last checkpoint'))
      for (const holder of incarnation.holders) holder.unfinished ??= holder.overdue
    if (code === 'STORE_DAMAGED' && disk?.damaged) ledger.troubles.strike('bad-read', `${name} met damage`, { machine })
    if (code === 'UNFINISHED' && !disk && (isOutage(ledger) || wasRefused(ledger, cause)))
      ledger.troubles.strike('unsaved', `${name} found no store`, targetOf(incarnation))
    if (code === 'INTERNAL')
      ledger.violations.add('integrity', `${incarnation.name}: ${cause instanceof Error ? cause.stack : message}`)
  })
  keepSampling(ledger)
  return incarnation
}

/** The node or store as the script gets it. A call on a frozen one waits, and one on a crashed one never returns. */
export function watchMember(ledger: Ledger, incarnation: Incarnation): Member {
  const { member } = incarnation
  const close = async (options?: WaitOptions): Promise<void> => {
    if (incarnation.state === 'live') {
      incarnation.state = 'closing'
      incarnation.closingAtMs = ledger.now()
      if (incarnation.disk) ledger.takeDown(incarnation, 'stop')
    }
    incarnation.hurried ||= options?.timeout !== undefined
    await member.close(options)
    if (incarnation.state !== 'closing') return
    incarnation.state = 'closed'
    incarnation.endedAtMs = ledger.now()
    for (const holder of incarnation.holders) holder.unfinished ??= holder.current
    for (const membership of ledger.memberships)
      if (membership.owner === incarnation) membership.endedAtMs = Math.min(membership.endedAtMs, ledger.now())
  }
  const methods = incarnation.disk ? { close } : { close, ...nodeMethods(ledger, incarnation, member as Node) }
  const gated = Object.entries(methods).map(([name, method]) => [
    name,
    (...args: never[]) => whenRunning(incarnation, () => (method as (...args: never[]) => unknown)(...args)),
  ])
  return overlay(member, Object.fromEntries(gated))
}

function nodeMethods(
  ledger: Ledger,
  owner: Incarnation,
  node: Node,
): Partial<Record<keyof Node, (...args: never[]) => unknown>> {
  const publishing = new Publishing(ledger, owner, node)
  return {
    publish: publishing.publish.bind(publishing),
    retract: publishing.retract.bind(publishing),
    publishSnapshot: publishing.publishSnapshot.bind(publishing),
    transaction: publishing.transaction.bind(publishing),
    request: (subject, data, options) =>
      publishing.request(subject, data, options, 5000, () => node.request(subject, data, options)),
    requestMany: (subject, data, options) =>
      publishing.request(subject, data, options, 1000, () => node.requestMany(subject, data, options)),
    subscribe: (target, second, third) => watchSubscribe(ledger, owner, node, target, second, third),
    watch: (pattern, options) => watchWatch(ledger, owner, node, pattern, options),
    queue: (name, options) => watchQueue(ledger, owner, node, name, options),
    removeDurable(name, options) {
      const reader = ledger.named.get(`the durable ${name}`)
      if (reader) reader.checked = false
      return node.removeDurable(name, options)
    },
  }
}
