// A message with nothing to say in headers has its address in its subject. That makes an event several times as cheap.
import { isSubject } from '@shoal/protocol/subject'
import { INTERNAL } from '../../subjects.ts'
import { Properties } from '../wire/properties.ts'

/** In hex: no property but a delivery mode and an empty table of headers, which is what clients send by default. */
const BARE_PROPERTIES = ['0000', '100001', '100002', '200000000000', '30000000000001', '30000000000002']
const PROPERTIES = BARE_PROPERTIES.map(hex => new Properties(Buffer.from(hex, 'hex')))
const MAX_BARE_BYTES = 7

export interface Address {
  exchange: string
  routingKey: string
  properties: Properties
}

/** `INBOX.FORM.@EXCHANGE.KEY`, or undefined if the message is not bare or that would be no subject. */
export function toBareSubject(inbox: string, { exchange, routingKey, properties }: Address): string | undefined {
  const form =
    properties.bytes.length <= MAX_BARE_BYTES ? BARE_PROPERTIES.indexOf(properties.bytes.toString('hex')) : -1
  if (form < 0 || exchange.includes('/')) return undefined
  const subject = `${inbox}.${form}.@${exchange.replaceAll('.', '/')}${routingKey && `.${routingKey}`}`
  return isSubject(subject) ? subject : undefined
}

let last: { subject: string; address: Address | undefined } = { subject: '', address: undefined }

export function fromBareSubject(subject: string): Address | undefined {
  if (subject !== last.subject) last = { subject, address: parse(subject) }
  return last.address
}

function parse(subject: string): Address | undefined {
  if (!subject.startsWith(INTERNAL.queue)) return undefined
  const [, form, exchange, ...words] = subject.slice(INTERNAL.queue.length).split('.')
  const properties = PROPERTIES[Number(form)]
  return properties && exchange
    ? { exchange: exchange.slice(1).replaceAll('/', '.'), routingKey: words.join('.'), properties }
    : undefined
}
