import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Location } from './contact.ts'
import { generateKey } from './keys.ts'
import { readSettings } from './settings.ts'

const key = generateKey()

test('the environment fills in what the options leave out', () => {
  const env = {
    SHOAL_MESH: 'env',
    SHOAL_KEY: `${key}, ${key}x`,
    SHOAL_LISTEN: '[0:0::0]:7400',
    SHOAL_ANNOUNCE: 'Node.Test',
    SHOAL_PEERS: 'a.test:1, /ip6/::1/tcp/2/p2p/12D3,a.test:1,',
    SHOAL_DISCOVER: '1',
    SHOAL_MULTICAST: '0',
    SHOAL_HOME: '/home/of/shoal',
  }
  expect(readSettings({}, env)).toMatchObject({
    mesh: 'env',
    keys: { keys: [key, `${key}x`] },
    listen: { host: '::', port: 7400 },
    announce: { host: 'node.test', port: 0 },
    peers: [
      { host: 'a.test', port: 1 },
      { host: '::1', port: 2 },
    ],
    discover: true,
    multicast: false,
    home: '/home/of/shoal',
  })
  expect(readSettings({ mesh: 'own', keyFile: '/keys', peers: [] }, env)).toMatchObject({
    mesh: 'own',
    keys: { file: '/keys' },
    peers: [],
  })
  expect(readSettings({}, { SHOAL_KEY: '', SHOAL_LISTEN: '', XDG_STATE_HOME: '/state' })).toMatchObject({
    keys: { home: '/state/shoal' },
    listen: { host: '127.0.0.1', port: 0 },
  })
})

test.each([
  [{ listen: '0.0.0.0:7400' }, 'KEY_REQUIRED', /shoal keygen/],
  [{ peers: ['192.0.2.1:7400'] }, 'KEY_REQUIRED', /192\.0\.2\.1/],
  [{ announce: 'node.test' }, 'KEY_REQUIRED', /node\.test/],
  [{ discover: true }, 'KEY_REQUIRED', /Discovery/],
  [{ key, discover: true }, 'INVALID_OPTION', /set listen/],
  [{ key: 'hunter2' }, 'INVALID_KEY', /^(?!.*hunter2).*not a key/],
  [{ key: '' }, 'INVALID_KEY', /no key/],
  [{ key: Buffer.alloc(32) }, 'INVALID_KEY', /must be text/],
  [{ key: Array(9).fill(key) }, 'INVALID_KEY', /more than 8/],
  [{ key, keyFile: 'keys' }, 'INVALID_OPTION', /not both/],
  [{ listen: '7400' }, 'INVALID_OPTION', /host:port/],
  [{ listen: 7400 }, 'INVALID_OPTION', /7400/],
  [{ listen: '127.0.0.1:65536' }, 'INVALID_OPTION', /host:port/],
  [{ key, announce: '0.0.0.0:1' }, 'INVALID_OPTION', /announce/],
  [{ peers: 'a.test:1' }, 'INVALID_OPTION', /a list/],
  [{ peers: ['a.test'] }, 'INVALID_OPTION', /"a\.test"/],
  [{ peers: ['300.1.1.1:1'] }, 'INVALID_OPTION', /300/],
  [{ lanes: [] }, 'INVALID_OPTION', /lanes/],
  [{ lanes: ['udp'] }, 'INVALID_OPTION', /datagram/],
  [{ mesh: 'a b' }, 'INVALID_OPTION', /whitespace/],
  [{ multicast: 'no' }, 'INVALID_OPTION', /true or false/],
])('%j is refused with %s', (options, code, words) => {
  expect(() => readSettings(options, {})).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(words) }),
  )
})

test('any contact gives only paths that a socket would take', () => {
  const location = new Location({ host: '127.0.0.1', port: 1 }, undefined)
  const piece = fc.constantFrom(
    location.contact.split(' ')[0],
    ' ',
    '127.0.0.1',
    '[::1]',
    ':0',
    ':7400',
    ':99999',
    '/1500',
    '/1',
    '/x',
    'a',
  )
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 9 }), pieces =>
      location.pathsTo(pieces.join('')).every(({ port, mtu }) => port > 0 && port < 65_536 && mtu >= 576),
    ),
    { seed: 1, numRuns: 5000 },
  )
})
