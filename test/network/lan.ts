// Hosts in network namespaces of their own, joined by bridges. Nothing here touches the machine's own network.
import { execFile, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { findTool } from '../processes.ts'
import { until } from './hosts.ts'

const IP = findTool('ip') ?? 'ip'
const NFT = findTool('nft')
const TC = findTool('tc') ?? 'tc'

/** Needs root, iproute2 and nftables: for `describe.skipIf(!canMakeLan)`. */
export const canMakeLan = NFT !== undefined && spawnSync('unshare', ['--net', IP, 'link']).status === 0

/** Also needs a kernel with the token bucket filter. */
export const canNarrow =
  canMakeLan &&
  spawnSync('unshare', ['--net', TC, ...'qdisc add dev lo root tbf rate 1mbit burst 4k limit 4k'.split(' ')]).status ===
    0

function run(args: string[], input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(IP, args, (error, stdout) => (error ? reject(error) : resolve(stdout)))
    child.stdin!.on('error', () => {}).end(input)
  })
}

export interface Cable {
  /** Machines on one segment share a bridge, and the subnets 10.99.segment.0/24 and fd99:segment::/64. */
  segment?: number
  mtu?: number
  family?: 4 | 6
}

export class Machine {
  /** One for each cable, on eth0, eth1 ... */
  readonly ips: string[] = []
  /** What to run a process under, to run it on this machine. */
  readonly under: string[]

  constructor(readonly namespace: string) {
    this.under = [IP, 'netns', 'exec', namespace]
  }

  get ip(): string {
    return this.ips[0]
  }

  exec(command: string[], input?: string): Promise<string> {
    return run([...this.under.slice(1), ...command], input)
  }

  /** Drops the arriving packets that match an nftables expression, such as `meta l4proto udp`. */
  async drop(match: string): Promise<void> {
    const chain = 'chain arriving { type filter hook prerouting priority 0; }'
    await this.exec([NFT!, '-f', '-'], `table inet faults { ${chain}; }\nadd rule inet faults arriving ${match} drop\n`)
  }

  lose(percent: number, match = 'meta l4proto udp'): Promise<void> {
    return this.drop(`${match} numgen random mod 100 < ${percent}`)
  }

  async heal(): Promise<void> {
    await this.exec([NFT!, 'flush', 'ruleset'])
  }

  async sentBytes(device = 'eth0'): Promise<number> {
    return Number(await this.exec(['cat', `/sys/class/net/${device}/statistics/tx_bytes`]))
  }

  /** One of the kernel's counters for this machine, such as `Ip FragCreates` or `Udp RcvbufErrors`. */
  async statistic(group: string, name: string): Promise<number> {
    const rows = (await this.exec(['cat', '/proc/net/snmp'])).split('\n').map(line => line.split(' '))
    const [names, values] = rows.filter(([first]) => first === `${group}:`)
    return Number(values[names.indexOf(name)])
  }
}

/** `close` removes exactly the namespaces that this object made. */
export class Lan {
  readonly #hub = `shoal-${process.pid}-${randomBytes(3).toString('hex')}`
  readonly #namespaces: string[] = []
  readonly #bridges = new Map<number, Promise<unknown>>()
  #hubMade: Promise<void> | undefined
  #machines = 0

  /** A machine with one interface for each cable, or with one on segment 0. */
  async machine(...cables: Cable[]): Promise<Machine> {
    const number = ++this.#machines
    const machine = new Machine(`${this.#hub}-${number}`)
    await this.#addNamespace(machine.namespace)
    const inside = ['link set lo up']
    for (const [index, { segment = 0, mtu = 1500, family = 4 }] of (cables.length > 0 ? cables : [{}]).entries()) {
      const [port, device] = [`m${number}e${index}`, `eth${index}`]
      const ip = family === 4 ? `10.99.${segment}.${number}` : `fd99:${segment + 1}::${number}`
      await this.#bridge(segment)
      await this.#batch(this.#hub, [
        `link add ${port} mtu ${mtu} type veth peer name ${device} mtu ${mtu} netns ${machine.namespace}`,
        `link set ${port} master br${segment} up`,
      ])
      inside.push(`address add ${ip}${family === 4 ? '/24' : '/64 nodad'} dev ${device}`, `link set ${device} up`)
      machine.ips.push(ip)
    }
    await this.#batch(machine.namespace, inside)
    // The kernel notices a carrier up to a second late, and Node lists no interface that lacks one.
    const states = () => run(['-n', machine.namespace, '-brief', 'link', 'show', 'type', 'veth'])
    await until(async () => !/ (DOWN|LOWERLAYERDOWN|UNKNOWN) /.test(await states()), undefined, 200)
    return machine
  }

  machines(count: number, ...cables: Cable[]): Promise<Machine[]> {
    return Promise.all(Array.from({ length: count }, () => this.machine(...cables)))
  }

  /** No packet passes between the two groups until their machines `heal`. */
  async partition(left: Machine[], right: Machine[]): Promise<void> {
    const cut = (machines: Machine[], from: Machine[]) =>
      machines.map(machine => machine.drop(`ip saddr { ${from.flatMap(other => other.ips).join(', ')} }`))
    await Promise.all([...cut(left, right), ...cut(right, left)])
  }

  /** Slows the switch's port towards a machine's first cable. What overflows the port's queue is dropped. */
  async narrow(machine: Machine, megabits: number, queueMs: number): Promise<void> {
    const port = `m${machine.namespace.slice(this.#hub.length + 1)}e0`
    const command = `qdisc replace dev ${port} root tbf rate ${megabits}mbit burst 4k latency ${queueMs}ms`
    await run(['netns', 'exec', this.#hub, TC, ...command.split(' ')])
  }

  async close(): Promise<void> {
    const names = this.#namespaces.splice(0)
    await run(['-force', '-batch', '-'], names.map(name => `netns delete ${name}\n`).join(''))
  }

  #bridge(segment: number): Promise<unknown> {
    if (!this.#bridges.has(segment)) {
      this.#hubMade ??= this.#addNamespace(this.#hub)
      const commands = [`link add br${segment} type bridge mcast_snooping 0`, `link set br${segment} up`]
      this.#bridges.set(
        segment,
        this.#hubMade.then(() => this.#batch(this.#hub, commands)),
      )
    }
    return this.#bridges.get(segment)!
  }

  async #addNamespace(name: string): Promise<void> {
    await run(['netns', 'add', name])
    this.#namespaces.push(name)
  }

  #batch(namespace: string, commands: string[]): Promise<string> {
    return run(['-n', namespace, '-batch', '-'], `${commands.join('\n')}\n`)
  }
}
