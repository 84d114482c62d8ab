import { createNode } from '@shoal/node'
import { createStore } from '@shoal/store'
import { onTestFinished } from 'vitest'
import type { Child, Sandbox } from '../processes.ts'

/** A node in the test's own process, in the sandbox's mesh. */
export async function embedded(box: Sandbox, options = {}) {
  const node = await createNode({ home: box.home, ...options })
  onTestFinished(() => node.close())
  return node
}

export async function embeddedStore(box: Sandbox, options = {}) {
  const store = await createStore({ home: box.home, dir: `${box.dir}/embedded-store`, name: 'keeper', ...options })
  onTestFinished(() => store.close())
  return store
}

/** Starts a long-running verb, and waits until it serves. */
export async function serving(box: Sandbox, args: string[], options = {}): Promise<Child> {
  const child = box.cli(args, options)
  await child.ready()
  return child
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map(line => JSON.parse(line))
}

/** For `expect.poll`, on a busy machine. */
export const PATIENTLY = { timeout: 30_000 }
