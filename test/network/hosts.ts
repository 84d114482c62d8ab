import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { createHost } from '../../packages/node/src/host/index.ts'

/** Waits for a condition, or for assertions to stop throwing. */
export function until(condition, timeout = 30_000, interval = 10) {
  return vi.waitFor(
    async () => {
      if ((await condition()) === false) throw new Error(`Still false: ${condition}`)
    },
    { timeout, interval },
  )
}

export function temporaryDirectory(finished = onTestFinished) {
  const directory = mkdtempSync(join(tmpdir(), 'shoal-network-'))
  finished(() => rmSync(directory, { recursive: true, force: true }))
  return directory
}

/** Records all that a network tells its listener. The test closes it when it ends. */
export function record(id, network, finished = onTestFinished) {
  const host = {
    id,
    network,
    contact: network.contact,
    address: network.address,
    frames: [],
    changes: [],
    problems: [],
    links: new Set(),
    texts: () => host.frames.map(frame => Buffer.from(frame.bytes).toString()),
    start: () =>
      network.start({
        frame: (lane, neighbour, bytes, shared) => host.frames.push({ lane, neighbour, bytes, shared }),
        linkUp(peer, dialled) {
          host.links.add(peer)
          host.changes.push({ up: peer, dialled })
        },
        linkDown(peer) {
          host.links.delete(peer)
          host.changes.push({ down: peer })
        },
        problem: (code, message) => host.problems.push({ code, message }),
      }),
  }
  finished(() => network.close())
  return host
}

/** A host in this process, with a home of its own unless one is given. */
export async function openHost(options = {}, finished = onTestFinished) {
  const { id, network } = await createHost({ ...options, home: options.home ?? temporaryDirectory(finished) })
  return record(id, network, finished)
}

export async function startHost(options = {}, finished = onTestFinished) {
  const host = await openHost(options, finished)
  await host.start()
  return host
}

/** Two linked hosts. The second dialled. */
export async function startPair(options = {}) {
  const home = temporaryDirectory()
  const a = await startHost({ home, ...options })
  const b = await startHost({ home, ...options })
  await until(() => a.links.has(b.id))
  return [a, b]
}

export const text = value => [Buffer.from(value)]
