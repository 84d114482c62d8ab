import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { Stage, type Puppet } from './puppets.ts'

const canUnshare = spawnSync('unshare', ['--uts', '--mount', '--net', '--pid', '--fork', 'true']).status === 0

/** A process with a host name of its own. `setUp` is a shell command, and `flags` are more namespaces. */
function named(stage: Stage, name: string, setUp = 'true', flags: string[] = []): Puppet {
  const script = `hostname ${name} && ${setUp} && exec "$@"`
  return stage.puppet('shoalmesh', { under: ['unshare', '--uts', ...flags, 'sh', '-c', script, 'sh'] })
}

/** Resolves to the number of peers that the node has once it has joined. */
function start(puppet: Puppet): Promise<number> {
  return puppet.run(async it => {
    it.got = []
    it.node = await it.createNode()
    await it.node.subscribe('news', ({ data }) => void it.got.push(data))
    return it.node.peers().length
  })
}

function entriesOf({ box }: Stage): string[] {
  return (readdirSync(join(box.home, 'nodes'), { recursive: true }) as string[]).filter(name => name.includes('_'))
}

describe.skipIf(!canUnshare).concurrent('after a change of host name', () => {
  test.for([
    ['on one host', 'true', []],
    ['where the system has no boot id, as on macOS', 'mount -t tmpfs none /proc/sys/kernel/random', ['--mount']],
    ['across process namespaces', 'true', ['--pid', '--fork', '--kill-child']],
  ] as [string, string, string[]][])('nodes meet %s', async ([, setUp, flags], { onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [earlier, later] = ['at-home', 'at-work'].map(name => named(stage, name, setUp, flags))
    await start(earlier)
    expect(await start(later)).toBe(1)
    await later.run(it => it.node.publish('news', 'moved'))
    await earlier.until(it => it.got.length === 1)
    await earlier.until(it => it.node.stats().lanes.datagram.eventsReceived === 1)
  })

  test('a node is met though its release marks no folder with a place', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [earlier, later] = ['at-home', 'at-work'].map(name => named(stage, name))
    await start(earlier)
    rmSync(join(stage.box.home, 'nodes', entriesOf(stage)[0], '..', 'place'), { force: true })
    expect(await start(later)).toBe(1)
  })

  test('those that only share the home are neither dialled nor struck out', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [container, host] = [named(stage, 'container', 'ip link set lo up', ['--net']), named(stage, 'host')]
    await start(container)
    // Another machine's process ids and ports mean nothing here: one id is unused, and one is that of a stranger.
    const [time, , pidSpace] = entriesOf(stage)[0].split('/')[1].split('_')
    const folder = join(stage.box.home, 'nodes', 'ffffffffffffffff')
    mkdirSync(folder)
    writeFileSync(join(folder, 'mesh'), 'default')
    for (const pid of [2 ** 22 + 1, process.pid]) {
      const address = Buffer.from('127.0.0.1:1').toString('hex')
      writeFileSync(join(folder, [time, String(pid).padStart(16, '0'), pidSpace, pid, address].join('_')), '')
    }
    expect(await start(host)).toBe(0)
    expect(await host.run(it => it.node.attempts())).toEqual([])
    expect(entriesOf(stage)).toHaveLength(4)
  })

  test('a store that starts again counts once, and a majority confirms', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [moved, other, renamed] = ['at-home', 'at-home', 'at-work'].map(name => named(stage, name))
    const open = (puppet: Puppet, name: string): Promise<void> =>
      puppet.run(async (it, dir) => void (await it.createStore({ dir })), join(stage.box.dir, name))
    await open(moved, 'one')
    await open(other, 'two')
    await moved.child.kill()
    await open(renamed, 'one')
    const stores = await renamed.run(async it => {
      const node = await it.createNode()
      await node.publish('news', 1, { stored: 'majority' })
      await node.publish('news', 2, { stored: 2 })
      return node.stores()
    })
    expect(stores).toHaveLength(2)
  })
})
