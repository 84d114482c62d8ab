import { defaultExclude, defineConfig } from 'vitest/config'
import all from './vitest.config.ts'

/** Real stores under long faults. The simulator has the same cases in the main suite, where they cost no waiting. */
export default defineConfig({
  ...all,
  test: { ...all.test, include: ['test/faults/*.test.ts'], exclude: defaultExclude, testTimeout: 120_000 },
})
