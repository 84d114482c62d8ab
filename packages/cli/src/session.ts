import { ShoalError, createNode, type Loss, type Node } from '@shoal/node'
import type { Member } from '@shoal/node/runtime'
import { quote } from '@shoal/protocol/text'
import type { Command } from 'commander'
import { reportFailure } from './failure.ts'
import { addMeshFlags, nodeOptions, type MeshFlags } from './flags/mesh.ts'
import { describeAttempt, refusalOf } from './inspect/attempts.ts'
import { stopOnSignal } from './stop.ts'
import { OutputClosed, say } from './terminal/output.ts'

/** Runs a verb on a node of its own, and closes the node, which flushes it, however the verb ends. */
export async function withNode(flags: MeshFlags, verb: string, work: (node: Node) => Promise<unknown>): Promise<void> {
  stopOnSignal()
  await runAndClose(await createNode(nodeOptions(flags, verb)), work)
}

/** Makes `command` join the mesh, do one thing with its flags and arguments, and leave. */
export function actOnMesh<Flags>(
  command: Command,
  verb: string,
  work: (node: Node, flags: Flags, ...args: string[]) => Promise<unknown>,
): void {
  addMeshFlags(command).action(() => {
    const flags = command.optsWithGlobals() as Flags & MeshFlags
    return withNode(flags, verb, node => {
      requireReach(node, flags)
      return work(node, flags, ...command.args)
    })
  })
}

/** Meanwhile, what the node or store reports goes to the user, and what it lost decides the exit code. */
export async function runAndClose<Joined extends Member>(
  member: Joined,
  work: (member: Joined) => Promise<unknown>,
): Promise<void> {
  let failure: unknown
  member.on('loss', reportLoss)
  member.on('error', error => {
    if (error.code === 'UNFINISHED') process.exitCode = 1
    const told = failure instanceof ShoalError && failure.code === error.code
    if (!told && !(error.cause instanceof OutputClosed)) reportFailure(error)
  })
  try {
    await work(member)
  } catch (error) {
    failure = error
    throw error
  } finally {
    await member.close()
  }
}

function reportLoss({ publisher, from, to, reason, queue }: Loss): void {
  const why = reason === 'gone' ? 'it left or died with them' : 'no log or store holds them any more'
  const which = publisher ? `events ${from} to ${to} of publisher ${publisher}` : 'some events'
  if (queue === undefined) say(`shoal: loss: ${which} cannot be recovered: ${why}`)
  else say(`shoal: loss: the store of the queue ${quote(queue)} lost its data, so jobs that were waiting may never run`)
  process.exitCode = 1
}

/**
 * For a verb that does one thing and ends: fails if there were nodes to reach and none was reached. An empty mesh
 * on this host is no failure.
 */
export function requireReach(node: Node, flags: MeshFlags): void {
  if (node.peers().length > 0) return
  const attempts = node.attempts()
  const refusal = attempts.map(refusalOf).find(Boolean)
  const silent = attempts.some(attempt => attempt.outcome === 'dialling')
  if (!refusal && !silent && !flags.peers && !process.env.SHOAL_PEERS) return
  throw new ShoalError(refusal ?? 'UNREACHABLE', `No peer was reached. ${attempts.map(describeAttempt).join(' ')}`)
}
