import { setTimeout as sleep } from 'node:timers/promises'
import type { Connection, Stream } from '@libp2p/interface'
import type { Admission } from './admission.ts'
import { Conversation } from './conversation.ts'
import type { Link } from './link.ts'

// A link outlives the key that it was proved with. When that key is withdrawn, the peer is asked for fresh proofs.

export const PROOF_PROTOCOL = '/shoal/proofs/1'
/** Time for a peer whose key file changed at the same moment to read it too. */
const GRACE_MS = 2000
const ANSWER_MS = 10_000

export async function stillHoldsKey(admission: Admission, link: Link, stop: AbortSignal): Promise<boolean> {
  const { id, pass, connection } = link
  if (!admission.check(pass.peer, id, pass.admitted?.proofs)) return true
  try {
    await sleep(GRACE_MS, undefined, { signal: stop })
    const signal = AbortSignal.timeout(ANSWER_MS)
    const stream = await connection.newStream(PROOF_PROTOCOL, { signal })
    const { proofs } = await new Conversation(stream, signal).read()
    stream.abort(new Error('Answered'))
    pass.admitted = { ...pass.admitted, proofs }
    return !admission.check(pass.peer, id, proofs)
  } catch {
    return false
  }
}

export function answerProofRequest(admission: Admission, stream: Stream, { remotePeer }: Connection): void {
  new Conversation(stream, undefined).write({ proofs: admission.proofsFor(remotePeer.toString()) })
}
