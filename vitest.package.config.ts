import { defineConfig } from 'vitest/config'

/** The tests that install the package, and so need the npm registry. Each file packs it, which rewrites dist/. */
export default defineConfig({
  test: { include: ['test/package/*.test.ts'], fileParallelism: false, testTimeout: 300_000, hookTimeout: 300_000 },
})
