import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { BENCH } from '../rig/prepare.ts'

const SERVERS = ['nats-server', 'redis-server']
const CLIENTS = ['@nats-io/transport-node', '@nats-io/jetstream', 'ioredis', 'zeromq', '@chainsafe/libp2p-gossipsub']

/** The hardware and the versions, as a sentence. */
export function describeMachine(withRivals: boolean): string {
  const hardware = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Linux`
  const rivals = withRivals ? [...SERVERS.flatMap(serverVersion), ...CLIENTS.flatMap(clientVersion)] : []
  return `${hardware}; ${[`Node ${process.versions.node}`, ...rivals].join(', ')}.`
}

function serverVersion(name: string): string[] {
  const version = /\d+\.\d+\.\d+/.exec(String(spawnSync(name, ['--version']).stdout))
  return version ? [`${name} ${version[0]}`] : []
}

function clientVersion(name: string): string[] {
  const manifest = join(BENCH, 'node_modules', name, 'package.json')
  return existsSync(manifest) ? [`${name} ${JSON.parse(readFileSync(manifest, 'utf8')).version}`] : []
}
