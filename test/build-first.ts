import { bundleCode } from '../scripts/bundle-code.ts'

/** The tests that start processes run dist/, so it must match the source. */
export async function setup() {
  await bundleCode()
}
