import { ShoalError } from '@shoal/protocol'
import type { Interest, Peer } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { advertise, advertsOf } from '../core/adverts.ts'
import type { Advert } from '../core/adverts.ts'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'

const RETRY_MS = 50
const CHECK_MS = 1000

function durableInUse(name: string, { profile }: Peer): ShoalError {
  return new ShoalError(
    'DURABLE_IN_USE',
    `The durable name ${quote(name)} is held by ${quote(profile!.name)} at ${profile!.address}. Close that subscription, use another name, or wait in line with \`standby: true\`.`,
  )
}

/** Throws if a node that still answers holds the name. One that has died is waited out. */
export async function checkUnheld(core: Core, name: string): Promise<void> {
  for (let held = advertsOf(core, 'durable', name); held.length > 0; held = advertsOf(core, 'durable', name)) {
    const [advert] = held
    advert.peer.path.check()
    const answered = await ifAnswered(core.calls.ask(advert.peer, 'ping', {}))
    if (answered && advertsOf(core, 'durable', name).includes(advert)) throw durableInUse(name, advert.peer)
    if (!answered) await core.waits.sleep(RETRY_MS)
  }
}

/**
 * Resolves once this node alone means to claim the name. Of two that announce an intent together, at least one has
 * heard of the other's by the time that its own is confirmed. The lower in rank then steps back.
 */
async function awaitTurn(core: Core, name: string): Promise<Advert> {
  const note = String(core.nextStamp())
  const intents = (): Interest[] => advertsOf(core, 'intent', name)
  const isRival = (intent: Interest | undefined): boolean => !!intent && !(intent.peer.isSelf && intent.note === note)
  const settled = async (holds: () => boolean): Promise<void> => {
    while (!(await core.waits.within(CHECK_MS, core.meshChanged, holds)))
      for (const { peer } of intents()) if (!peer.isSelf) peer.path.check()
  }
  for (;;) {
    await checkUnheld(core, name)
    const intent = advertise(core, 'intent', name, note)
    await intent.confirmed
    await settled(() => isRival(intents()[0]) || !intents().some(isRival))
    if (!intents().some(isRival) && advertsOf(core, 'durable', name).length === 0) return intent
    await intent.withdraw()
    await settled(() => !intents().some(isRival))
  }
}

/**
 * Takes a durable name, which is held once the claim is `confirmed`. It can be withdrawn before that too. If two nodes
 * come to hold the name, across a partition or by a race with a node of version 0.1, the later claim wins, and `onLost`
 * is called at the other.
 */
export function claimDurable(core: Core, name: string, onLost: (error: ShoalError) => void): Advert {
  let advert: Advert | undefined
  let stop: (() => void) | undefined
  let withdrawn = false
  const claim = async (): Promise<void> => {
    const intent = await awaitTurn(core, name)
    if (withdrawn) return intent.withdraw()
    const note = String(core.nextStamp())
    advert = advertise(core, 'durable', name, note)
    void intent.withdraw()
    const defeat = (): ShoalError | undefined => {
      const [winner] = advertsOf(core, 'durable', name)
      return !winner || (winner.peer.isSelf && winner.note === note) ? undefined : durableInUse(name, winner.peer)
    }
    await advert.confirmed
    if (withdrawn) return
    const error = defeat()
    if (error) {
      await withdraw()
      throw error
    }
    stop = core.meshChanged.listen(() => {
      const lost = defeat()
      if (!lost) return
      stop!()
      onLost(lost)
    })
  }
  const withdraw = async (): Promise<void> => {
    withdrawn = true
    stop?.()
    await advert?.withdraw()
  }
  return { confirmed: claim(), withdraw }
}
