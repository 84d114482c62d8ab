// SHOAL_TEST_PUBLISHERS=100000 runs these in full, which takes some minutes.
import { expect, test } from 'vitest'
import { startNode } from '../../packages/node/src/api/node.ts'
import type { Storage } from '../../packages/node/src/contract/host.ts'
import { recordBytes, writeRecord } from '../../packages/protocol/src/wire/record.ts'
import { Universe } from '../../packages/sim/src/virtual/universe.ts'
import { Appender } from '../../packages/store/src/appender.ts'
import { Archive } from '../../packages/store/src/archive.ts'
import { readMeta, startStore } from '../../packages/store/src/store.ts'
import { Table } from '../../packages/store/src/table.ts'
import { Writer } from '../../packages/store/src/writer.ts'

const MANY = Number(process.env.SHOAL_TEST_PUBLISHERS ?? 400)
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

test.runIf(process.env.SHOAL_TEST_PUBLISHERS)(
  'a reader is told when retention has forgotten whose events it missed',
  { timeout: 900_000 },
  async () => {
    const universe = new Universe(1)
    const [machine, disk] = [universe.fabric.addMachine(), universe.disk()]
    await universe.scheduler.run(async () => {
      const first = universe.boot(machine, [])
      const start = () => startNode(universe.boot(universe.fabric.addMachine(), [first.network.address]))
      const store = await startStore(first, disk.open(first.process))
      const away = await start()
      await away.subscribe('a', () => {}, { durable: 'd' })
      await away.close()
      await store.close()

      // Written straight to the disk, which is far quicker than starting so many nodes.
      const { process, clock } = universe.boot(machine, [])
      const table = new Table(disk.open(process))
      const writer = new Writer(table, clock, readMeta(table)!)
      const appender = new Appender(new Archive(table, () => writer.meta), writer, clock)
      const [subject, payload] = [Buffer.from('a'), Buffer.of(1)]
      const draft = { flags: 0, time: clock.wall(), subject, following: 0, extras: undefined, payload }
      const batch = new Uint8Array(recordBytes(draft))
      writeRecord(batch, 0, batch.length, 1, draft)
      await writer.write(commit => {
        for (let n = 1; n <= 100_010; n++) {
          appender.append(commit, String(n).padStart(16, '0'), [{ to: 1, batch }])
          appender.seal(commit, String(n).padStart(16, '0'))
        }
      })

      const second = universe.boot(machine, [])
      await startStore(second, disk.open(second.process), { maxAge: 1 })
      await universe.sleep(5000)
      expect(readMeta(table)).toMatchObject({ events: 0, bytes: 0, markers: 100_000 })
      expect([...table.keys('s/')]).toHaveLength(100_000)
      const back = await start()
      const lost: string[] = []
      back.on('loss', ({ publisher }) => lost.push(publisher))
      await back.subscribe('a', () => {}, { durable: 'd' })
      await universe.sleep(100)
      expect(lost.slice(0, 2)).toEqual(['', '0000000000000011'])
    }, 60_000)
  },
)
