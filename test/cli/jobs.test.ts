import { expect, test } from 'vitest'
import { sandbox } from '../processes.ts'
import { embedded, embeddedStore, jsonLines } from './mesh.ts'

async function commands() {
  const box = sandbox()
  await embeddedStore(box)
  const exit = (line: string, ...more: string[]) => box.cli([...line.split(' '), ...more]).exited
  const run = async (line: string, ...more: string[]) => {
    const { code, stdout, stderr } = await exit(line, ...more)
    expect(code, stderr).toBe(0)
    return stdout
  }
  return { box, exit, run, node: await embedded(box) }
}

test('ids, delays, a cancel, a pause and single dead letters', async () => {
  const { box, exit, run, node } = await commands()
  const file = box.write('orders.csv', 'order,item\n1.1,tea\n2.2,cake\n1.1,tea\n')
  await run('pub mail.a --stored --id order-{order} --file', file)
  await run('queue create mail --subjects mail.> --from start --dedupe-window 1h --rate-limit 100/s')
  await Promise.all([
    run('pub mail.a 1 --stored --id later --delay 1h'),
    run('pub mail.a 2 --stored --at 2999-01-01'),
    run('queue pause mail'),
  ])
  expect(jsonLines(await run('queue info mail --json'))).toMatchObject([{ ready: 2, delayed: 2, paused: true }])
  await Promise.all([
    run('queue cancel mail later'),
    run('queue resume mail'),
    run('queue create mail --rate-limit off'),
  ])

  const queue = await node.queue('mail')
  for (const _ of [1, 2]) await (await queue.get()).reject('no')
  expect(await run('queue dead mail')).toMatch(/\(attempt 1: no\) order-1.1\n.* order-2.2\n$/)
  await Promise.all([run('queue redrive mail order-1.1'), run('queue drop mail order-2.2')])
  expect(await queue.info()).toMatchObject({ ready: 1, delayed: 1, dead: 0, paused: false })
  const refusals = await Promise.all([
    exit('queue cancel mail later'),
    exit('queue drop mail x'),
    exit('pub mail.a --id one --file', file),
    exit('pub mail.a 1 --at 2027-02-30'),
  ])
  expect(refusals.map(({ code }) => code)).toEqual([1, 1, 2, 2])
})

test('a schedule is made, ticks, is listed and is removed', async () => {
  const { exit, run, node } = await commands()
  await node.queue('mail', { subjects: [] })
  await run('queue schedule mail beat mail.beat {"n":1} --every 200ms')
  expect(await run('queue schedule mail digest mail.digest --time-zone Europe/Oslo --cron', '0 7 * * *')).toMatch(
    /^digest +mail +0 7 \* \* \* \(Europe\/Oslo\) +\S+T0[56]:00:00Z/m,
  )
  expect(await run('queue consume mail --count 2')).toBe('mail.beat {"n":1}\n'.repeat(2))
  await run('queue unschedule mail beat')
  expect(jsonLines(await run('queue schedules mail --json'))).toMatchObject([{ name: 'digest' }])
  expect((await exit('queue schedule mail x a --cron', '61 * * * *')).stderr).toContain('minute: 61')
})
