import { defineConfig } from 'vitest/config'
import all from './vitest.config.ts'

/** The tests that run this tree beside the release. Building that needs the git history and the npm registry. */
export default defineConfig({
  test: {
    include: ['test/release/*.test.ts'],
    globalSetup: ['test/release/release.ts'],
    maxWorkers: all.test?.maxWorkers,
    testTimeout: 600_000,
  },
})
