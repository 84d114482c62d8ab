// Real nodes in the test's own process, on a mesh of their own. They close when the test ends.
import { join } from 'node:path'
import { createNode } from '@shoal/node'
import { createStore } from '@shoal/store'
import { onTestFinished, vi } from 'vitest'
import { sandbox } from './processes.ts'

export const range = (length: number, from = 0) => Array.from({ length }, (_, i) => from + i)

export const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 40_000, interval: 5 }) as Promise<unknown>

export function mesh(defaults = {}) {
  const box = sandbox()
  /** Every loss and error that any of the nodes reported. */
  const problems: any[] = []
  const adopt = <T extends { on: any; close: any }>(member: T) => {
    member.on('loss', loss => problems.push(loss))
    member.on('error', error => problems.push(error))
    onTestFinished(() => member.close({ timeout: 1000 }))
    return member
  }
  return {
    box,
    problems,
    node: async (options = {}) => adopt(await createNode({ home: box.home, ...defaults, ...options })),
    store: async (options = {}) =>
      adopt(await createStore({ home: box.home, dir: join(box.dir, 'store'), ...defaults, ...options })),
  }
}

/** Subscribes, and keeps the events. */
export async function collect(node, pattern: string, options = {}) {
  const events: any[] = []
  const subscription = await node.subscribe(pattern, event => void events.push(event), options)
  return { events, subscription, data: () => events.map(event => event.data) }
}
