import { spawnSync } from 'node:child_process'
import { existsSync, realpathSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { ShoalError } from '@shoal/protocol'
import type { SimulationOptions } from '../simulate.ts'
import type { World } from '../world.ts'

export interface Script {
  options: SimulationOptions
  run(world: World): unknown
}

/** An error from a user's module, with the line of that module on which it arose. */
export function blameScript(file: string, thrown: unknown): ShoalError {
  const { message = String(thrown), stack = '' } = thrown instanceof Error ? thrown : {}
  const path = realpathSync(file)
  const lineIn = (text: string): string | undefined =>
    [pathToFileURL(path).href, path].map(name => /^\d+/.exec(text.split(`${name}:`)[1] ?? '')?.[0]).find(Boolean)
  let line = lineIn(stack)
  // An import that fails to parse says nothing of where.
  if (!line && thrown instanceof SyntaxError)
    line = lineIn(spawnSync(process.execPath, ['--check', path], { encoding: 'utf8' }).stderr)
  return new ShoalError('INVALID_DATA', `${file}${line ? `, line ${line}` : ''}: ${message}`, { cause: thrown })
}

/** Loads a module whose default export is a script for `simulate`, and which may export its `options`. */
export async function loadScript(file: string): Promise<Script> {
  if (!existsSync(file)) throw new ShoalError('INVALID_DATA', `${file} does not exist. Check the path.`)
  let exports: { default?: unknown; options?: SimulationOptions }
  try {
    exports = await import(pathToFileURL(file).href)
  } catch (error) {
    throw blameScript(file, error)
  }
  if (typeof exports.default !== 'function') {
    throw new ShoalError(
      'INVALID_DATA',
      `${file}, line 1: nothing to run. Write "export default async world => { ... }".`,
    )
  }
  return { options: exports.options ?? {}, run: exports.default as Script['run'] }
}
