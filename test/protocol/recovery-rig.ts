// The recovery machine with one publisher `p`, which publishes on `s`. Ranges are written first-last.
import { Agenda } from '@shoal/protocol'
import { Progress, Recovery } from '@shoal/protocol/recovery'
import { seqAt, sizeAt } from '@shoal/protocol/wire'
import { recordBytes, writeRecord } from '../../packages/protocol/src/wire/record.ts'
import type { Inputs } from '../transcript.ts'

const DRAFT = { flags: 0, time: 0, subject: Buffer.from('s'), following: 0, extras: undefined, payload: Buffer.of(1) }

function rangeOf(text: string) {
  const [first, to = first] = text.split('-').map(Number)
  const size = recordBytes(DRAFT)
  const batch = Buffer.alloc((to - first + 1) * size)
  for (let seq = first; seq <= to; seq++) writeRecord(batch, (seq - first) * size, size, seq, DRAFT)
  return { from: first - 1, to, batch }
}

const show = (first: number, last: number) => (first === last ? `${first}` : `${first}-${last}`)
const peerNamed = (id: string) => ({ id, state: 'alive', path: { doubted: false } }) as any

export function recoveryRig(print: (line: string) => void): Inputs {
  const publisher = peerNamed('p')
  const readers = new Map<string, any>()
  const calls: any[] = []
  let departed = false
  let broken = false
  let limit = Infinity
  const stores = {
    live: [] as any[],
    absent: [],
    recentlyLeft: () => [],
    bestFirst: list => [...list],
    planFor: () => (stores.live.length > 0 ? stores.live.slice(0, 1) : undefined),
  }
  const context = {
    now: 1000,
    self: 'self',
    agenda: new Agenda(() => {}),
    stores,
    tails: { bytes: 0 },
    peer: () => (departed ? undefined : publisher),
    mayReturn: () => !departed,
    fail: error => print(`error: ${error.message}`),
    send(call) {
      if (broken) throw new Error('a bug')
      calls.push(call)
      const { from, to } = call.args
      print(`ask ${call.peer.id} for ${call.name === 'range' ? show(from + 1, to) : call.name}`)
    },
  }
  const recovery = new Recovery(context, {
    size: 1,
    between: (from, to) => [...readers.values()].filter(({ version }) => version > from && version <= to),
    lose: (_, from, to, reason) => print(`loss of ${show(from + 1, to)}, ${reason}`),
    deliver({ from, to, batch, source, admits, overflowed }) {
      const reached = Math.min(to, from + limit)
      for (const [name, reader] of [...readers].filter(([, each]) => admits(each))) {
        const seqs: number[] = []
        for (let at = 0; at < batch.length && seqAt(batch, at) <= reached; at += sizeAt(batch, at))
          if (reader.progress?.admit('p', seqAt(batch, at)) !== false) seqs.push(seqAt(batch, at))
        if (seqs.length === 0) continue
        print(`deliver ${show(seqs[0], seqs.at(-1))} to ${name} from ${source}`)
        reader.progress?.finish('p', seqs.at(-1))
        if (reader.full) overflowed?.add(reader)
      }
      return reached
    },
  })
  const feed = recovery.sinkFor(publisher)
  const subscribe = (name: string, progress?: Progress) => {
    const waiters = []
    const reader = { version: readers.size + 1, selector: { patterns: ['*'] }, promisedAt: Infinity, progress, waiters }
    const kind = { patience: progress ? 'durable' : 'live', closed: false, full: false, handled: 0 }
    readers.set(name, { ...reader, ...kind, awaitRoom: waiter => waiters.push(waiter) })
    return readers.get(name)
  }
  const settle = (peer: string, answer) => {
    const at = calls.findIndex(call => call.peer.id === peer)
    calls.splice(at, 1)[0].settle(answer)
  }
  const pass = (ms: number) => {
    for (const until = context.now + ms; context.now <= until; context.now++) context.agenda.poll(context.now)
    context.now--
  }
  let checkpoints
  let sent

  return {
    store: (id, _, subject = '>') =>
      (stores.live = [...stores.live, { id, seat: id, subjects: [subject], peer: peerNamed(id) }]),
    subscribe: name => subscribe(name),
    /** `resume NAME at POSITION` */
    resume(name, _, position) {
      const reader = subscribe(name, new Progress(task => task()))
      recovery.expectReplay(reader)
      const cursor = { positions: { p: Number(position) }, marks: {}, origins: [], since: 0 }
      checkpoints = recovery.replay(reader, cursor, () => {
        sent = checkpoints.take()
        print(`checkpoint at ${sent.positions.p ?? 'no position'}`)
      })
    },
    /** `cutover NAME after SEQ` */
    cutover(name, _, after) {
      const cutovers = [{ version: readers.get(name).version, after: Number(after), ageMs: 0 }]
      feed.handleStatus({ cutovers, floor: Number(after), nowMs: 0, wallMs: 0 } as any)
    },
    batch(range) {
      const { from, to, batch } = rangeOf(range)
      feed.handleBatch(from, to, batch)
    },
    /** The stores have events up to this one. */
    learn: seq => feed.learn(Number(seq)),
    gap: range => feed.handleGap(rangeOf(range).from, rangeOf(range).to),
    /** `from PEER covered|missing|beyond|pending RANGE` */
    from: (peer, outcome, range = '0') =>
      settle(peer, { ...rangeOf(range), outcome, ...(outcome !== 'covered' && { batch: Buffer.of() }) }),
    /** `page STORE RANGE [hole] [last]` */
    page(store, range, ...flags) {
      const { from, to, batch } = rangeOf(range)
      const hole = flags.includes('hole')
      const rows = [{ publisher: 'p', from, to, size: hole ? 0 : batch.length, hole }]
      settle(store, { rows, batch: hole ? [] : [batch], mark: to, heads: flags.includes('last') ? {} : undefined })
    },
    failure: peer => settle(peer, undefined),
    /** `saved STORE [sealed]` or `saved STORE unread SEQ` */
    saved(store, what, seq) {
      const settled = what === 'sealed' ? ['p'] : []
      const answer = { mark: 9, folded: settled, settled, unread: what === 'unread' ? { p: Number(seq) } : {} }
      checkpoints.handleAnswers(sent, new Map([[store, answer]]))
    },
    /** `close after SEQ [holding RANGE]`, where that range has waited in the inbox behind a gap. */
    close(_, seq, __, held) {
      const { from, to, batch } = rangeOf(held ?? '0')
      const abandonGaps = () => {
        feed.handleGap(feed.position, from)
        feed.handleBatch(from, to, batch)
      }
      publisher.inbox = held ? { abandonGaps, sendAck() {} } : undefined
      departed = true
      const accounts = [{ id: 'self', version: readers.size, position: feed.position, wanted: Number(seq) }]
      recovery.handleDeparted({ id: 'p', seq: Number(seq), idleMs: 0, wallMs: 0, subjects: [], accounts }, publisher)
    },
    fill: name => (readers.get(name).full = true),
    room(name) {
      readers.get(name).full = false
      for (const waiter of readers.get(name).waiters.splice(0)) waiter.wake()
      pass(0)
    },
    wait: ms => pass(Number(ms)),
    /** Time passes with no poll in between. */
    stall(ms) {
      context.now += Number(ms)
      pass(0)
    },
    /** Each delivery stops after so many events. */
    limit: count => (limit = Number(count)),
    break: () => (broken = true),
    mend: () => (broken = false),
    states: () => print([...readers].map(([name, reader]) => `${name} is ${feed.stateOf(reader)}`).join(', ')),
  }
}
