export { ShoalClient } from './client.ts'
export { ShoalContext } from './context.ts'
export { ShoalServer } from './server.ts'
export type { ShoalClientOptions, ShoalServerOptions } from './options.ts'
