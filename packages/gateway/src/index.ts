/** Serves the NATS client protocol on behalf of a node. */
export { startGateway } from './gateway.ts'
