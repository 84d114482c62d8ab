import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Members } from '../../packages/protocol/src/membership/members.ts'
import { REMEMBER_MS } from '../../packages/protocol/src/membership/sync.ts'
import { countCachedChanges } from '../../packages/protocol/src/wire/change-cache.ts'
import { range, run } from './streams.ts'

const VISITORS = 50

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

test('a node keeps nothing of those that joined and left', async () => {
  const traces = { peers: [], profiles: [], departures: [] }
  let resident
  // A spy would itself keep the arguments.
  const { handleMessage } = Members.prototype
  onTestFinished(() => void (Members.prototype.handleMessage = handleMessage))
  Members.prototype.handleMessage = function (from, message, ...rest) {
    const { type, body } = message as any
    if (this.self.id === resident.id) {
      traces.peers.push(new WeakRef(from))
      if (type === 'change' && body.change.profile && body.change.id !== resident.id)
        traces.profiles.push(new WeakRef(body.change.profile))
      if (type === 'departure') traces.departures.push(new WeakRef(body))
    }
    handleMessage.call(this, from, message, ...rest)
  }

  await run({}, async world => {
    resident = await world.node()
    await resident.subscribe('s', () => {})
    for (const i of range(VISITORS)) {
      const visitor = await world.node()
      await visitor.subscribe(`visitor.${i}`, () => {})
      await visitor.publish('s', i)
      await visitor.close()
    }
    await world.sleep(REMEMBER_MS + 2000)
  })

  for (const refs of Object.values(traces)) expect(refs.length).toBeGreaterThanOrEqual(VISITORS)
  const kept = refs => new Set(refs.map(ref => ref.deref()).filter(Boolean)).size
  await vi.waitFor(() => {
    collectGarbage()
    expect(Object.values(traces).map(kept)).toEqual([0, 0, 0])
    // The simulator keeps closed nodes, and they keep the resident's profile.
    expect(countCachedChanges()).toBeLessThanOrEqual(2)
  }, 10_000)
  expect(resident.stats()).toMatchObject({ peers: 0, links: 0 })
})
