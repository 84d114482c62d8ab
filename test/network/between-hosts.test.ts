import { writeFileSync } from 'node:fs'
import { generateKey } from '@shoal/node'
import { describe, test } from 'vitest'
import { LANES } from '../../packages/protocol/src/lane.ts'
import { until } from './hosts.ts'
import { canMakeLan } from './lan.ts'
import { Stage } from './puppets.ts'

/** Sends the longest datagram that fits until one arrives, and returns its length. */
async function sendLongestDatagram(from, to) {
  let bytes
  await until(async () => {
    bytes = await from.run(({ network }, peer) => {
      network.send('datagram', peer, [Buffer.alloc(network.datagramBytes(peer))])
      return network.datagramBytes(peer)
    }, to.peer)
    return to.run((it, id) => it.frames.some(frame => frame.neighbour === id && frame.lane === 'datagram'), from.id)
  })
  return bytes
}

/** Broadcasts until every hearer has a frame, since joining a group takes a moment. */
function multicastUntilHeard(from, topic, hearers) {
  return until(async () => {
    await from.run(
      ({ network }, to) => network.broadcast('multicast', to, [Buffer.alloc(network.datagramBytes('multicast'), to)]),
      topic,
    )
    const heard = hearers.map(host =>
      host.run((it, text) => it.frames.some(frame => frame.shared && frame.text.startsWith(text)), topic),
    )
    return (await Promise.all(heard)).every(Boolean)
  })
}

describe.skipIf(!canMakeLan).concurrent('between hosts', () => {
  test('datagrams fit the smaller MTU exactly, and 1,280 bytes across a router', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [jumbo, router, far] = await Promise.all([
      stage.lan.machine({ mtu: 9000 }),
      stage.lan.machine({ mtu: 9000 }, { segment: 1, mtu: 1500 }),
      stage.lan.machine({ segment: 1, mtu: 1400 }),
    ])
    await router.exec(['sysctl', '-w', 'net.ipv4.ip_forward=1'])
    await jumbo.exec(['ip', 'route', 'add', '10.99.1.0/24', 'via', router.ips[0]])
    await far.exec(['ip', 'route', 'add', '10.99.0.0/24', 'via', router.ips[1]])
    const [a, b, c] = await Promise.all([jumbo, router, far].map(machine => stage.host(machine)))
    const overhead = 20 + 8 + 30
    expect(await sendLongestDatagram(a, b)).toBe(9000 - overhead)
    expect(await sendLongestDatagram(b, c)).toBe(1400 - overhead)
    // The router lists first an address that is not on this machine's subnet.
    expect(await sendLongestDatagram(c, b)).toBe(1400 - overhead)
    expect(await sendLongestDatagram(a, c)).toBe(1280 - overhead)
    for (const machine of [jumbo, router, far]) expect(await machine.statistic('Ip', 'FragCreates')).toBe(0)

    for (const host of [a, c]) await host.run((it, topic) => it.network.join('multicast', topic), b.id)
    await multicastUntilHeard(b, b.id, [a])
    await c.run((it, peer) => it.network.dial(peer), b.peer)
    await c.until((it, id) => it.links.has(id), b.id)
  })

  test('IPv6 carries every lane, multicast and discovery', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [left, right] = await stage.lan.machines(2, { family: 6 })
    const a = await stage.host(left, { listen: '[::]:7400', discover: true })
    const b = await stage.host(right, { listen: `[${right.ip}]:0`, discover: true })
    expect(a.address).toBe(`[${left.ip}]:7400`)
    await b.until((it, id) => it.links.has(id), a.id)
    for (const lane of LANES) await b.run((it, on, peer) => it.network.send(on, peer, [Buffer.from(on)]), lane, a.peer)
    await a.until(it => it.frames.length === 3)
    expect(await sendLongestDatagram(a, b)).toBe(1500 - 40 - 8 - 30)
    await b.run((it, topic) => it.network.join('multicast', topic), a.id)
    await multicastUntilHeard(a, a.id, [b])
  })

  test('multicast reaches only those that joined, in more groups than one socket may have', async ({
    expect,
    onTestFinished,
  }) => {
    const stage = new Stage(onTestFinished)
    const [one, two] = await stage.lan.machines(2)
    const [sender, beside, member, other] = await Promise.all([
      stage.host(one),
      stage.host(one, { listen: '0.0.0.0:0' }),
      stage.host(two),
      stage.host(two, { listen: '0.0.0.0:0' }),
    ])
    const topics = Array.from({ length: 25 }, (_, index) => `topic${index}.`)
    for (const host of [sender, beside, member])
      await host.run((it, all) => all.forEach(topic => it.network.join('multicast', topic)), topics)
    await other.run(it => it.network.join('multicast', 'other'))
    for (const topic of topics) await multicastUntilHeard(sender, topic, [beside, member])
    expect(await member.run(it => it.frames[0])).toMatchObject({ lane: 'datagram', neighbour: sender.id, bytes: 1442 })
    expect(await other.run(it => it.network.counters())).toMatchObject({ datagramsRejected: 0 })
    expect(await other.run(it => it.frames)).toEqual([])
    expect(await sender.run(it => [it.frames, it.network.counters().datagramsRejected])).toEqual([[], 0])

    await member.run((it, all) => all.forEach(topic => it.network.leave('multicast', topic)), topics)
    await until(async () => (await two.exec(['ip', 'maddress'])).match(/inet +239\./g).length === 1)
  })

  test('discovery links the holders of the key, and gives others no answer', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const machines = await stage.lan.machines(4)
    const a = await stage.host(machines[0], { discover: true })
    const [b, stranger, unasked] = await Promise.all([
      stage.host(machines[1], { discover: true, lanes: ['gossip'] }),
      stage.host(machines[2], { discover: true, key: generateKey() }),
      stage.host(machines[3]),
    ])
    await b.until((it, id) => it.links.has(id), a.id)
    await a.until(it => it.network.counters().datagramsRejected > 0)
    for (const host of [stranger, unasked])
      expect(await host.run(it => [it.changes, it.network.attempts()])).toEqual([[], []])
    for (const machine of machines.slice(2)) expect(await machine.statistic('Tcp', 'InSegs')).toBe(0)
  })

  test('a name is resolved again, and its dead addresses hold nothing up', async ({ expect, onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const [client, silent, first, second] = await stage.lan.machines(4)
    await silent.drop('meta l4proto tcp')
    const lines = (...machines) => machines.map(machine => `${machine.ip} mesh.test\n`).join('')
    const hosts = stage.box.write('hosts', lines(client, silent, first))
    const conf = stage.box.write('host.conf', 'multi on\n')
    const mounts = `mount --bind ${hosts} /etc/hosts && mount --bind ${conf} /etc/host.conf && exec "$@"`
    const [b, c] = await Promise.all([stage.host(first), stage.host(second, { announce: 'second.test' })])
    // `ip netns exec` gives the process mounts of its own.
    const a = await stage.host({ under: [...client.under, 'sh', '-c', mounts, 'sh'] }, { peers: ['mesh.test:7400'] })
    await a.until((it, id) => it.links.has(id), b.id)
    expect(a.attempts[0]).toEqual({ address: `${silent.ip}:7400`, outcome: 'dialling' })
    expect(a.attempts).toHaveLength(2)

    writeFileSync(hosts, `${lines(second)}${second.ip} second.test\n`)
    await a.until((it, id) => it.links.has(id), c.id)
    expect(c.address).toBe('second.test:7400')
    await sendLongestDatagram(a, c)
  })

  test('both ends can fill a connection with small buffers at once', async ({ onTestFinished }) => {
    const stage = new Stage(onTestFinished)
    const machines = await stage.lan.machines(2)
    for (const machine of machines) {
      await machine.exec(['sysctl', '-w', 'net.ipv4.tcp_rmem=4096 65536 65536', 'net.ipv4.tcp_wmem=4096 65536 65536'])
    }
    const a = await stage.host(machines[0])
    const b = await stage.host(machines[1], { peers: [a.address] })
    for (const host of [a, b]) await host.until(it => it.links.size === 1)
    const fill = (it, peer, at) => {
      for (let count = 0; count < 100; count++) it.network.send('stream', peer, [Buffer.alloc(60_000)])
      while (Date.now() < at);
    }
    const at = Date.now() + 300
    await Promise.all([a.run(fill, b.peer, at), b.run(fill, a.peer, at)])
    for (const host of [a, b]) await host.until(it => it.frames.length === 100)
  })
})
