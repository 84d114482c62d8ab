// This file is built by itself, for both module formats to share, so it imports nothing.

export type ErrorCode =
  | 'ABORTED'
  | 'ADDRESS_IN_USE'
  | 'CLOSED'
  | 'DURABLE_IN_USE'
  | 'HANDLER_FAILED'
  | 'INTERNAL'
  | 'INVALID_DATA'
  | 'INVALID_EVENT'
  | 'INVALID_FILTER'
  | 'INVALID_KEY'
  | 'INVALID_OPTION'
  | 'INVALID_SUBJECT'
  | 'KEY_REQUIRED'
  | 'LIMIT_REACHED'
  | 'MALFORMED'
  | 'NETWORK'
  | 'NO_QUEUE'
  | 'NO_RESPONDERS'
  | 'NO_STORE'
  | 'NO_SUBSCRIBERS'
  | 'QUEUE_IN_USE'
  | 'RESPONDER_FAILED'
  | 'STORE_DAMAGED'
  | 'STORE_FAILED'
  | 'STORE_FORMAT'
  | 'STORE_FULL'
  | 'STORE_IN_USE'
  | 'TIMEOUT'
  | 'TOO_LARGE'
  | 'UNFINISHED'
  | 'UNREACHABLE'
  | 'WRONG_KEY'
  | 'WRONG_MESH'
  | 'WRONG_VERSION'

/** Every failure that Shoal reports. `code` is stable; the message says what to do. */
export class ShoalError extends Error {
  override readonly name = 'ShoalError'
  readonly code: ErrorCode
  /** Set when a durable subscription has given up on this event, and moved on. */
  declare event?: { subject: string; publisher: string; seq: number; data: unknown }

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}
