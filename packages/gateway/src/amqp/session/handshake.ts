// What is said before a connection is open: the protocol's version, the login and the limits.
import type { Credentials } from '../../access/logins.ts'
import { AmqpError } from '../wire/errors.ts'
import type { Method, Reply } from '../wire/methods.ts'
import { MIN_FRAME_BYTES } from '../wire/parser.ts'
import { decodeTable, fieldOf, flagIn, tableIn, textIn } from '../wire/table.ts'

export const GREETING = Buffer.from('AMQP\0\0\x09\x01', 'latin1')
export const TUNE = { name: 'connection.tune', channelMax: 2047, frameMax: 131_072, heartbeat: 60 } as const

/** The greetings that RabbitMQ accepts. */
const VERSIONS = new Map<string, '0-9-1' | '0-8'>([
  ['414d515000000901', '0-9-1'],
  ['414d515001010009', '0-9-1'],
  ['414d515001010800', '0-8'],
  ['414d515001010901', '0-8'],
])

const CAPABILITIES = [
  'publisher_confirms',
  'exchange_exchange_bindings',
  'basic.nack',
  'consumer_cancel_notify',
  'authentication_failure_close',
  'per_consumer_qos',
  'direct_reply_to',
]

export function versionOf(greeting: Buffer): '0-9-1' | '0-8' | undefined {
  return VERSIONS.get(greeting.toString('hex'))
}

export function start(version: '0-9-1' | '0-8', release: string): Reply {
  const properties = new Map([
    ['product', fieldOf.text('Shoal')],
    ['version', fieldOf.text(release)],
    ['platform', fieldOf.text(`Node.js ${process.versions.node}`)],
    ['capabilities', fieldOf.table(new Map(CAPABILITIES.map(name => [name, fieldOf.flag(true)])))],
  ])
  const [major, minor] = version === '0-8' ? [8, 0] : [0, 9]
  const [mechanisms, locales] = [Buffer.from('PLAIN AMQPLAIN'), Buffer.from('en_US')]
  return { name: 'connection.start', major, minor, properties, mechanisms, locales }
}

export function credentialsIn({ mechanism, response }: Method<'connection.start-ok'>): Credentials {
  if (mechanism === 'PLAIN') {
    const [, name, password] = response.toString().split('\0')
    return { name, password }
  }
  if (mechanism !== 'AMQPLAIN')
    throw new AmqpError('COMMAND_INVALID', `unknown authentication mechanism '${mechanism}'`)
  const table = decodeTable(response)
  return { name: textIn(table.get('LOGIN')), password: textIn(table.get('PASSWORD')) }
}

export function hearsCancel({ properties }: Method<'connection.start-ok'>): boolean {
  return flagIn(tableIn(properties.get('capabilities'))?.get('consumer_cancel_notify')) ?? false
}

/** py-amqp, under Celery, expects RabbitMQ's meaning of `basic.qos` only from a server of that name. */
export function sharesPrefetch({ properties }: Method<'connection.start-ok'>): boolean {
  return textIn(properties.get('product')) === 'py-amqp'
}

/** A client's 0 means that it has no limit of its own. */
export function agreedLimits(asked: Method<'connection.tune-ok'>): { channelMax: number; frameMax: number } {
  const [channelMax, frameMax] = [asked.channelMax || TUNE.channelMax, asked.frameMax || TUNE.frameMax]
  if (channelMax > TUNE.channelMax)
    throw new AmqpError('NOT_ALLOWED', `negotiated channel_max = ${channelMax} is higher than ${TUNE.channelMax}`)
  if (frameMax < MIN_FRAME_BYTES || frameMax > TUNE.frameMax)
    throw new AmqpError(
      'NOT_ALLOWED',
      `negotiated frame_max = ${frameMax} is not from ${MIN_FRAME_BYTES} to ${TUNE.frameMax}`,
    )
  return { channelMax, frameMax }
}
