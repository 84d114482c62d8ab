// What a user may do as a NATS client. Each check throws with the cause.
import type { User } from '../access/user.ts'
import { INTERNAL, isInternal } from '../subjects.ts'

const RESERVED = 'Subjects that begin with "_AMQP." are reserved for gateways.'

export function checkPublish(user: User, subject: string, reply: string | undefined): void {
  const isOpen = (target: string): boolean => {
    if (isInternal(target) && !target.startsWith(INTERNAL.reply)) throw new Error(RESERVED)
    return user.mayPublish(target) || user.mayReply('subject', target)
  }
  if (!isOpen(subject)) throw new Error(`The user ${user.name} may not publish there.`)
  // Otherwise a responder could be made to publish where the asker may not.
  if (reply === undefined || isOpen(reply) || (reply.startsWith('_INBOX') && user.mayRead(reply))) return
  throw new Error(`The user ${user.name} may not ask for replies on ${reply}.`)
}

export function checkSubscribe(user: User, pattern: string, group: string | undefined): void {
  if (isInternal(pattern)) throw new Error(RESERVED)
  if (!user.maySubscribe(pattern)) throw new Error(`The user ${user.name} may not read all that it matches.`)
  if (group !== undefined && !user.mayUseQueue(group))
    throw new Error(`The user ${user.name} may not use the queue group ${group}.`)
}
