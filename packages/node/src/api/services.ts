import { Recovery } from '@shoal/protocol/recovery'
import { extrasAt } from '@shoal/protocol/wire'
import type { Closable } from '../core/closable.ts'
import type { Core } from '../core/core.ts'
import { Publisher } from '../publish/publisher.ts'
import { Requests } from '../publish/requests.ts'
import { REPLY_SUBJECT, Responder } from '../publish/responder.ts'
import type { QueueServices } from '../queue/services.ts'
import { RecoveryDriver } from '../recovery/driver.ts'
import { Roster } from '../recovery/roster.ts'
import { ReceivedEvent } from '../subscribe/event.ts'
import { HANDOVER_SUBJECT, Handover } from '../subscribe/handover.ts'
import { pacedSink } from '../subscribe/paced-sink.ts'
import { Readers } from '../subscribe/readers.ts'
import { StuckEvents } from '../subscribe/stuck-events.ts'

/** The parts of a node that publishes and subscribes. */
export interface Services {
  core: Core
  roster: Roster
  publisher: Publisher
  requests: Requests
  responder: Responder
  stuck: StuckEvents
  readers: Readers
  recovery: Recovery
  handover: Handover
  open: Set<Closable>
  sessions: QueueServices['sessions']
  /** Set once the node has begun to close. What is opened after that would not be wound up. */
  closing: boolean
}

export function createServices(core: Core): Services {
  const roster = new Roster(core)
  const publisher = new Publisher(core, roster)
  const requests = new Requests(core, publisher)
  const responder = new Responder(core, publisher, requests.overlap)
  const readers = new Readers(core)
  const recovery = new Recovery(new RecoveryDriver(core, roster), readers)
  const handover = new Handover(core, publisher, readers, recovery.feeds)
  core.receiver = {
    sinkFor: peer => pacedSink(recovery.sinkFor(peer), peer, core.slice, readers),
    handleGone: peer => recovery.handleGone(peer),
    handleDeparted: (departure, peer) => recovery.handleDeparted(departure, peer),
    handleForgotten: peer => recovery.handleForgotten(peer),
  }
  readers.onReserved = arrival => {
    if (arrival.subject === HANDOVER_SUBJECT) handover.handle(arrival)
    else if (arrival.subject === REPLY_SUBJECT) {
      const extras = extrasAt(arrival.batch, arrival.at)
      requests.handleReply(extras, subject => {
        const answer = ReceivedEvent.from(arrival, undefined, true, extras)
        answer.subject = subject
        return answer
      })
    }
  }
  const sessions: Services['sessions'] = new Set()
  core.calls.serve('rejoinQueue', async ({ name }) => {
    await Promise.all([...sessions].filter(session => session.name === name).map(session => session.rejoin()))
    return {}
  })
  const stuck = new StuckEvents(() => core.now())
  core.calls.serve('skipStuck', ({ name }) => {
    const first = stuck.list().find(({ report }) => report.durable === name)
    first?.skip()
    return { skipped: first?.report }
  })
  core.engine.outbox.pacing.isDispensable = peer => roster.isDispensable(peer)
  const parts = { core, roster, publisher, requests, responder, readers, recovery, handover }
  return { ...parts, stuck, sessions, open: new Set(), closing: false }
}
