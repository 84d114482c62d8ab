// Ways to break the shipped code from outside, and small scripts, for the tests of the simulator's checks.
import { vi } from 'vitest'
import { Reader } from '../../packages/node/src/subscribe/reader.ts'
import { seqAt } from '../../packages/protocol/src/wire/record.ts'

/** Replaces a method with `broken`, which is given the original first. */
export function sabotage(Class, name, broken) {
  const original = Class.prototype[name]
  // Runs of events pass by a reader's other methods.
  if (Class === Reader) vi.spyOn(Reader.prototype, 'takesRun', 'get').mockReturnValue(false)
  vi.spyOn(Class.prototype, name).mockImplementation(function (...args) {
    return broken((...given) => original.apply(this, given), ...args)
  })
}

export const seqOf = ({ batch, at }) => seqAt(batch, at)

export const skipping = seq => () =>
  sabotage(Reader, 'offer', (offer, arrival) => seqOf(arrival) === seq || offer(arrival))

export async function pair(world, publisherOptions = {}, subscribeOptions = {}) {
  const [publisher, subscriber] = [await world.node(publisherOptions), await world.node()]
  await subscriber.subscribe('>', () => {}, subscribeOptions)
  return { publisher, subscriber }
}

export async function send(world, publisher, count, options?) {
  for (let n = 0; n < count; n++) {
    await publisher.publish('a', Buffer.alloc(1000, 'payload'), options)
    await world.sleep(2)
  }
}
