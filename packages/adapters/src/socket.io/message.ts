// What servers say to each other. It travels as JSON, so that a client of another server gets exactly what a client of
// this one does, from values that an event would refuse too. Bytes and dates go beside the JSON.
import { types } from 'node:util'
import type { BroadcastFlags, Room } from 'socket.io-adapter'

/** Which sockets a message is about. */
export interface Selection {
  rooms: Room[]
  except: Room[]
  flags: BroadcastFlags
}

/** `call` numbers a question, for its answers to name. */
export type Message =
  | { type: 'hello' | 'here' | 'bye' }
  | { type: 'broadcast'; to: Selection; packet: object; call?: number }
  | { type: 'roll-call'; call: number }
  | { type: 'fetch'; to: Selection; call: number }
  | { type: 'join'; to: Selection; rooms: Room[]; call: number }
  | { type: 'leave'; to: Selection; rooms: Room[] }
  | { type: 'disconnect'; to: Selection; close: boolean }
  | { type: 'emit'; args: unknown[]; call?: number }
  | { type: 'answer' | 'ack'; call: number; value?: unknown }

type Attachment = [path: string[], value: Buffer | Date]

/** An event's data. `copy` is the same number in each copy of a message to several rooms, and otherwise 0. */
export type Envelope = [server: string, copy: number, json: string, attachments: Attachment[]]

export function seal(server: string, copy: number, message: Message): Envelope {
  const attachments: Attachment[] = []
  return [server, copy, JSON.stringify(detach(message, [], attachments)), attachments]
}

export function unseal([, , json, attachments]: Envelope): Message {
  const message = JSON.parse(json)
  for (const [path, value] of attachments) {
    const parent = path.slice(0, -1).reduce((within, key) => within[ownKey(within, key)], message)
    parent[ownKey(parent, path.at(-1)!)] = value
  }
  return message
}

function ownKey(object: object, key: string): string {
  if (Object.hasOwn(object, key)) return key
  throw new Error('A message names a place for an attachment that it does not have')
}

/** Returns `value`, or a copy with null in the place of each attachment. */
function detach(value: unknown, path: string[], attachments: Attachment[]): unknown {
  if (typeof value !== 'object' || value === null) return value
  const attachment = attachmentOf(value)
  if (attachment) {
    attachments.push([[...path], attachment])
    return null
  }
  const { toJSON } = value as { toJSON?: unknown }
  const plain = typeof toJSON === 'function' ? toJSON.call(value, path.at(-1)) : value
  if (typeof plain !== 'object' || plain === null) return plain
  let copy = plain
  for (const key of Object.keys(plain)) {
    const item = plain[key]
    if (typeof item !== 'object' || item === null) continue
    path.push(key)
    const detached = detach(item, path, attachments)
    path.pop()
    if (detached === item) continue
    if (copy === plain) copy = Array.isArray(plain) ? [...plain] : { ...plain }
    copy[key] = detached
  }
  return copy
}

function attachmentOf(value: object): Buffer | Date | undefined {
  if (Array.isArray(value)) return undefined
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength)
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value)
  return types.isDate(value) && !Number.isNaN(value.getTime()) ? new Date(value) : undefined
}
