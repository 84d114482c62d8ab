/** The real host: sockets, keys, settings and the home directory. */
export { localMeshes } from './host/directory.ts'
export { formatEndpoint, isLoopback } from './host/endpoint.ts'
export type { Endpoint } from './host/endpoint.ts'
export { makePrivateFolder } from './host/home.ts'
export { createHost } from './host/index.ts'
export { release } from './host/release.ts'
export { readSettings } from './host/settings.ts'
export type { Settings } from './host/settings.ts'
