import { generateKey } from '@shoal/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { startHost, until } from './hosts.ts'

const routers = vi.hoisted(() => [])
vi.mock('@libp2p/gossipsub', async importOriginal => {
  const library = await importOriginal<any>()
  const gossipsub = options => components => {
    routers.push(library.gossipsub(options)(components))
    return routers.at(-1)
  }
  return { ...library, gossipsub }
})

test('a full gossip mesh takes a newcomer that dialled it, and then trims itself', async () => {
  const key = generateKey()
  const hub = await startHost({ key })
  const [router] = routers
  const size = () => router.getMeshPeers(hub.id).length
  let largest = 0
  router.addEventListener('gossipsub:graft', () => (largest = Math.max(largest, size())))
  hub.network.join('gossip', hub.id)

  for (let count = 1; count <= 9; count++) {
    const spoke = await startHost({ key, peers: [hub.address] })
    spoke.network.join('gossip', hub.id)
    await until(() => expect(largest).toBe(count))
  }
  await until(() => expect(size()).toBe(6))
})

test('the heartbeat rests while gossip is idle, and resumes when a peer comes', async () => {
  const key = generateKey()
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const hub = await startHost({ key })
  const router = routers.at(-1)
  hub.network.join('gossip', hub.id)
  await vi.advanceTimersByTimeAsync(15_000)
  const beats = router.heartbeatTicks
  expect(beats).toBeGreaterThan(10)
  await vi.advanceTimersByTimeAsync(15_000)
  expect(router.heartbeatTicks).toBe(beats)

  const spoke = await startHost({ key, peers: [hub.address] })
  await until(() => hub.links.has(spoke.id))
  await vi.advanceTimersByTimeAsync(1000)
  expect(router.heartbeatTicks).toBeGreaterThan(beats)
})
