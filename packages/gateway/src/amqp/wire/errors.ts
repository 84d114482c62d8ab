/** The reply codes of AMQP 0-9-1. Those from 403 to 406 close a channel, and the others the connection. */
const CODES = {
  CONNECTION_FORCED: 320,
  ACCESS_REFUSED: 403,
  NOT_FOUND: 404,
  RESOURCE_LOCKED: 405,
  PRECONDITION_FAILED: 406,
  FRAME_ERROR: 501,
  SYNTAX_ERROR: 502,
  COMMAND_INVALID: 503,
  CHANNEL_ERROR: 504,
  UNEXPECTED_FRAME: 505,
  RESOURCE_ERROR: 506,
  NOT_ALLOWED: 530,
  NOT_IMPLEMENTED: 540,
  INTERNAL_ERROR: 541,
} as const

/** A refusal. Its message is the reply text, in the form that programs written for RabbitMQ look for. */
export class AmqpError extends Error {
  readonly code: number

  constructor(kind: keyof typeof CODES, text: string) {
    super(`${kind} - ${text}`)
    this.code = CODES[kind]
  }

  get closesConnection(): boolean {
    return this.code < CODES.ACCESS_REFUSED || this.code > CODES.PRECONDITION_FAILED
  }
}

export function resource(kind: 'queue' | 'exchange', name: string): string {
  return `${kind} '${name}' in vhost '/'`
}
