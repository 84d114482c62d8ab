import { sign, type KeyPairKeyObjectResult } from 'node:crypto'

const SEQUENCE = 0x30
const ED25519 = der(SEQUENCE, der(0x06, Buffer.of(43, 101, 112)))
const COMMON_NAME = der(0x06, Buffer.of(85, 4, 3))

/**
 * A self-signed X.509 certificate for an Ed25519 key, in PEM. TLS has no other way to present a key, and Node cannot
 * make one. Peers read nothing from it but the key.
 */
export function certificateFor({ publicKey, privateKey }: KeyPairKeyObjectResult): string {
  const serial = der(0x02, Buffer.of(1))
  const name = der(SEQUENCE, der(0x31, der(SEQUENCE, COMMON_NAME, der(0x0c, Buffer.from('node')))))
  const always = der(SEQUENCE, der(0x17, Buffer.from('700101000000Z')), der(0x18, Buffer.from('99991231235959Z')))
  const body = der(SEQUENCE, serial, ED25519, name, always, name, publicKey.export({ type: 'spki', format: 'der' }))
  const certificate = der(SEQUENCE, body, ED25519, der(0x03, Buffer.of(0), sign(null, body, privateKey)))
  const lines = certificate.toString('base64').replace(/.{1,64}/g, '$&\n')
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`
}

/** One DER value, of under 256 bytes. */
function der(tag: number, ...content: Buffer[]): Buffer {
  const bytes = Buffer.concat(content)
  const length = bytes.length < 128 ? [bytes.length] : [0x81, bytes.length]
  return Buffer.concat([Buffer.of(tag, ...length), bytes])
}
