// One suite, against a real Nest application in two processes, for this transport and for Nest's own NATS transport.
import 'reflect-metadata'
import { join } from 'node:path'
import { Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { ClientsModule, Transport, type ClientProxy } from '@nestjs/microservices'
import { ShoalClient, ShoalServer } from '@shoal/adapters/nestjs'
import { createNode } from '@shoal/node'
import { NEVER, concat, firstValueFrom, lastValueFrom, of, take, tap, toArray } from 'rxjs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { mesh, range, until } from '../mesh.ts'
import { NODE, ROOT, Sandbox, type Child } from '../processes.ts'
import { NATS, startNats } from './brokers.ts'

describe.for(['Shoal', 'NATS'])('on %s', transport => {
  if (transport === 'NATS' && !NATS) return test.skip('needs nats-server')
  const onShoal = transport === 'Shoal'
  let box: Sandbox
  let app
  let client: ClientProxy
  let servers: Record<string, Child>
  const all = (pattern, data: unknown = 0) => lastValueFrom(client.send(pattern, data).pipe(toArray()))
  const printed = (pattern: RegExp) =>
    Object.values(servers).flatMap(({ lines }) => lines.filter(line => pattern.test(line)))

  beforeAll(async () => {
    box = new Sandbox()
    const nats = onShoal ? [] : [await startNats(box)]
    const start = (name: string) => box.spawn(NODE, [join(ROOT, 'test/frameworks/nest-app.js'), name, ...nats])
    servers = { A: start('A'), B: start('B') }
    await Promise.all(Object.values(servers).map(server => server.ready()))
    const how = onShoal
      ? { customClass: ShoalClient, options: { home: box.home } }
      : { transport: Transport.NATS, options: { servers: nats } }
    class Caller {}
    Module({ imports: [ClientsModule.register([{ name: 'bus', ...how }])] })(Caller)
    app = await NestFactory.createApplicationContext(Caller, { logger: false })
    client = app.get('bus')
  })
  afterAll(async () => {
    await app.close()
    await box.close()
  })

  test('patterns of each kind', async () => {
    expect(await all({ v: 1, cmd: 'sum' }, [1, 2, 3])).toEqual([6])
    expect(await all(42)).toEqual(['numbered'])
    expect(await all('users.7')).toEqual(['users.7'])
    await expect(all('unserved')).rejects.toThrow(/subscribe/)
  })

  test('values, and no value', async () => {
    for (const value of [0, '', false, { a: [null, 'é'] }]) expect(await all('echo', value)).toEqual([value])
    expect([await all('nothing'), await all('empty')]).toEqual([[], []])
  })

  test('streams of answers, each in order', async () => {
    const streams = await Promise.all([all('count', 2000), all('slowly', 3), all('count', 1), all('count', 2)])
    expect(streams).toEqual([range(2000), range(3), [0], [0, 1]])
  })

  test('errors, pipes and guards', async () => {
    await expect(all('refuse', 'no')).rejects.toEqual({ status: 'error', message: 'no' })
    await expect(all('refuse', { code: 7, fields: ['a'] })).rejects.toEqual({ code: 7, fields: ['a'] })
    await expect(all('crash')).rejects.toEqual({ status: 'error', message: 'Internal server error' })
    await expect(all('guarded')).rejects.toMatchObject({ message: 'Forbidden resource' })
    await expect(all('piped', 'x')).rejects.toMatchObject({ message: 'not a number' })
    expect(await all('piped', '4')).toEqual([5])
    const before: number[] = []
    const broken = lastValueFrom(client.send('break', 0).pipe(tap(value => before.push(value))))
    await expect(broken).rejects.toMatchObject({ message: 'broken' })
    expect(before).toEqual([1, 2, 0])
  })

  test('handlers run side by side', async () => {
    const calls = range(20).map(() => all('wait'))
    await until(() => printed(/^waiting/).length === 20)
    client.emit('release', 0)
    expect((await Promise.all(calls)).flat()).toEqual(range(20).map(() => 'released'))
  })

  test('a group shares requests and events, and a handler may have a group of its own', async () => {
    expect(new Set((await Promise.all(range(60).map(() => all('who')))).flat())).toEqual(new Set(['A', 'B']))
    await lastValueFrom(client.emit('bad', 0))
    for (const id of range(20)) client.emit('order.created', { id })
    client.emit('config', 2)
    await until(() => printed(/^config 2/).length === 2 && printed(/^(billed|shipped)/).length >= 40)
    const expected = range(20).flatMap(id => [`billed ${id}`, `shipped ${id}`])
    expect(printed(/^(billed|shipped)/).toSorted()).toEqual(expected.toSorted())
  })

  test.runIf(onShoal)('any pattern works, and an answer that cannot be sent says why', async () => {
    expect(await all('with space. and dots..')).toEqual(['odd'])
    await expect(all('unsendable')).rejects.toThrow(/data.run is a function/)
  })

  test.runIf(onShoal)('a caller that unsubscribes stops the stream', async () => {
    await lastValueFrom(client.send('endless', 0).pipe(take(3)))
    await until(() => printed(/^stopped/).length === 1)
  })

  test.runIf(onShoal)('a plain node can call the handlers', async () => {
    await using node = await createNode({ home: box.home })
    expect((await node.request('echo', { a: 1 })).data).toEqual({ a: 1 })
    await expect(node.request('refuse', 'no')).rejects.toMatchObject({
      code: 'RESPONDER_FAILED',
      cause: { message: 'no' },
    })
  })

  test('on SIGTERM a server finishes its answers, runs its hooks and ends', async () => {
    let begun = 0
    const streams = range(20).map(() =>
      lastValueFrom(
        client.send('slowly', 25).pipe(
          tap(n => n === 0 && begun++),
          toArray(),
        ),
      ),
    )
    await until(() => begun === 20)
    const exit = await servers.A.kill('SIGTERM')
    expect(exit).toMatchObject({ stdout: expect.stringContaining('shutdown SIGTERM'), stderr: '' })
    expect(await Promise.all(streams)).toEqual(range(20).map(() => range(25)))
    expect(await all('who')).toEqual(['B'])
  })

  test.runIf(onShoal)('a server that dies fails its stream', async () => {
    const stream = lastValueFrom(client.send('endless', 0).pipe(tap(() => servers.B.signal('SIGKILL'))))
    await expect(stream).rejects.toMatchObject({ code: 'UNREACHABLE' })
  })
})

describe('on nodes that the application owns', () => {
  async function serve(node, handlers: Record<string, Function>, options = {}) {
    const server = new ShoalServer({ node, ...options })
    for (const [pattern, handler] of Object.entries(handlers)) server.addHandler(pattern, handler as never)
    await new Promise((resolve, reject) => server.listen(error => (error ? reject(error) : resolve(0))))
    onTestFinished(() => server.close())
    return server
  }

  test('of servers in no group, one is heard', async () => {
    const { node } = mesh()
    for (const name of ['A', 'B']) await serve(await node(), { stream: async () => of(name, name, name) })
    const answers = await lastValueFrom(new ShoalClient(await node()).send('stream', 0).pipe(toArray()))
    expect(answers.join('')).toMatch(/^(AAA|BBB)$/)
  })

  test('a close ends an endless stream with an error, and leaves the nodes open', async () => {
    const { node, problems } = mesh()
    const [serving, calling] = await Promise.all([node(), node()])
    const server = await serve(serving, { stream: async () => concat(of(1), NEVER) }, { closeTimeout: 50 })
    const client = new ShoalClient({ node: calling })
    const stream = lastValueFrom(client.send('stream', 0).pipe(tap(() => void server.close())))
    await expect(stream).rejects.toMatchObject({ message: expect.stringContaining('closed before') })
    await Promise.all([server.close(), client.close()])
    await serving.subscribe('still', event => event.respond('open'))
    expect([(await calling.request('still')).data, problems]).toEqual(['open', []])
  })

  test('calls that their callers gave up do not use up a server', async () => {
    const { node } = mesh()
    let begun = 0
    await serve(await node(), { poll: async (ready: boolean) => (begun++, ready ? 'news' : NEVER) }, { concurrency: 1 })
    const calling = await node()
    const client = new ShoalClient(calling)
    const call = client.send('poll', false).subscribe()
    await until(() => begun === 1)
    call.unsubscribe()
    await expect(calling.request('poll', false, { timeout: 200 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    expect(await firstValueFrom(client.send('poll', true))).toBe('news')
  })

  test('wrong options are named', async () => {
    await expect(serve(await mesh().node(), {}, { mesh: 'x' })).rejects.toThrow(/no use for "mesh"/)
    await expect(firstValueFrom(new ShoalClient({ servers: [] } as never).send('a', 0))).rejects.toThrow(/"servers"/)
  })
})
