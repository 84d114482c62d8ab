import { ByteReader, ByteWriter } from './bytes.ts'
import { AmqpError } from './errors.ts'
import { decodeTable, encodeTable, type Table } from './table.ts'

/** In the order of their flags, from the highest bit. A number is a fixed size in bytes. */
const LAYOUT = {
  contentType: 'text',
  contentEncoding: 'text',
  headers: 'table',
  deliveryMode: 1,
  priority: 1,
  correlationId: 'text',
  replyTo: 'text',
  expiration: 'text',
  messageId: 'text',
  timestamp: 8,
  type: 'text',
  userId: 'text',
  appId: 'text',
  clusterId: 'text',
} as const

type Name = keyof typeof LAYOUT
type NameOf<Kind> = { [Each in Name]: (typeof LAYOUT)[Each] extends Kind ? Each : never }[Name]
export type TextProperty = NameOf<'text'>

/** `undefined` removes a property. */
type Changes = { [Each in TextProperty]?: string | Buffer } & { [Each in NameOf<1>]?: number } & { headers?: Table }

const NAMES = Object.keys(LAYOUT) as Name[]
const FIRST_FLAG = 0x8000

/** A message's properties. They travel as the bytes that the publisher sent, and are read only where needed. */
export class Properties {
  static readonly NONE = new Properties(Buffer.alloc(2))

  /** The flags and the values, as in a content header. */
  readonly bytes: Buffer
  #values: Partial<Record<Name, Buffer>> | undefined
  #headers: Table | undefined

  constructor(bytes: Buffer) {
    this.bytes = bytes
  }

  /** For bytes from a client. Throws unless they are well formed throughout. */
  static checked(bytes: Buffer): Properties {
    const properties = new Properties(bytes)
    void properties.headers
    return properties
  }

  get headers(): ReadonlyMap<string, Buffer> {
    return (this.#headers ??= decodeTable(this.raw('headers') ?? Buffer.alloc(0)))
  }

  raw(name: Name): Buffer | undefined {
    return (this.#values ??= this.#split())[name]
  }

  text(name: TextProperty): string | undefined {
    return this.raw(name)?.toString()
  }

  octet(name: NameOf<1>): number | undefined {
    return this.raw(name)?.[0]
  }

  with(changes: Changes): Properties {
    const writer = new ByteWriter().short(0)
    let flags = 0
    for (const [i, name] of NAMES.entries()) {
      const value = name in changes ? changes[name as keyof Changes] : this.raw(name)
      if (value === undefined) continue
      flags |= FIRST_FLAG >> i
      if (typeof value === 'number') writer.octet(value)
      else if (typeof value === 'string') writer.shortString(value)
      else if (value instanceof Map) writer.longString(encodeTable(value))
      else if (LAYOUT[name] === 'table') writer.longString(value)
      else if (LAYOUT[name] === 'text') writer.octet(value.length).raw(value)
      else writer.raw(value)
    }
    const bytes = writer.finish()
    bytes.writeUInt16BE(flags)
    return new Properties(bytes)
  }

  #split(): Partial<Record<Name, Buffer>> {
    const reader = new ByteReader(this.bytes)
    const flags = reader.short()
    const values: Partial<Record<Name, Buffer>> = {}
    for (let i = 0; i < NAMES.length; i++) {
      if (!(flags & (FIRST_FLAG >> i))) continue
      const kind = LAYOUT[NAMES[i]]
      values[NAMES[i]] = reader.take(kind === 'text' ? reader.octet() : kind === 'table' ? reader.long() : kind)
    }
    if (flags & 3 || !reader.done) throw new AmqpError('FRAME_ERROR', 'a content header has unknown properties')
    return values
  }
}
