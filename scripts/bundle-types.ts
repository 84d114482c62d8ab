import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { rollup } from 'rollup'
import { dts } from 'rollup-plugin-dts'
import { ADAPTERS, DIST, EXTERNAL, LIBRARIES, ROOT } from './layout.ts'

/** Writes declarations for each entry point in both module formats, with the types of bundled libraries copied in. */
export async function bundleTypes(): Promise<void> {
  for (const name of readdirSync(DIST)) if (/\.d\.c?ts$/.test(name)) rmSync(join(DIST, name))
  const bundle = await rollup({
    input: { ...LIBRARIES, ...ADAPTERS },
    external: id => id.startsWith('node:') || EXTERNAL.includes(id),
    // The packages are linked into each other's `node_modules`. Unless links are followed, each path is compiled anew.
    plugins: [
      dts({
        respectExternal: true,
        tsconfig: join(ROOT, 'tsconfig.json'),
        compilerOptions: { preserveSymlinks: false },
      }),
    ],
    onwarn(warning) {
      if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message)
    },
  })
  // Handles are `AsyncDisposable`, which a project's own `lib` may lack.
  const banner = '/// <reference lib="esnext.disposable" />'
  for (const ending of ['d.ts', 'd.cts']) {
    const names = { entryFileNames: `[name].${ending}`, chunkFileNames: `types-[hash].${ending}` }
    await bundle.write({ dir: DIST, format: 'es', banner, ...names })
  }
  await bundle.close()
}
