import { execFileSync, spawnSync } from 'node:child_process'

/** Where a process runs. */
export interface Place {
  host: string
  /** The command that it runs under. */
  prefix: string[]
}

export const LOOPBACK: Place = { host: '127.0.0.1', prefix: [] }

let networks = 0

/** Hosts as network namespaces on one bridge, MTU 1,500. The bridge has a namespace too, so nothing leads outside. */
export class Network {
  readonly #name = `shoal-bench-${process.pid}-${networks++}`
  readonly #made: string[] = []

  static get possible(): boolean {
    return process.getuid?.() === 0 && spawnSync('ip', ['-V']).status === 0
  }

  addHost(): Place {
    if (this.#made.length === 0) {
      this.#addNamespace(this.#name)
      ip(`-n ${this.#name} link add bridge0 up type bridge mcast_snooping 0`)
    }
    const number = this.#made.length
    const namespace = `${this.#name}-${number}`
    const host = `10.77.0.${number}`
    this.#addNamespace(namespace)
    ip(`-n ${this.#name} link add port${number} mtu 1500 type veth peer name eth0 mtu 1500 netns ${namespace}`)
    ip(`-n ${this.#name} link set port${number} master bridge0 up`)
    ip(`-n ${namespace} address add ${host}/24 dev eth0`)
    ip(`-n ${namespace} link set eth0 up`)
    ip(`-n ${namespace} link set lo up`)
    ip(`-n ${namespace} route add 224.0.0.0/4 dev eth0`)
    return { host, prefix: ['ip', 'netns', 'exec', namespace] }
  }

  remove(): void {
    for (const namespace of this.#made.splice(0)) spawnSync('ip', ['netns', 'delete', namespace])
  }

  #addNamespace(name: string): void {
    ip(`netns add ${name}`)
    this.#made.push(name)
  }
}

/** Drops that share of the packets that reach a host of a `Network`. */
export function setLoss(place: Place, percent: number): void {
  if (place.prefix.length === 0) throw new Error('Packets are dropped only inside a namespace')
  const rule = percent > 0 ? `numgen random mod 100 < ${percent} drop;` : ''
  const rules = `flush ruleset; table inet bench { chain input { type filter hook input priority 0; ${rule} }; }`
  execFileSync(place.prefix[0], [...place.prefix.slice(1), 'nft', rules])
}

function ip(args: string): void {
  execFileSync('ip', args.split(' '))
}
