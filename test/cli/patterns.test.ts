import { expect, test } from 'vitest'
import { sandbox } from '../processes.ts'
import { embedded, embeddedStore, jsonLines, PATIENTLY, serving } from './mesh.ts'

test('request and reply', async () => {
  const box = sandbox()
  const reply = await serving(box, ['reply', 'price.*', '{"price":1.5}', '--count', '1'])
  expect(await box.cli(['request', 'price.get', 'ACME']).exited).toMatchObject({ code: 0, stdout: '{"price":1.5}\n' })
  expect(await reply.exited).toMatchObject({ code: 0, stdout: 'price.get ACME\n' })
  expect(await box.cli(['request', 'price.get']).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('NO_RESPONDERS'),
  })
})

test('watch prints current values, then changes', async () => {
  const box = sandbox()
  await embeddedStore(box)
  await box.cli(['pub', 'prices.A', '1', '--retain', '--stored']).exited
  const watch = await serving(box, ['watch', 'prices.>'])
  await box.cli(['pub', 'prices.B', '2', '--retain', '--stored']).exited
  await box.cli(['pub', 'prices.A', '--retract', '--stored']).exited
  await watch.line(/deleted/)
  expect(await watch.kill('SIGINT')).toMatchObject({ code: 0, stdout: 'prices.A 1\nprices.B 2\nprices.A (deleted)\n' })
  expect(jsonLines((await box.cli(['watch', 'prices.>', '--once', '--json']).exited).stdout)).toMatchObject([
    { type: 'begin' },
    { type: 'value', event: { subject: 'prices.B', data: 2 } },
    { type: 'end' },
  ])
})

test('a queue, from its making to its deletion', async () => {
  const box = sandbox()
  await embeddedStore(box)
  const run = (...args) => box.cli(['queue', ...args]).exited
  expect((await run('create', 'emails', '--subjects', 'mail.>', '--max-attempts', '1')).code).toBe(0)
  const node = await embedded(box)
  const queue = await node.queue('emails')
  for (let n = 1; n <= 6; n++) await node.publish('mail.out', n, { stored: true })
  await expect.poll(() => queue.info(), PATIENTLY).toMatchObject({ ready: 6, maxAttempts: 1 })
  await (await queue.get()).reject('no such\u001b mailbox')

  expect((await run('get', 'emails')).stdout).toBe('mail.out 2\n')
  expect((await run('consume', 'emails', '--count', '2')).stdout).toBe('mail.out 3\nmail.out 4\n')
  const [list, dead] = await Promise.all([run('list'), run('dead', 'emails')])
  expect(list.stdout).toMatch(/^emails +2 +0 +1 +0 +mail.>$/m)
  expect(dead.stdout).toBe('mail.out 1 (attempt 1: no such\\u001b mailbox)\n')
  expect((await run('redrive', 'emails')).stderr).toBe('1 job redriven\n')
  expect((await run('purge', 'emails')).stderr).toBe('3 jobs dropped\n')
  expect((await run('delete', 'emails')).code).toBe(0)
  expect(await run('info', 'emails')).toMatchObject({ code: 1, stderr: expect.stringContaining('NO_QUEUE') })
})
