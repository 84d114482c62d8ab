import { once } from 'node:events'
import { chmodSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { connect as connectTls } from 'node:tls'
import { tcp } from '@libp2p/tcp'
import { yamux } from '@libp2p/yamux'
import { multiaddr } from '@multiformats/multiaddr'
import { generateKey } from '@shoal/node'
import { createLibp2p } from 'libp2p'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { localMeshes } from '../../packages/node/src/host/directory.ts'
import { openNetwork } from '../../packages/node/src/host/network.ts'
import { MAX_UNPROVED_CONNECTIONS } from '../../packages/node/src/host/overlay.ts'
import { readSettings } from '../../packages/node/src/host/settings.ts'
import { TLS_PROTOCOL, Tls } from '../../packages/node/src/host/tls.ts'
import { LANES } from '../../packages/protocol/src/lane.ts'
import { openHost, record, startHost, startPair, temporaryDirectory, text, until } from './hosts.ts'
import { Stage, startHostIn } from './puppets.ts'

const portOf = host => Number(host.address.split(':').at(-1))
const entriesOf = home => readdirSync(join(home, 'nodes'), { recursive: true }).filter(name => name.includes('_'))

/** A TCP server that hands each connection to `serve`. */
async function server(serve) {
  const sockets = []
  const listener = createServer(socket => {
    sockets.push(socket.on('error', () => {}))
    serve(socket)
  }).listen(0, '127.0.0.1')
  await once(listener, 'listening')
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    listener.close()
  })
  return { address: `127.0.0.1:${listener.address().port}`, sockets }
}

describe('one host', () => {
  test('30 processes that start at one instant share a key and form one mesh', { timeout: 120_000 }, async () => {
    const stage = new Stage(onTestFinished)
    const puppets = await Promise.all(Array.from({ length: 30 }, () => stage.hostPuppet()))
    await Promise.all(puppets.map(puppet => puppet.run(() => {})))
    const hosts = await Promise.all(puppets.map(puppet => startHostIn(puppet)))
    await until(async () => {
      const links = new Map(await Promise.all(hosts.map(async host => [host.id, await host.run(it => [...it.links])])))
      const reached = new Set([hosts[0].id])
      for (const id of reached) for (const next of links.get(id)) reached.add(next)
      expect(reached.size).toBe(30)
    })
    const changes = (await Promise.all(hosts.map(host => host.run(it => [...it.changes, ...it.problems])))).flat()
    expect(changes.filter(change => !change.startsWith('up'))).toEqual([])
    expect(changes.length / 2).toBeLessThan((30 * 29) / 4)
    expect(statSync(join(stage.box.home, 'key')).mode & 0o777).toBe(0o600)
    expect(readdirSync(stage.box.home).sort()).toEqual(['key', 'nodes'])
  })

  test('the entries of dead and closed nodes go, and the rest link up again', async () => {
    const stage = new Stage(onTestFinished)
    const { home } = stage.box
    const killed = await startHostIn(await stage.hostPuppet())
    const closed = await startHost({ home })
    const rest = [
      await startHost({ home }),
      await startHost({ home }),
      await startHost({ home }),
      await startHost({ home }),
    ]
    await Promise.all([killed.child.kill(), closed.network.close()])
    await until(() => entriesOf(home).length === 4 && rest.slice(1).every(host => host.links.has(rest[0].id)))
  })

  test('meshes of different names do not meet', async () => {
    const home = temporaryDirectory()
    await startHost({ home, mesh: 'one' })
    expect((await startHost({ home, mesh: 'two' })).network.attempts()).toEqual([])
    await (await startHost({ home, mesh: 'closed' })).network.close()
    expect(new Set(localMeshes(home))).toEqual(
      new Set([
        { mesh: 'one', nodes: 1 },
        { mesh: 'two', nodes: 1 },
      ]),
    )
  })

  test('a home key that others can read is refused', async () => {
    const home = temporaryDirectory()
    await startHost({ home })
    chmodSync(join(home, 'key'), 0o644)
    await expect(openHost({ home })).rejects.toMatchObject({ code: 'INVALID_KEY' })
  })

  test.runIf(process.platform === 'linux')(
    'a home that cannot be made is an error, unless the node has a key',
    async () => {
      const home = '/proc/no-such-folder/shoal'
      await expect(openHost({ home })).rejects.toMatchObject({
        code: 'INVALID_OPTION',
        message: expect.stringContaining(home),
      })
      expect((await startHost({ home, key: generateKey() })).problems).toEqual([])
    },
  )

  test('a node on loopback has no multicast, and the longest datagrams', async () => {
    const [a, b] = await startPair()
    expect([a.network.multicast, a.network.datagramBytes(b)]).toEqual([false, 65_000])
  })

  test.each([[LANES], [['gossip']]])('a port in use is named, with lanes %j', async lanes => {
    const { address } = await startHost()
    await expect(openHost({ listen: address, lanes })).rejects.toMatchObject({
      code: 'ADDRESS_IN_USE',
      message: expect.stringContaining(address),
    })
  })
})

describe('peers', () => {
  test('start outlasts no dead address, skips its own, and takes names and multiaddrs', async () => {
    const key = generateKey()
    const [a, b, closed, own] = await Promise.all([startHost({ key }), startHost({ key }), startHost(), startHost()])
    await Promise.all([closed.network.close(), own.network.close()])
    const silent = await server(() => {})
    const peers = [
      silent.address,
      closed.address,
      own.address,
      `localhost:${portOf(a)}`,
      `/ip4/127.0.0.1/tcp/${portOf(b)}`,
    ]
    const c = await startHost({ key, listen: own.address, peers })
    const outcomes = Object.fromEntries(c.network.attempts().map(({ address, outcome }) => [address, outcome]))
    expect(outcomes).toMatchObject({ [silent.address]: 'dialling', [closed.address]: 'unreachable' })
    expect(outcomes).not.toHaveProperty([own.address])
    await until(() => expect(c.links).toEqual(new Set([a.id, b.id])))
  })

  test('start waits longer for a seed that is answering than for any dead one', async () => {
    const key = generateKey()
    const a = await openHost({ key })
    const b = await openHost({ key, peers: [a.address] })
    const started = b.start()
    // This host begins later, and starts only when it has given up on its seed.
    await startHost({ key, peers: [(await server(() => {})).address] })
    await Promise.all([a.start(), started.then(() => expect(b.links).toEqual(new Set([a.id])))])
  })

  test('a node that reaches itself by another address ignores it', async () => {
    let host
    const mirror = await server(socket =>
      socket.pipe(connect(portOf(host), '127.0.0.1').on('error', () => {})).pipe(socket),
    )
    host = await openHost({ peers: [mirror.address] })
    await host.start()
    await until(() => expect([host.network.attempts(), host.changes, host.problems]).toEqual([[], [], []]))
  })

  test('a seed is dialled again after a hang-up, and after it restarts', async () => {
    const key = generateKey()
    const a = await startHost({ key })
    const b = await startHost({ key, peers: [a.address] })
    b.network.hangUp(a.id)
    await until(() =>
      expect(b.changes).toEqual([{ up: a.id, dialled: true }, { down: a.id }, { up: a.id, dialled: true }]),
    )
    await a.network.close()
    await until(() => b.network.attempts()[0].detail === 'nothing listens there')
    const again = await startHost({ key, listen: a.address })
    await until(() => expect(b.links).toEqual(new Set([again.id])))
  })

  test('simultaneous dials end in one link, with no flap', async () => {
    const key = generateKey()
    const hosts = await Promise.all(Array.from({ length: 6 }, () => startHost({ key })))
    const others = host => hosts.filter(other => other !== host)
    for (const host of hosts) for (const other of others(host)) host.network.dial(other)
    await until(() => hosts.every(host => host.links.size === 5))
    for (const host of hosts) for (const other of others(host)) host.network.send('stream', other, text('one'))
    await until(() => hosts.every(host => host.frames.length === 5))
    expect(hosts.map(host => host.changes.length)).toEqual(Array(6).fill(5))
    expect(hosts.flatMap(host => host.changes).filter(change => change.dialled)).toHaveLength(15)
  })

  test.each(['0000000000000001', 'ffffffffffffffff'])(
    'a link that only the far end still has is replaced, for id %s',
    async id => {
      const key = generateKey()
      const a = await startHost({ key })
      const proxy = await server(socket => {
        const onward = connect(portOf(a), '127.0.0.1').on('error', () => {})
        socket.pipe(onward, { end: false }).pipe(socket)
      })
      const settings = readSettings({ key, peers: [proxy.address], home: temporaryDirectory() }, {})
      const b = record(id, await openNetwork(id, settings))
      await b.start()
      await until(() => a.links.has(id))
      proxy.sockets[0].destroy()
      await until(() => a.changes.length === 3 && b.changes.length === 3)
      for (const lane of LANES) a.network.send(lane, b, text(lane))
      await until(() => b.frames.length === 3)
    },
  )

  test('a closing node takes no new link in place of the one that it is flushing', async () => {
    const key = generateKey()
    const a = await startHost({ key })
    const proxy = await server(socket =>
      socket.pipe(connect(portOf(a), '127.0.0.1').on('error', () => {})).pipe(socket),
    )
    const settings = readSettings({ key, peers: [proxy.address], home: temporaryDirectory() }, {})
    const b = record('ffffffffffffffff', await openNetwork('ffffffffffffffff', settings))
    await b.start()
    await until(() => a.links.has(b.id))
    proxy.sockets[0].pause()
    const { connection } = a.network.links.get(b.id)
    const closed = b.network.close()
    await until(() => b.network.links.size === 0)
    // Stands for a dial that began before the link came up.
    const get = vi.spyOn(a.network.links, 'get').mockReturnValueOnce(undefined)
    a.network.dial(b)
    get.mockRestore()
    await closed
    expect(connection.status).toBe('open')
  })

  test('close in mid-dial, with a frozen peer, lets the process exit by itself', async () => {
    const stage = new Stage(onTestFinished)
    const frozen = await startHostIn(await stage.hostPuppet())
    const silent = await server(() => {})
    const puppet = await stage.hostPuppet()
    await puppet.run(
      async (it, peers) => {
        it.network = (await it.createHost({ peers })).network
        await new Promise(
          linkUp => (it.started = it.network.start({ linkUp, frame() {}, linkDown() {}, problem() {} })),
        )
      },
      [silent.address, frozen.address],
    )
    frozen.child.signal('SIGSTOP')
    const left = await puppet.run(async (it, peer) => {
      for (let count = 0; count < 200; count++) it.network.send('stream', peer, [Buffer.alloc(60_000)])
      await Promise.all([it.network.close(), it.started])
      // libp2p's queues run down on timers of a millisecond.
      for (let turns = 0; turns < 10; turns++) await new Promise(resolve => setTimeout(resolve, 2))
      await new Promise(setImmediate)
      return process.getActiveResourcesInfo()
    }, frozen.peer)
    expect(left).not.toContain('Timeout')
    puppet.child.process.stdin.end()
    expect(await puppet.child.exited).toMatchObject({ code: 0, stderr: '' })
  })
})

describe('closed doors', () => {
  test.each([
    ['wrong-key', 'WRONG_KEY', /different mesh key/, { keys: { keys: [generateKey()] } }],
    ['wrong-mesh', 'WRONG_MESH', /not in the mesh/, { mesh: 'other' }],
    ['wrong-version', 'WRONG_VERSION', /wire version/, { version: 99 }],
  ])('%s is told once at each end, and nothing passes', async (outcome, code, words, change) => {
    const key = generateKey()
    const a = await startHost({ key })
    const proxy = await server(socket =>
      socket.pipe(connect(portOf(a), '127.0.0.1').on('error', () => {})).pipe(socket),
    )
    const settings = readSettings({ key, peers: [proxy.address], home: temporaryDirectory() }, {})
    const b = record('00000000000000bb', await openNetwork('00000000000000bb', { ...settings, ...change }))
    await b.start()
    expect(b.network.attempts()).toEqual([{ address: proxy.address, outcome, detail: expect.stringMatching(words) }])
    for (const lane of LANES) b.network.send(lane, a, text('secret'))
    await until(
      () => proxy.sockets.length >= 6 && a.problems.length > 0 && a.network.counters().datagramsRejected === 1,
    )
    for (const host of [a, b]) {
      expect(host.problems).toEqual([{ code, message: expect.stringMatching(words) }])
      expect([host.changes, host.frames]).toEqual([[], []])
    }
  })

  test('a libp2p node that completes TLS and proves nothing is offered no protocol', async () => {
    const a = await startHost()
    const tls = new Tls()
    const secureOutbound = async connection => ({
      connection,
      remotePeer: await tls.secure(connection),
      streamMuxer: yamux()(),
    })
    const stranger = await createLibp2p({
      privateKey: tls.privateKey,
      transports: [tcp()],
      connectionEncrypters: [() => ({ protocol: TLS_PROTOCOL, secureOutbound })],
    })
    onTestFinished(() => stranger.stop())
    const connection = await stranger.dial(multiaddr(`/ip4/127.0.0.1/tcp/${portOf(a)}`))
    await expect(connection.newStream(['/meshsub/1.2.0', '/shoal/frames/1'])).rejects.toThrow()
    await until(() => connection.status !== 'open')
    expect(a.changes).toEqual([])
  })

  test('a TLS client that shows no key is told nothing', async () => {
    const a = await startHost()
    const socket = connect(portOf(a), '127.0.0.1').on('error', () => {})
    const offer = Buffer.from(
      ['/multistream/1.0.0', TLS_PROTOCOL].map(line => `${String.fromCharCode(line.length + 1)}${line}\n`).join(''),
    )
    socket.write(offer)
    await until(() => socket.read(offer.length) !== null)
    const secured = connectTls({ socket, rejectUnauthorized: false }).on('error', () => {})
    await once(secured, 'secureConnect')
    const certificate = secured.getPeerX509Certificate()
    expect([secured.getProtocol(), certificate.verify(certificate.publicKey)]).toEqual(['TLSv1.3', true])
    secured.on('data', () => expect.unreachable()).write('{"version":1}\n')
    await until(() => secured.destroyed)
    expect([a.changes, a.problems]).toEqual([[], []])
  })

  test('connections that prove nothing are bounded, and disturb no link', async () => {
    const [a, b] = await startPair()
    const idle = Array.from({ length: MAX_UNPROVED_CONNECTIONS + 20 }, () =>
      connect(portOf(a), '127.0.0.1')
        .on('error', () => {})
        .resume(),
    )
    await until(() => idle.filter(socket => socket.destroyed).length === 20)
    b.network.send('stream', a, text('still'))
    await until(() => a.frames.length === 1)
    await a.network.close()
    await until(() => idle.every(socket => socket.destroyed))
  })
})

describe('key files', () => {
  function keyFile(...keys) {
    const file = join(temporaryDirectory(), 'keys')
    const write = (...lines) => {
      writeFileSync(`${file}.new`, lines.join('\n'))
      renameSync(`${file}.new`, file)
    }
    write(...keys)
    return { file, write }
  }

  test('rotation breaks no link and no lane, and shuts out a node that has only the old key', async () => {
    const [old, next] = [generateKey(), generateKey()]
    const keys = keyFile('# the mesh', old)
    const a = await startHost({ keyFile: keys.file })
    const b = await startHost({ keyFile: keys.file, peers: [a.address] })
    const behind = await startHost({ key: old, peers: [a.address] })
    const ahead = await startHost({ key: next, peers: [a.address] })
    const aheadOfB = await startHost({ key: next, peers: [b.address] })
    let sent = 0
    const talk = () => {
      for (const lane of LANES)
        for (const [from, to] of [
          [a, b],
          [b, a],
        ])
          from.network.send(lane, to, text('x'))
      sent += LANES.length
    }
    const talkUntil = condition => until(() => (talk(), condition()))

    keys.write(old, next)
    await talkUntil(() => ahead.links.size === 1 && aheadOfB.links.size === 1)
    keys.write(next, old)
    await talkUntil(() => {
      a.network.send('datagram', ahead, text('sealed anew'))
      b.network.send('datagram', aheadOfB, text('sealed anew'))
      return ahead.frames.length > 0 && aheadOfB.frames.length > 0
    })
    keys.write(next)
    await talkUntil(() => behind.problems.length > 0)

    await until(() => a.frames.length === sent && b.frames.length === sent)
    expect(a.changes.filter(change => change.down)).toEqual([{ down: behind.id }])
    behind.network.send('datagram', a, text('old'))
    await until(() => a.network.counters().datagramsRejected === 1)
  })

  test('a file that turns bad is reported, and the keys stay', async () => {
    const key = generateKey()
    const keys = keyFile(key)
    const a = await startHost({ keyFile: keys.file })
    keys.write('oops')
    await until(() => expect(a.problems).toEqual([{ code: 'NETWORK', message: expect.stringContaining(keys.file) }]))
    const b = await startHost({ key, peers: [a.address] })
    await until(() => b.links.has(a.id))
    await expect(openHost({ keyFile: keys.file })).rejects.toMatchObject({ code: 'INVALID_KEY' })
    await expect(openHost({ keyFile: `${keys.file}.absent` })).rejects.toThrow(/ENOENT/)
  })
})
