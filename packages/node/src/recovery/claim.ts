import { ShoalError } from '@shoal/protocol'
import type { Peer } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { advertise, advertsOf } from '../core/adverts.ts'
import type { Advert } from '../core/adverts.ts'
import { ifAnswered } from '../core/calls.ts'
import type { Core } from '../core/core.ts'

const RETRY_MS = 50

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
 * Takes a durable name. If two nodes come to hold it, by a race or across a partition, the later claim wins, and
 * `onLost` is called at the other.
 */
export async function claimDurable(core: Core, name: string, onLost: (error: ShoalError) => void): Promise<Advert> {
  await checkUnheld(core, name)
  const note = String(core.nextStamp())
  const advert = advertise(core, 'durable', name, note)
  const defeat = (): ShoalError | undefined => {
    const [winner] = advertsOf(core, 'durable', name)
    return !winner || (winner.peer.isSelf && winner.note === note) ? undefined : durableInUse(name, winner.peer)
  }
  await advert.confirmed
  const error = defeat()
  if (error) {
    await advert.withdraw()
    throw error
  }
  const stop = core.meshChanged.listen(() => {
    const lost = defeat()
    if (!lost) return
    stop()
    onLost(lost)
  })
  return {
    confirmed: advert.confirmed,
    withdraw() {
      stop()
      return advert.withdraw()
    },
  }
}
