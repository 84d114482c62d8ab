import { setLoss } from '../rig/network.ts'
import { SUBJECT } from '../worker/client.ts'
import { deliver } from './live.ts'
import { EVENT_BYTES, several, timed, type Workload } from './workload.ts'

const LIVE_AGAIN_EVENTS = 1000

/**
 * One of eight subscribers is impaired for the whole of each run, and the other seven are timed. Afterwards it must
 * account for every event, as received or as a reported loss, and get new ones.
 */
export function straggler(fault: 'frozen' | 'slow' | 'lossy'): Workload {
  return async rig => {
    const publisher = await rig.worker('publisher')
    const healthy = await several(7, i => rig.worker(`subscriber ${i}`))
    const place = rig.place()
    const victim = await rig.worker('straggler', place)
    await Promise.all(healthy.map(worker => worker.call('subscribe', [SUBJECT], EVENT_BYTES)))
    await victim.call('subscribeSlowly', SUBJECT, EVENT_BYTES)
    await publisher.call('prepare', { payload: EVENT_BYTES, subjects: 1, publisher: 0 })
    let total = 0
    let lostBefore = 0

    const impair = async (on: boolean): Promise<void> => {
      if (fault === 'frozen') victim.child.kill(on ? 'SIGSTOP' : 'SIGCONT')
      else if (fault === 'slow') await victim.call('setSlow', on)
      else setLoss(place, on ? 30 : 0)
    }
    const send = (count: number) => timed(rig, count, () => deliver([publisher], count, healthy, (total += count)))
    const account = async (): Promise<number> => {
      const { received, lost } = await victim.call('account', total)
      if (received + lost !== total)
        throw new Error(`Of ${total}, the straggler got ${received} and was told of ${lost}`)
      return lost
    }

    return {
      warm: send,
      async run(count) {
        await impair(true)
        const sample = await send(count).finally(() => impair(false))
        const lost = await account()
        await send(LIVE_AGAIN_EVENTS)
        if ((await account()) !== lost) throw new Error('The straggler went on losing events after it had recovered')
        const notes = { reportedLost: lost - lostBefore, publisherPeakBytes: publisher.memoryBytes('VmHWM') }
        lostBefore = lost
        return { ...sample, notes }
      },
    }
  }
}
