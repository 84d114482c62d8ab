import { BaseRpcContext } from '@nestjs/microservices'
import type { Event, Headers } from '@shoal/node'

/** What `@Ctx()` gives. */
export class ShoalContext extends BaseRpcContext<[event: Event, pattern: string]> {
  getEvent(): Event {
    return this.args[0]
  }

  /** The handler's own pattern, with its wildcards. */
  getPattern(): string {
    return this.args[1]
  }

  getSubject(): string {
    return this.args[0].subject
  }

  getHeaders(): Headers {
    return this.args[0].headers
  }
}
