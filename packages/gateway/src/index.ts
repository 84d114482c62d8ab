/** Serves NATS, AMQP and WebSocket clients on behalf of a node. */
export { generateToken, hashPassword, hashToken } from './access/secrets.ts'
export type { Permissions } from './access/user.ts'
export { checkAccount, readUsers, writeUsers } from './access/users-file.ts'
export { startGateway } from './gateway.ts'
