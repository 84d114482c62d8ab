import { defaultExclude, defineConfig } from 'vitest/config'
import all from './vitest.config.ts'

/** The end-to-end tests that CI runs a second time, on another version of Node. */
export default defineConfig({
  ...all,
  test: { ...all.test, include: ['test/*.test.ts', 'test/cli/{pub-sub,store,demo}.test.ts'], exclude: defaultExclude },
})
