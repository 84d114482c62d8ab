// The procedure of docs/upgrading.md, and its way back, under load.
import { expect, test } from 'vitest'
import { MixedMesh, PATIENTLY, stop, type Actor } from './mixed-mesh.ts'
import type { Build } from './release.ts'

const STORES = ['one', 'two', 'three']

/** Each fills `state.ids` with the events that it has had confirmed, or has handled. */
const ROLES = {
  publisher: async (node, state) => {
    let count = 0
    const loop = async () => {
      while (!state.stopping) {
        const id = `${node.id}-${count++}`
        await node.publish('orders.new', id, { stored: 'majority', key: `${count % 16}` }).then(
          () => state.ids.push(id),
          error => state.problems.push(`${error.code}: ${error.message}`),
        )
        // The pace of the load.
        await new Promise(resolve => setTimeout(resolve, 20))
      }
    }
    const loops = Promise.all([loop(), loop(), loop(), loop()])
    state.stop = () => ((state.stopping = true), loops)
  },
  durable: async (node, state) => {
    await node.subscribe('orders.>', ({ data }) => state.ids.push(data), { durable: 'billing', from: 'start' })
  },
  worker: async (node, state) => {
    const queue = await node.queue('orders', { subjects: ['orders.>'] })
    await queue.consume(({ data }) => state.ids.push(data), { concurrency: 4 })
  },
}
type Role = keyof typeof ROLES

test('three stores and their clients are upgraded and taken back, one process at a time, and nothing is lost', async () => {
  const mesh = new MixedMesh()
  const stores = await Promise.all(STORES.map(dir => mesh.store('release', dir)))
  const running = {} as Record<Role, Actor>
  const finished: Record<Role, string[]> = { publisher: [], durable: [], worker: [] }

  const start = async (role: Role, actor: Actor) => {
    await actor.run((_, state) => void (state.ids = []))
    await actor.run(ROLES[role])
    running[role] = actor
  }
  const finish = async (role: Role) => {
    await running[role].run(async (_, state) => void (await state.stop?.()))
    finished[role].push(...(await running[role].close()).ids)
  }
  const idsOf = async (role: Role) => [...finished[role], ...(await running[role].run((_, state) => state.ids))]
  const expectProgress = (when: string) =>
    Promise.all(
      Object.entries(running).map(async ([role, actor]) => {
        const count = () => actor.run((_, state) => state.ids.length)
        const before = await count()
        await expect.poll(count, { ...PATIENTLY, message: `the ${role}, ${when}` }).toBeGreaterThan(before + 10)
      }),
    )

  // It stays on the release throughout, as a service that nobody remembered would.
  const bystander = await mesh.node('release')
  await bystander.run(async (node, state) => {
    state.ids = []
    await node.subscribe('orders.>', ({ data }) => state.ids.push(data))
  })
  const expectAllStores = () => bystander.poll(node => node.stores().filter(store => store.node).length).toBe(3)
  await expectAllStores()
  for (const role of ['worker', 'durable', 'publisher'] as const) await start(role, await mesh.node('release'))
  await expectProgress('at the start')

  for (const build of ['current', 'release'] as Build[]) {
    for (const [at, dir] of STORES.entries()) {
      await stop(stores[at])
      await expectProgress(`while store ${dir} is down on its way to the ${build} build`)
      stores[at] = await mesh.store(build, dir)
      await expectAllStores()
      await expectProgress(`with store ${dir} on the ${build} build`)
    }
    for (const role of ['worker', 'durable', 'publisher'] as const) {
      const [successor] = await Promise.all([mesh.node(build), finish(role)])
      await start(role, successor)
      await expectProgress(`with the ${role} on the ${build} build`)
    }
  }

  await finish('publisher')
  const confirmed = finished.publisher.toSorted()
  const missingFrom = (ids: string[]) => {
    const present = new Set(ids)
    return confirmed.filter(id => !present.has(id))
  }
  for (const role of ['durable', 'worker'] as const) {
    await expect.poll(async () => missingFrom(await idsOf(role)), { ...PATIENTLY, message: role }).toEqual([])
    await finish(role)
  }
  // A job runs at least once. A subscriber that closes cleanly gets each event exactly once.
  expect(finished.durable.toSorted()).toEqual(confirmed)
  await bystander
    .poll(async node => (await node.survey()).flatMap(({ store }) => store?.events ?? []))
    .toEqual(STORES.map(() => confirmed.length))
  expect((await bystander.close()).ids.toSorted()).toEqual(confirmed)

  for (const store of stores) await stop(store)
  for (const dir of STORES) {
    const exported = await mesh.output('current', 'store', 'export', '--dir', dir)
    expect(exported.match(/(?<="data":")[^"]+/g).toSorted(), dir).toEqual(confirmed)
  }
})
