import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { defaultExclude, defineConfig } from 'vitest/config'

const packages = fileURLToPath(new URL('packages', import.meta.url))

export default defineConfig({
  resolve: {
    alias: [
      { find: /^@shoal\/(\w+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: /^@shoal\/(\w+)\/(.+)$/, replacement: `${packages}/$1/src/$2` },
    ],
  },
  test: {
    include: ['packages/**/*.test.ts', 'test/**/*.test.ts'],
    exclude: [...defaultExclude, 'test/package/**', 'test/release/**', 'test/faults/**'],
    globalSetup: ['test/build-first.ts'],
    // Much of an end-to-end test is waiting, so two files at once pay even on two cores.
    maxWorkers: Math.max(2, Math.floor(availableParallelism() / 2)),
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
})
