import { defaultExclude, defineConfig } from 'vitest/config'
import all, { SLOW } from './vitest.config.ts'

export default defineConfig({ test: { ...all.test, include: SLOW, exclude: defaultExclude, testTimeout: 120_000 } })
