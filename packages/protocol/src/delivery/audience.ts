import type { Route } from './route.ts'

/** The routes that an event is for. It is fixed at publish, so a repair sends exactly what the first try did. */
export class Audience {
  readonly routes: ReadonlySet<Route>
  /** Whether any of them leaves this node. */
  readonly remote: boolean

  constructor(routes: readonly Route[]) {
    this.routes = new Set(routes)
    this.remote = routes.some(route => !route.peer.isSelf)
  }
}
