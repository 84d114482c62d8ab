import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import { createTestMesh } from '@shoal/adapters/testing'
import { createNode, generateKey } from '@shoal/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { collect, until } from '../mesh.ts'
import { sandbox } from '../processes.ts'

test("a test mesh meets neither the developer's services nor another test's, whatever it is told", async () => {
  const box = sandbox()
  const real = { home: box.home, mesh: 'dev', key: generateKey() }
  await using service = await createNode(real)
  const heard = await collect(service, '>')
  const env = { HOME: real.home, MESH: 'dev', KEY: real.key, KEY_FILE: 'missing', PEERS: service.address }
  for (const [name, value] of Object.entries({
    ...env,
    LISTEN: service.address,
    ANNOUNCE: 'localhost:1',
    DISCOVER: '1',
  }))
    vi.stubEnv(`SHOAL_${name}`, value)
  onTestFinished(() => void vi.unstubAllEnvs())

  await using one = await createTestMesh()
  await using two = await createTestMesh()
  await Promise.all([one.store(), two.store()])
  const [a, b, other] = await Promise.all([one.node(), one.node({ ...real, peers: [service.address] }), two.node()])
  const own = await collect(a, 'mail')
  await b.publish('mail', 1, { stored: 'majority' })
  await until(() => own.events.length === 1)
  const names = node => node.peers().map(peer => peer.name)
  expect([names(a).toSorted(), names(other), names(service)]).toEqual([['node-2', 'store-1'], ['store-1'], []])
  expect([a.stores().length, service.stores(), heard.events]).toEqual([1, [], []])
})

test('its settings bring in other code and other processes, and a close leaves nothing', async () => {
  const mesh = await createTestMesh()
  const { data } = await collect(await mesh.node(), 'x')
  await using own = await createNode(mesh.options)
  await own.publish('x', 1)
  await until(() => data().length === 1)
  expect(await sandbox().cli(['pub', 'x', '2'], { env: mesh.env }).exited).toMatchObject({ code: 0 })
  expect(data()).toEqual([1, 2])
  await own.close()

  await expect(mesh.node({ lanes: [] })).rejects.toMatchObject({ code: 'INVALID_OPTION' })
  const starting = mesh.node()
  await mesh.close()
  await expect((await starting).publish('x')).rejects.toMatchObject({ code: 'CLOSED' })
  await expect(mesh.store()).rejects.toMatchObject({ code: 'CLOSED' })
  expect(existsSync(dirname(mesh.options.home!))).toBe(false)
})
