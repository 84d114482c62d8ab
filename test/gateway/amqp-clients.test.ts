// Debian's AMQP clients, unmodified, against the gateway.
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { ROOT, Sandbox, findTool } from '../processes.ts'
import { SOON, open, startGateway } from './rig.ts'

const CLIENTS = join(ROOT, 'test', 'gateway', 'clients')
/** Debian's modules are for its own interpreters. */
const [PERL, PYTHON] = ['/usr/bin/perl', '/usr/bin/python3']
const runs = (command: string, ...args: string[]) => spawnSync(command, args).status === 0

let box: Sandbox, port: number
beforeAll(async () => {
  box = new Sandbox()
  port = (await startGateway(box, '--dir', 'data')).amqp
})
afterAll(() => box.close())

/** A message that had not been acked would be back once its consumer has gone. */
async function expectAcked(queue: string) {
  const channel = await open(port)
  await expect.poll(async () => (await channel.checkQueue(queue)).consumerCount, SOON).toBe(0)
  expect(await channel.get(queue)).toBe(false)
}

for (const [module, script] of [
  ['Mojo::RabbitMQ::Client', 'mojo.pl'],
  ['AnyEvent::RabbitMQ', 'anyevent.pl'],
]) {
  test.skipIf(!runs(PERL, `-M${module}`, '-e1'))(`${module} publishes, consumes and acks`, async () => {
    expect(await box.spawn(PERL, [join(CLIENTS, script), `${port}`, script]).exited).toMatchObject({
      code: 0,
      stdout: 'hello\n',
    })
    await expectAcked(script)
  })
}

test.skipIf(!findTool('amqp-publish'))('so do amqp-tools', async () => {
  const run = async (tool: string, ...args: string[]) => {
    const exit = await box.spawn(`amqp-${tool}`, [`--url=amqp://127.0.0.1:${port}`, ...args]).exited
    expect(exit).toMatchObject({ code: 0, stderr: '' })
    return exit.stdout
  }
  await run('declare-queue', '-d', '-q', 'tools')
  for (const body of ['one', 'two', 'three']) await run('publish', '-p', '-r', 'tools', '-b', body)
  expect([await run('get', '-q', 'tools'), await run('consume', '-q', 'tools', '-c', '2', 'cat')]).toEqual([
    'one',
    'twothree',
  ])
  await expectAcked('tools')
  expect(await run('delete-queue', '-q', 'tools')).toBe('0\n')
})

test.skipIf(!runs(PYTHON, '-c', 'import pika'))("pika runs the six patterns of RabbitMQ's tutorials", async () => {
  const exit = await box.spawn(PYTHON, [join(CLIENTS, 'tutorials.py'), `${port}`]).exited
  expect(exit).toMatchObject({ code: 0, stderr: '' })
  expect(JSON.parse(exit.stdout)).toEqual({
    hello: ['hi'],
    work: [['1'], ['2', '3', '4', '1'], 0],
    fanout: [
      ['a', 'b'],
      ['a', 'b'],
    ],
    routing: [['error'], ['info', 'error']],
    topics: [
      ['quick.red.fox', 'lazy.red.hare'],
      ['lazy.fox', 'lazy.red.hare'],
    ],
    rpc: ['c1', '42'],
  })
})

test.skipIf(!runs(PYTHON, '-c', 'import celery'))(
  'Celery runs tasks with results, a retry and a ping, past tasks that are not due',
  async () => {
    const env = { BROKER: `amqp://127.0.0.1:${port}`, PYTHONPATH: CLIENTS, PYTHONDONTWRITEBYTECODE: '1' }
    const worker = box.spawn(
      PYTHON,
      ['-m', 'celery', '-A', 'tasks', 'worker', '-P', 'solo', '-n', 'w@test', '-l', 'info'],
      { env },
    )
    await worker.line(/w@test ready/)
    const exit = await box.spawn(PYTHON, [join(CLIENTS, 'tasks.py')], { env }).exited
    expect(exit).toMatchObject({ code: 0, stderr: '' })
    expect(JSON.parse(exit.stdout)).toEqual([
      [...Array.from({ length: 20 }, (_, n) => 2 * n), 1],
      [{ 'w@test': { ok: 'pong' } }],
    ])
    expect(await worker.kill('SIGTERM')).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/ERROR|CRITICAL/) })
    const channel = await open(port)
    await expect.poll(async () => (await channel.checkQueue('celery')).messageCount, SOON).toBe(10)
  },
)
