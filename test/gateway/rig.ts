// Gateways as processes, and amqplib clients that close when their test ends.
import { once } from 'node:events'
import amqp from 'amqplib'
import { expect, onTestFinished } from 'vitest'
import type { Child, Sandbox } from '../processes.ts'
import { RABBITMQ_READY, rabbitMqCommands } from './rabbitmq.ts'

export const SOON = { timeout: 20_000, interval: 10 }

export interface Doors {
  process: Child
  nats: number
  amqp: number
  ws: number
}

/** A later flag overrides an earlier one. */
export async function startGateway(box: Sandbox, ...flags: string[]): Promise<Doors> {
  const process = box.cli(['gateway', '--port', '0', '--amqp', '0', '--ws', '0', ...flags])
  const [nats, amqp, ws] = [...(await process.ready()).matchAll(/:(\d+)/g)].map(([, port]) => Number(port))
  return { process, nats, amqp, ws }
}

export async function startRabbitMq(box: Sandbox): Promise<number> {
  const { port, env, epmd, server } = await rabbitMqCommands(box.dir)
  box.spawn(epmd[0], epmd.slice(1), { env })
  await box.spawn(server[0], [], { env }).line(RABBITMQ_READY)
  return port
}

export async function connect(port: number, options = {}, socketOptions = {}) {
  const address = { hostname: '127.0.0.1', port, ...options }
  const connection = await amqp.connect(address, { noDelay: true, ...socketOptions })
  connection.on('error', () => {})
  // A close never settles if the connection breaks meanwhile.
  const closed = new Promise<any>(resolve => connection.once('close', resolve))
  onTestFinished(() => Promise.race([connection.close().catch(() => {}), closed]) as Promise<void>)
  const quiet = (channel: any) => channel.on('error', () => {})
  return {
    connection,
    /** Resolves to the error that closed it, if any. */
    closed,
    channel: async () => quiet(await connection.createChannel()),
    confirming: async () => quiet(await connection.createConfirmChannel()),
  }
}

export const open = async (port: number, options = {}) => (await connect(port, options)).confirming()

/** Resolves once the server has confirmed it. */
export function send(channel, exchange: string, key: string, body: string | Buffer = key, options = {}) {
  return new Promise<void>((resolve, reject) => {
    channel.publish(exchange, key, Buffer.from(body), options, error => (error ? reject(error) : resolve()))
  })
}

export async function consume(channel, queue: string, options = {}) {
  const messages: any[] = []
  const state = { cancelled: false }
  const take = message => (message ? messages.push(message) : (state.cancelled = true))
  const { consumerTag } = await channel.consume(queue, take, options)
  const texts = () => messages.map(textOf)
  const reach = async (count: number) => {
    await expect.poll(() => messages.length, SOON).toBeGreaterThanOrEqual(count)
    return messages
  }
  return { messages, consumerTag, texts, reach, state }
}

export const textOf = (message): string => message.content.toString()

/** Takes all that the queue has now. */
export async function drain(channel, queue: string): Promise<string[]> {
  const texts: string[] = []
  for (let message; (message = await channel.get(queue, { noAck: true }));) texts.push(textOf(message))
  return texts
}

/** The error with which the server closes the channel, or the connection, after `act`. */
export async function refusal(emitter, act: () => unknown): Promise<{ code: number; message: string }> {
  const failed = once(emitter, 'error')
  await Promise.resolve(act()).catch(() => {})
  const [{ code, message }] = await failed
  return { code, message }
}
