import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT } from '../processes.ts'

/** What the package manager that runs these tests has put in the environment would steer npm. */
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter(
      name =>
        /^(npm_(?!config_(registry|cache|userconfig)$)|pnpm_|node_path$)/i.test(name) && name !== name.toUpperCase(),
    )
    .map(name => [name, undefined]),
)

export async function run(box, cwd, command, ...args) {
  const result = await box.spawn(command, args, { cwd, env }).exited
  expect(result.code, `${command} ${args.join(' ')}\n${result.stdout}\n${result.stderr}`).toBe(0)
  return result.stdout
}

export async function pack(box) {
  const packed = await run(box, ROOT, 'npm', 'pack', '--silent', '--pack-destination', box.dir)
  return join(box.dir, packed.trim().split('\n').at(-1))
}
