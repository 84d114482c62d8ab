import { copyFileSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { NODE, sandbox } from '../processes.ts'
import { folderFor } from './mixed-mesh.ts'
import { BUILDS, type Build } from './release.ts'

const EXAMPLES = join(BUILDS.release, 'examples')

function runOn(build: Build, name: string) {
  const box = sandbox()
  const folder = folderFor(box, build)
  for (const library of ['@opentelemetry', 'zod'])
    symlinkSync(join(BUILDS.release, 'node_modules', library), join(folder, 'node_modules', library), 'junction')
  box.write(join(build, 'package.json'), '{ "type": "module" }')
  copyFileSync(join(EXAMPLES, name), join(folder, name))
  return box.spawn(NODE, [join(folder, name)]).exited
}

test.for(readdirSync(EXAMPLES))("the release's %s prints the same on the current build", async name => {
  const [released, current] = await Promise.all([runOn('release', name), runOn('current', name)])
  expect(released).toMatchObject({ code: 0, stdout: expect.stringMatching(/./) })
  expect(current).toEqual(released)
})
