// Random restarts and one-shot publishers on stores with different subjects. SHOAL_TEST_RUNS sets how many seeds.
import { expect, test } from 'vitest'
import { matches } from '../../packages/protocol/src/subject/grammar.ts'
import { read, register, runUnchecked, span } from './rig.ts'

const LAYOUTS = [
  ['a.>', 'b.>'],
  ['a.>', 'a.>', 'b.>', 'b.>'],
  ['>', 'a.>'],
  ['>', 'a.>', 'b.>'],
  ['a.> b.x', 'b.>', '*.x'],
]
const SUBJECTS = ['a.x', 'a.y', 'b.x', 'b.y']
const PATTERNS = ['>', 'a.>', '*.x']

test.each(span(1, 1 + Number(process.env.SHOAL_TEST_RUNS ?? 2)))(
  'durables get every confirmed event in order, whichever stores restart (seed %i)',
  seed =>
    runUnchecked(
      async world => {
        const pick = <Item>(items: Item[]) => items[Math.floor(world.random() * items.length)]
        const stores = []
        for (const subjects of LAYOUTS[seed % LAYOUTS.length])
          stores.push(await world.store({ subjects: subjects.split(' ') }))
        await world.sleep(1000)
        for (const pattern of PATTERNS) await register(world, pattern, pattern)
        const endMs = world.now + 20_000
        const repeat = async (step: () => Promise<unknown>) => {
          while (world.now < endMs) await step().then(() => world.sleep(world.random() * 1500))
        }

        const confirmed: { subject: string; number: number }[] = []
        let next = 0
        const publish = async () => {
          const node = await world.node({ log: { maxAge: pick([200, 60_000]) } })
          for (const _ of span(0, pick([1, 3, 12]))) {
            const event = { subject: pick(SUBJECTS), number: next++ }
            const options = { stored: true, timeout: 1000 }
            await node.publish(event.subject, event.number, options).then(
              () => confirmed.push(event),
              () => {},
            )
            await world.sleep(pick([0, 10, 300]))
          }
          await node.close({ timeout: 1000 })
        }

        const restart = async () => {
          const i = pick(span(0, stores.length))
          if (pick([true, false])) world.crash(stores[i])
          else await stores[i].close()
          await world.sleep(pick([0, 500, 4000]))
          stores[i] = await world.restart(stores[i])
        }

        const runs = PATTERNS.map(() => [] as Awaited<ReturnType<typeof read>>[])
        const consume = (pattern: string, i: number) =>
          repeat(async () => {
            const reader = await read(world, pattern, { durable: pattern }, pick([0, 50])).catch(error => {
              if (error.code !== 'NO_STORE') throw error
            })
            if (!reader) return
            runs[i].push(reader)
            await world.sleep(pick([50, 500, 3000]))
            await reader.node.close()
          })

        await Promise.all([repeat(publish), repeat(publish), repeat(restart), ...PATTERNS.map(consume)])
        await world.sleep(8000)
        for (const [i, pattern] of PATTERNS.entries()) runs[i].push(await read(world, pattern, { durable: pattern }))
        await world.sleep(20_000)

        expect(confirmed.length).toBeGreaterThan(5)
        for (const [i, pattern] of PATTERNS.entries()) {
          const seen = new Set(runs[i].flatMap(({ data }) => data))
          expect(
            confirmed.filter(({ subject, number }) => matches(pattern, subject) && !seen.has(number)),
            pattern,
          ).toEqual([])
          for (const { events } of runs[i]) {
            const last = new Map<string, number>()
            const disordered = events.filter(
              ({ publisher, seq }) => seq <= (last.get(publisher) ?? 0) || !last.set(publisher, seq),
            )
            expect(disordered, pattern).toEqual([])
          }
        }
      },
      { seed },
    ).then(violations => {
      // A store does not copy a range of which others keep only some subjects, so these need not become alike.
      expect(violations.filter(({ check }) => check !== 'convergence')).toEqual([])
    }),
)
