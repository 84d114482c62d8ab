// SHOAL_TEST_PUBLISHERS=100000 runs this in full. It takes some minutes.
import type { Storage } from '@shoal/node/api/host.ts'
import { startNode } from '@shoal/node/api/node.ts'
import { startStore } from '@shoal/node/store/store.ts'
import { Universe } from '@shoal/sim/virtual/universe.ts'
import { expect, test } from 'vitest'

const MANY = Number(process.env.SHOAL_TEST_PUBLISHERS ?? 600)
const AT_ONCE = 2

test(
  'the size of a cursor, and the cost of resuming it, do not grow with the publishers there have been',
  async () => {
    const universe = new Universe(1)
    const { scheduler } = universe
    const machines = Array.from({ length: AT_ONCE }, () => universe.fabric.addMachine())
    const host = universe.boot(universe.fabric.addMachine(), [])
    const start = (machine = universe.fabric.addMachine()) => startNode(universe.boot(machine, [host.network.address]))
    const until = async (holds: () => boolean) => {
      while (!holds()) await universe.sleep(1)
    }

    // Virtual time does not count a store's work, so the records that it reads are counted too.
    let reads = 0
    const disk = universe.disk().open(host.process)
    const storage: Storage = {
      ...disk,
      get: key => (reads++, disk.get(key)),
      *range(...args) {
        for (const entry of disk.range(...args)) yield (reads++, entry)
      },
    }
    const cursorBytes = (name: string) => disk.get(`n/durable/${name}`)!.length

    let published = 0
    async function publishUpTo(count: number) {
      const inTurn = machines.map(async machine => {
        while (published < count) {
          const number = published++
          const node = await start(machine)
          await node.publish('a', number, { stored: true })
          await node.close()
        }
      })
      await Promise.all(inTurn)
    }

    async function hold(durable: string, seen: number[]) {
      const node = await start()
      await node.subscribe('a', ({ data }) => seen.push(data), { durable })
      return node
    }

    const present: number[] = []
    async function measureAfter(count: number) {
      const holder = await hold('present', present)
      await publishUpTo(count)
      await until(() => present.length >= count)
      await universe.sleep(3000)
      await holder.close()
      const bytes = cursorBytes('present')
      await publishUpTo(count + 1)

      const node = await start()
      const [began, readBefore] = [scheduler.nowMs, reads]
      await node.subscribe('a', ({ data }) => present.push(data), { durable: 'present' })
      await until(() => present.length > count)
      const figures = {
        publishers: count,
        bytes,
        resumeMs: Math.round(scheduler.nowMs - began),
        reads: reads - readBefore,
      }
      await node.close()
      return figures
    }

    await scheduler.run(
      async () => {
        await startStore(host, storage)
        const absent: number[] = []
        await (await hold('absent', absent)).close()
        const few = await measureAfter(100)
        const many = await measureAfter(MANY)
        await hold('absent', absent)
        await until(() => absent.length > MANY)
        await universe.sleep(3000)
        if (process.env.SHOAL_TEST_PUBLISHERS) console.log({ few, many, bytesAfterReplayingAll: cursorBytes('absent') })

        for (const figure of ['bytes', 'resumeMs', 'reads'] as const) expect(many[figure]).toBeLessThan(few[figure] * 2)
        expect(cursorBytes('absent')).toBeLessThan(few.bytes * 2)
        for (const seen of [present, absent]) expect([seen.length, new Set(seen).size]).toEqual([MANY + 1, MANY + 1])
        expect(universe.warnings).toEqual([])
      },
      60_000 + MANY * 100,
    )
  },
  60_000 + MANY * 50,
)
