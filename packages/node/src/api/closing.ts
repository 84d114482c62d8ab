import type { Route } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import type { Closable } from '../core/closable.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import type { Services } from './services.ts'

/** The end of the deadline is kept for last answers and acks to leave, and for peers to hear of the close. */
const RESERVE_MS = 1000
const FAREWELL_MS = 500
const SEED_POLL_MS = 20

/** Drains a node, reports what could not be finished, and leaves the mesh. */
export async function closeNode(services: Services, timeoutMs: number): Promise<void> {
  const { core, roster, publisher, responder, recovery, open } = services
  services.closing = true
  const { outbox } = core.engine
  const deadline = core.now() + timeoutMs
  const drainBy = deadline - Math.min(RESERVE_MS, timeoutMs / 4)
  const farewellMs = Math.min(FAREWELL_MS, timeoutMs / 8)
  const unfinished: string[] = []

  // The node's own subscriptions get what it has published before they close.
  outbox.flush(core.now())
  const { self } = core
  await core.waits.within(
    (drainBy - core.now()) / 2,
    core.progressed,
    () => publisher.waiting.length === 0 && !(self.route?.owed && outbox.pacing.counts(self.route)),
  )
  // Input that was held for want of time has arrived too.
  const held = new Promise<void>(resolve => core.slice.input(resolve))
  await core.waits.bound(held, { timeout: Math.max(0, (drainBy - core.now()) / 2) }, String).catch(() => {})
  recovery.close()
  core.reporter.watchOver(responder.followCallers())
  const drain = async (closable: Closable): Promise<void> => {
    const left = await core.waits
      .bound(closable.drain(drainBy), { timeout: Math.max(0, deadline - farewellMs - core.now()) }, String)
      .catch((error: unknown) => {
        if (isCode(error, 'TIMEOUT')) return 'a subscription or consumer could not hand back its work'
        throw error
      })
    if (left) unfinished.push(left)
  }
  // Handlers may be waiting for a store too, so it is given most of the time.
  core.waits.after(drainBy - core.now() - farewellMs, () => publisher.waiting.stopAwaitingStores())
  await Promise.all([...open].map(drain))
  const unanswered = await responder.finish(drainBy)
  if (unanswered > 0)
    unfinished.push(`${unanswered} ${unanswered === 1 ? 'request was' : 'requests were'} not answered`)

  // Subscribers that the node has yet to hear of are served from its log, which is about to go.
  if (outbox.log.head > 0) {
    if (!(await reachSeeds(core, drainBy))) unfinished.push('no seed had answered, so its events reached nobody')
    await core.waits.within(drainBy - core.now(), core.polled, () => !core.engine.members.joining.learning)
  }

  // Unlike a flush, this also waits for those left behind: it is their last chance.
  const awaited = (): Route[] =>
    [...outbox.routes].filter(({ peer }) => !peer.isSelf && peer.state === 'alive' && !roster.isDispensable(peer))
  outbox.flush(core.now())
  await core.waits.within(deadline - farewellMs - core.now(), core.progressed, () => {
    // Publishes that have only just found room are owed to nobody until they are sealed.
    outbox.seal(core.now())
    return publisher.waiting.length + publisher.receipts.count === 0 && !awaited().some(route => route.owed)
  })
  const unconfirmed = awaited().filter(({ done, wanted }) => done < wanted)
  if (unconfirmed.length > 0) {
    unfinished.push(
      `${unconfirmed
        .slice(0, 5)
        .map(({ peer }) => quote(peer.profile!.name))
        .join(', ')} had not confirmed every event`,
    )
  }
  publisher.close()
  services.handover.close()
  if (unfinished.length > 0) core.reporter.unfinished('The node', unfinished)
  await core.stop(farewellMs)
  publisher.close()
}

/** Waits while the node has no link and a seed may yet answer. Resolves to false if that is still so at the deadline. */
async function reachSeeds(core: Core, deadline: number): Promise<boolean> {
  const dialling = (): boolean =>
    core.engine.members.links.size === 0 && core.host.network.attempts().some(({ outcome }) => outcome === 'dialling')
  while (dialling() && core.now() < deadline) await core.waits.sleep(SEED_POLL_MS)
  return !dialling()
}
