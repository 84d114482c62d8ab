import { availableParallelism } from 'node:os'
import { defaultExclude, defineConfig } from 'vitest/config'

/** These spend most of their time starting processes or waiting out real timeouts. `test:slow` runs them. */
export const SLOW = [
  'test/faults/*.test.ts',
  'test/examples/*.test.ts',
  'test/frameworks/{socket-io,socket-io-edges,nest}.test.ts',
  'test/network/*.test.ts',
  'test/gateway/{amqp-*,browsers}.test.ts',
  'test/cli/{why,stuck}.test.ts',
  'test/lifecycle.test.ts',
  'test/patterns/programs.test.ts',
  'test/sim/command.test.ts',
  'test/store/{takeover,sick-replica}.test.ts',
  'test/{store,patterns}/processes.test.ts',
]

export default defineConfig({
  test: {
    include: ['packages/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: [...defaultExclude, 'test/package/**', 'test/release/**', ...SLOW],
    globalSetup: ['test/build-first.ts'],
    // Much of an end-to-end test is waiting, so two files at once pay even on two cores.
    maxWorkers: Math.max(2, Math.floor(availableParallelism() / 2)),
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
})
