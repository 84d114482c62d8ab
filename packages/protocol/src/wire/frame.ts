/**
 * Frames are the same on every lane: a version byte, the hops travelled, the sender, the receiver, a type byte, that
 * type's fields, and for `data`, `fragment` and `notice` a tail that runs to the end.
 */
import { MAX_FRAME_BYTES } from '../lane.ts'
import {
  ByteReader,
  ByteWriter,
  appended,
  choice,
  flag,
  id,
  list,
  malformed,
  struct,
  text,
  uint,
  variant,
} from './codec.ts'
import type { Decoded } from './codec.ts'

/** Nodes link only if theirs are equal. Raise it with any change that an older node would misread. */
export const WIRE_VERSION = 1
/** The receiver of a frame that holds for whoever gets it. */
export const ANYONE = '0000000000000000'
/** The receiver of a frame that goes down its sender's tree. It too holds for whoever gets it. */
export const TREE = 'ffffffffffffffff'
export const HOPS_OFFSET = 1
/** The most that a data or fragment frame adds to its tail. */
export const FRAME_OVERHEAD_BYTES = 48
/** The longest batch that fits one frame. */
export const FULL_BATCH_BYTES = MAX_FRAME_BYTES - FRAME_OVERHEAD_BYTES

/** A node's published events, or its channel of messages to one peer. */
const stream = choice('events', 'channel')
const way = choice('datagram', 'link', 'relay')
const sharedLane = choice('none', 'gossip', 'multicast')
const range = struct({ from: uint, to: uint })

/** The receiver's interest `version` applies to events after `after`, which was published `ageMs` ago. */
const cutover = struct({ version: uint, after: uint, ageMs: uint })

/** The receiver's place in the sender's tree: whom it passes frames on to, and whether over links. */
const placement = struct({ version: uint, children: list(id), overLinks: flag })
/** The placement in force, whether a frame has come down the tree since, and whether every child has a link. */
const placed = struct({ version: uint, hears: flag, linked: flag })

const status = struct({
  stream,
  /** Echoed by the next ack, which then speaks for everything sent before. */
  probe: uint,
  /** The route sends nothing at or before this. */
  floor: uint,
  cutovers: list(cutover),
  /** The publisher's monotonic and wall clocks. They are only ever handed back, with an age taken off. */
  nowMs: uint,
  wallMs: uint,
  /** The shared lane that the receiver should listen on. */
  invite: sharedLane,
  /** How long the ack of a few frames in order may wait, if longer than usual. A placement needs it before it. */
  ackDelayMs: appended(uint),
  placement: appended(placement),
})

const ack = struct({
  stream,
  probe: uint,
  /** The newest cutover taken in, plus one. Zero asks for a status. */
  applied: uint,
  /** Everything up to here has been received. */
  position: uint,
  /** Nothing up to here will be asked for again. From a store: it is synced. */
  done: uint,
  /** Changes while handlers work through a backlog, even if `done` does not. */
  progress: uint,
  /** From a store: events up to here may be missing from it, and why it cannot write, if so. */
  missing: uint,
  fault: choice('none', 'full', 'failed'),
  windowBytes: uint,
  hears: sharedLane,
  /** What is held beyond `position`: ranges of sequence numbers, and byte ranges of fragmented records. */
  held: list(range),
  partial: list(struct({ seq: uint, from: uint, to: uint })),
  /** Only in answer to a placement, so a node that leaves it out then is of a release without trees. */
  placed: appended(placed),
})

const content = variant({
  /** "I cover (from, to]; the tail holds the events in it for you." */
  data: struct({ stream, from: uint, to: uint }),
  /** The same for one record, number `to`, of `size` bytes. The tail is its bytes from `offset`. */
  fragment: struct({ stream, from: uint, to: uint, size: uint, offset: uint }),
  status,
  ack,
  /** `contact` lets a stranger answer. Any tail is padding, to try the path at full size. */
  ping: struct({ round: uint, way, sentAtUs: uint, contact: text, digest: uint }),
  pong: struct({ round: uint, way, sentAtUs: uint }),
  /** The tail is a message. */
  notice: struct({}),
})

export type Content = Decoded<typeof content>
export type Body<Type extends Content['type']> = Extract<Content, { type: Type }>['body']
export type Stream = Decoded<typeof stream>
export type Way = Decoded<typeof way>
export type Cutover = Decoded<typeof cutover>
export type Placement = Decoded<typeof placement>
export type Placed = Decoded<typeof placed>
export type Status = Decoded<typeof status>
export type Ack = Decoded<typeof ack>
export type Range = Decoded<typeof range>

export interface Frame {
  hops: number
  sender: string
  receiver: string
  content: Content
  tail: Uint8Array
}

/** Everything before the tail. */
export function encodeFrame(sender: string, receiver: string, value: Content): Uint8Array {
  const writer = new ByteWriter()
  writer.byte(WIRE_VERSION)
  writer.byte(0)
  id.write(writer, sender)
  id.write(writer, receiver)
  content.write(writer, value)
  return writer.finish()
}

export function decodeFrame(source: Uint8Array): Frame {
  const reader = new ByteReader(source)
  if (reader.byte() !== WIRE_VERSION) throw malformed('the wire version is unknown')
  return {
    hops: reader.byte(),
    sender: id.read(reader),
    receiver: id.read(reader),
    content: content.read(reader),
    tail: reader.buffer.subarray(reader.offset),
  }
}
