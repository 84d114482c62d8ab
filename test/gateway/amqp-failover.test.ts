// Two gateways and two stores, each killed in turn while clients publish, consume and fail over.
import amqp from 'amqplib'
import { expect, onTestFinished, test } from 'vitest'
import { serving } from '../cli/mesh.ts'
import { range, until } from '../mesh.ts'
import { sandbox, type Child } from '../processes.ts'
import { freePorts } from './rabbitmq.ts'
import { consume, open, send, startGateway, textOf } from './rig.ts'

const IN_FLIGHT = 100
const MAX_MESSAGES = 200_000
/** Between one fault and the next, this many more are confirmed and as many consumed. */
const STRETCH = 1000

/** Keeps a client on one gateway or the other. `work` sets a new channel going. */
function failingOver(ports: number[], work: (channel) => Promise<unknown>) {
  const state = { port: 0, stopped: false }
  let current: any
  const running = (async () => {
    for (let tries = 0; !state.stopped && tries < 10_000; tries++) {
      const port = ports[tries % ports.length]
      try {
        current = (await amqp.connect({ hostname: '127.0.0.1', port }, { noDelay: true })).on('error', () => {})
        const closed = new Promise(resolve => current.once('close', resolve))
        await work((await current.createConfirmChannel()).on('error', () => {}))
        state.port = port
        if (!state.stopped) await closed
      } catch {
        await new Promise(resolve => setTimeout(resolve, 20))
      }
      current?.connection.stream.destroy(new Error('done'))
    }
  })()
  onTestFinished(() => {
    state.stopped = true
    current?.connection.stream.destroy(new Error('done'))
    return running
  })
  return state
}

test.for(['in processes of their own', "in the gateways' processes"])(
  'with the stores %s, no confirmed message is lost, and unacked ones come again',
  async layout => {
    const box = sandbox()
    const ports = await freePorts(2)
    const apart = layout === 'in processes of their own'
    const starts: (() => Promise<Child>)[] = [
      ...(apart ? range(2).map(n => () => serving(box, ['store', '--dir', `data${n}`])) : []),
      ...ports.map(
        (port, n) => async () =>
          (await startGateway(box, '--amqp', `${port}`, ...(apart ? [] : ['--dir', `data${n}`]))).process,
      ),
    ]
    const processes: Child[] = []
    for (const start of starts) processes.push(await start())
    const setUp = await open(ports[0])
    await setUp.assertExchange('work', 'direct')
    await setUp.assertQueue('jobs')
    await setUp.bindQueue('jobs', 'work', 'job')
    await setUp.bindQueue('jobs', 'amq.topic', 'jobs.*')

    const confirmed = new Set<number>()
    let [next, limit, inFlight] = [0, MAX_MESSAGES, 0]
    failingOver(ports, async channel => {
      const publishOn = async () => {
        for (inFlight++; next < limit;) {
          const n = next++
          const [exchange, key] = n % 2 ? ['work', 'job'] : ['amq.topic', 'jobs.new']
          const failure = await send(channel, exchange, key, `${n}`, { persistent: true }).catch(
            (error: Error) => error,
          )
          if (!failure) confirmed.add(n)
          else if (!failure.message.includes('nacked')) break
        }
        inFlight--
      }
      range(IN_FLIGHT).forEach(publishOn)
    })

    const acked = new Set<number>()
    /** The first few messages of each connection are left unacked, until `release`. */
    const withheld = new Set<number>()
    const cameAgain = new Set<number>()
    let release = () => {}
    let holding = true
    failingOver(ports.toReversed(), async channel => {
      const held: any[] = []
      const ack = message => {
        channel.ack(message)
        acked.add(Number(textOf(message)))
      }
      release = () => held.splice(0).forEach(ack)
      await channel.prefetch(200)
      await channel.consume('jobs', message => {
        const n = Number(textOf(message))
        if (withheld.has(n)) cameAgain.add(n)
        if (!holding || held.length >= 5 || withheld.has(n)) return ack(message)
        held.push(message)
        withheld.add(n)
      })
    })

    const progress = async () => {
      const [published, consumed] = [confirmed.size, acked.size]
      await until(() => confirmed.size >= published + STRETCH && acked.size >= consumed + STRETCH)
    }
    await progress()
    const heldAtFirst = [...withheld]
    for (const [i, start] of starts.entries()) {
      await processes[i].kill()
      await progress()
      processes[i] = await start()
      await progress()
    }
    limit = 0
    holding = false
    release()
    await until(() => inFlight === 0)
    await expect.poll(() => [...confirmed].filter(n => !acked.has(n)), { timeout: 30_000 }).toEqual([])
    expect(heldAtFirst).toHaveLength(5)
    expect([...cameAgain]).toEqual(expect.arrayContaining(heldAtFirst))
  },
)

test("a dead gateway's messages are redelivered, and its exclusive and auto-delete queues go", async () => {
  const box = sandbox()
  const stays = await startGateway(box, '--dir', 'data')
  const dies = await startGateway(box)
  const [here, there] = [await open(stays.amqp), await open(dies.amqp)]
  await there.assertQueue('mine', { exclusive: true })
  await there.bindQueue('mine', 'amq.fanout', '')
  await there.assertQueue('brief', { autoDelete: true })
  await consume(there, 'brief')
  await there.assertQueue('jobs')
  await send(there, '', 'jobs')
  await (await consume(there, 'jobs')).reach(1)
  await dies.process.kill()

  expect((await (await consume(here, 'jobs')).reach(1))[0].fields.redelivered).toBe(true)
  const returned = new Set<string>()
  here.on('return', ({ fields }) => returned.add(fields.routingKey))
  const isGone = (queue: string) => send(here, '', queue, '', { mandatory: true }).then(() => returned.has(queue))
  for (const queue of ['mine', 'brief'])
    await expect.poll(() => isGone(queue), { timeout: 40_000, interval: 200 }).toBe(true)
  await here.assertQueue('mine', { exclusive: true })
  await send(here, 'amq.fanout', '')
  expect(await here.get('mine')).toBe(false)
})
