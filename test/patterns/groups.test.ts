import { expect } from 'vitest'
import { heard, range, simulated, sorted } from './mesh.ts'

async function member(world: any, { workMs = 0, pattern = 'task.>', ...options } = {} as any) {
  const node = await world.node()
  const events: any[] = []
  const handle = (event: any) => (events.push(event), workMs > 0 ? world.sleep(workMs) : undefined)
  const subscription = await node.subscribe(pattern, handle, { group: 'g', ...options })
  return { node, events, subscription, data: () => events.map(event => event.data) }
}
const allData = (members: any[]) => sorted(members.flatMap(({ data }) => data()))

simulated('each event goes to one member of each group, and to plain subscribers, with no store', async world => {
  const members = [await member(world), await member(world), await member(world)]
  const others = [await member(world, { group: 'h' }), await member(world, { group: undefined })]
  const publisher = await world.node()
  for (const n of range(300)) await publisher.publish('task.a', n)
  await publisher.flush()
  expect(allData(members)).toEqual(range(300))
  expect(members.map(({ events }) => events.length)).toEqual([100, 100, 100])
  for (const { data } of others) expect(data()).toEqual(range(300))
})

simulated('events spread over a group when every subject, or every publisher, is used once', async world => {
  const members = [await member(world), await member(world)]
  const publisher = await world.node()
  for (const n of range(100)) await publisher.publish(`task.${n}`, n)
  await publisher.flush()
  expect(members.map(({ events }) => events.splice(0).length)).toEqual([50, 50])
  for (const n of range(16)) {
    const node = await world.node()
    await node.publish('task.a', n)
    await node.close()
  }
  for (const { events } of members) expect(events.length).toBeGreaterThan(2)
})

simulated('a key keeps to one member from any publisher, and only a newcomer takes keys from others', async world => {
  const members = [await member(world), await member(world), await member(world), await member(world)]
  const publishers = [await world.node(), await world.node()]
  const owners = async (publisher: any) => {
    for (const n of range(1000)) await publisher.publish('task.a', n, { key: `customer-${n}` })
    await publisher.flush()
    const owner: number[] = []
    members.forEach(({ events }, i) => events.splice(0).forEach(({ data }) => (owner[data] = i)))
    return owner
  }
  const before = await owners(publishers[0])
  expect(await owners(publishers[1])).toEqual(before)
  members.push(await member(world))
  const moved = (await owners(publishers[0])).filter((owner, n) => owner !== before[n])
  expect(new Set(moved)).toEqual(new Set([4]))
  expect(moved.length).toBeGreaterThan(150)
  expect(moved.length).toBeLessThan(250)
  await members[4].node.close()
  expect(await owners(publishers[1])).toEqual(before)
})

for (const what of ['node', 'subscription'] as const) {
  simulated(
    `a member whose ${what} closes in mid-stream hands over with nothing lost or repeated`,
    async world => {
      const members = [await member(world, { workMs: 50 }), await member(world), await member(world)]
      const publisher = await world.node()
      let closed
      for (const n of range(900)) {
        await publisher.publish(`task.${n % 3}`, n, { key: `k${n % 40}`, headers: { n: `${n}` } })
        if (n % 3 === 0) await world.sleep(1)
        if (n === 500) closed = members[0][what].close()
      }
      await closed
      await world.sleep(2000)
      expect(allData(members)).toEqual(range(900))
      expect(members[0].events.length).toBeLessThan(10)
      for (const { subject, data, headers, publisher: id, seq } of members[1].events)
        expect([subject, headers, id, seq]).toEqual([`task.${data % 3}`, { n: `${data}` }, publisher.id, data + 1])
    },
    { seeds: 5, network: { latency: 5, jitter: 5, loss: 0.03 } },
  )
}

simulated('a member hands over more than its mailbox holds', async world => {
  const [slow, quick] = [await member(world, { workMs: 1000 }), await member(world)]
  const publisher = await world.node()
  for (const _ of range(400)) await publisher.publish('task.a', new Uint8Array(50_000))
  await world.sleep(500)
  await slow.node.close()
  await world.sleep(1000)
  expect(sorted([...slow.events, ...quick.events].map(({ seq }) => seq - 1))).toEqual(range(400))
})

simulated('a loop that breaks hands over the rest', async world => {
  const other = await member(world)
  const node = await world.node()
  const subscription = await node.subscribe('task.>', { group: 'g' })
  for (const n of range(20)) await node.publish('task.a', n)
  await world.sleep(100)
  const taken: number[] = []
  for await (const { data } of subscription) if (taken.push(data) === 2) break
  await world.sleep(100)
  expect(sorted([...taken, ...other.data()])).toEqual(range(20))
})

simulated(
  'members that all close at once handle their backlogs',
  async world => {
    const members = [await member(world, { workMs: 20 }), await member(world, { workMs: 20 })]
    const publisher = await world.node()
    for (const n of range(100)) await publisher.publish('task.a', n)
    await publisher.flush()
    await Promise.all(members.map(({ node }) => node.close()))
    expect(allData(members)).toEqual(range(100))
  },
  { seeds: 3, network: { latency: 5, jitter: 5 } },
)

simulated('a closing node handles what the rest of its group does not want', async world => {
  const first = await member(world, { workMs: 20 })
  await member(world, { pattern: 'other' })
  const picky = await member(world, { where: { $gte: 15 } })
  const publisher = await world.node()
  for (const n of range(20)) await publisher.publish('task.a', n)
  await publisher.flush()
  await first.node.close()
  expect(allData([first, picky])).toEqual(range(20))
})

simulated('a backlog that nobody can take is reported as a loss', async world => {
  const members = [await member(world, { workMs: 1000 }), await member(world, { workMs: 1000 })]
  const losses = members.map(({ node }) => heard(node, 'loss'))
  const publisher = await world.node()
  for (const n of range(20)) await publisher.publish('task.a', n)
  await publisher.flush()
  await Promise.all(members.map(({ subscription }) => subscription.close()))
  await world.sleep(100)
  for (const n of range(20).slice(2))
    expect(losses.flat().some(({ from, to }) => from <= n + 1 && n + 1 <= to)).toBe(true)
})

simulated(
  "a dead member's share goes to the others, and its publisher reports what it never confirmed",
  async world => {
    const [dead, alive] = [await member(world), await member(world)]
    const publisher = await world.node()
    const [leaves, losses] = [heard(publisher, 'leave'), heard(publisher, 'loss')]
    world.crash(dead.node)
    for (const n of range(2))
      await publisher.publish('task.a', n, { key: `${n}` }).then(() => publisher.publish('task.a', n))
    await world.until(() => leaves.length > 0)
    alive.events.length = 0
    for (const n of range(20)) await publisher.publish('task.a', n, { key: `${n}` })
    await world.until(() => losses.length > 0, { timeout: 70_000 })
    expect(alive.data()).toEqual(range(20))
  },
)

simulated('a request that was waiting at a closing member is answered by another', async world => {
  const [slow, quick, caller] = [await world.node(), await world.node(), await world.node()]
  await slow.subscribe('ask', (event: any) => world.sleep(500).then(() => event.respond(event.data)), { group: 'g' })
  await quick.subscribe('ask', (event: any) => event.respond(event.data), { group: 'g' })
  const answers = Promise.all(range(40).map(n => caller.request('ask', n, { timeout: 2000 })))
  await world.sleep(100)
  await slow.close()
  expect((await answers).map(({ data }) => data)).toEqual(range(40))
})
