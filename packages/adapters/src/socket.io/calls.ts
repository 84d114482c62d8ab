import { ShoalError } from '@shoal/node'

const MAX_CALLS = 100_000
/** `setTimeout` takes anything longer as 1 ms. */
const MAX_TIMER_MS = 2 ** 31 - 1

export interface CallListener {
  /** Once for each server. */
  answer?(value: unknown): void
  /** In place of the answer of a server that has gone. */
  gone?(): void
  /** A client's acknowledgement, of which each answer gives the number to come. */
  ack?(value: unknown): void
  end?(error?: Error): void
}

interface Call {
  listener: CallListener
  asked: ReadonlySet<string>
  awaited: Set<string>
  acksOwed: number
  timer: NodeJS.Timeout
}

/** The questions that this server has put to the others. One that goes is no longer waited for. */
export class Calls {
  readonly #open = new Map<number, Call>()
  #last = 0

  /** Returns the call's number. `servers` is not empty. */
  open(servers: Iterable<string>, timeoutMs: number, listener: CallListener): number {
    if (this.#open.size >= MAX_CALLS)
      throw new ShoalError('LIMIT_REACHED', `At most ${MAX_CALLS} calls may await other servers. Make fewer at once.`)
    const number = ++this.#last
    const asked = new Set(servers)
    const awaited = new Set(asked)
    const expire = (): void => {
      const message = `${awaited.size} of ${asked.size} other Socket.IO servers did not answer within ${timeoutMs} ms.`
      this.end(number, new ShoalError('TIMEOUT', message))
    }
    const timer = setTimeout(expire, Math.min(timeoutMs, MAX_TIMER_MS))
    this.#open.set(number, { listener, asked, awaited, acksOwed: 0, timer })
    return number
  }

  handleAnswer(server: string, number: number, value: unknown): void {
    const call = this.#open.get(number)
    if (!call?.awaited.delete(server)) return
    if (call.listener.ack) call.acksOwed += value as number
    call.listener.answer?.(value)
    this.#endIfDone(number, call)
  }

  handleAck(server: string, number: number, value: unknown): void {
    const call = this.#open.get(number)
    if (!call?.asked.has(server)) return
    call.acksOwed--
    call.listener.ack?.(value)
    this.#endIfDone(number, call)
  }

  handleGone(server: string): void {
    for (const [number, call] of [...this.#open]) {
      if (!call.awaited.delete(server)) continue
      call.listener.gone?.()
      this.#endIfDone(number, call)
    }
  }

  end(number: number, error?: Error): void {
    const call = this.#open.get(number)
    if (!call) return
    this.#open.delete(number)
    clearTimeout(call.timer)
    call.listener.end?.(error)
  }

  close(): void {
    for (const number of [...this.#open.keys()])
      this.end(number, new ShoalError('CLOSED', 'The Socket.IO server closed before the others had answered.'))
  }

  #endIfDone(number: number, { awaited, acksOwed }: Call): void {
    if (awaited.size === 0 && acksOwed <= 0) this.end(number)
  }
}
