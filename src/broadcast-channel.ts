/** libp2p's peer store keeps one open. Deno's global one has no `unref`, so it would hold the process for ever. */
export { BroadcastChannel as NodeBroadcastChannel } from 'node:worker_threads'
