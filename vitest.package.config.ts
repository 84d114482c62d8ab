import { defineConfig } from 'vitest/config'

/** The tests that install the package, and so need the npm registry. */
export default defineConfig({ test: { include: ['test/package/*.test.ts'] } })
