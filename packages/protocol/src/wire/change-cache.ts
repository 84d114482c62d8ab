import { asBuffer, decode } from './codec.ts'
import { message } from './message.ts'
import type { Message, Profile } from './message.ts'

const CHANGE_TYPE = 0
const MAX_CACHED_BYTES = 512
const MAX_ENTRIES = 8192

const changes = new Map<string, WeakRef<Message>>()
/** Keeps a change for as long as some node holds its profile, so that a member that has left leaves nothing here. */
const anchors = new WeakMap<Profile, Message>()
const collected = new FinalizationRegistry<string>(key => {
  if (!changes.get(key)?.deref()) changes.delete(key)
})

export function countCachedChanges(): number {
  return changes.size
}

/**
 * Decodes a message. A short change is remembered by its bytes, and must not be altered: the same one comes from
 * several neighbours, and all the nodes of one process, a thousand in the simulator, then share one copy of a profile.
 */
export function decodeMessage(encoded: Uint8Array): Message {
  if (encoded[0] !== CHANGE_TYPE || encoded.length > MAX_CACHED_BYTES) return decode(message, encoded)
  const key = asBuffer(encoded).toString('latin1')
  let known = changes.get(key)?.deref()
  if (!known) {
    // From a copy, since a view would keep the whole frame.
    known = decode(message, new Uint8Array(encoded))
    if (changes.size >= MAX_ENTRIES) changes.clear()
    changes.set(key, new WeakRef(known))
    collected.register(known, key)
    if (known.type === 'change' && known.body.change.profile) anchors.set(known.body.change.profile, known)
  }
  return known
}
