import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { rollup } from 'rollup'
import { dts } from 'rollup-plugin-dts'
import { DIST, EXTERNAL, LIBRARIES, ROOT } from './layout.ts'

/** Writes one declaration file for each library entry point, with the types of bundled libraries copied in. */
export async function bundleTypes(): Promise<void> {
  for (const name of readdirSync(DIST)) if (name.endsWith('.d.ts')) rmSync(join(DIST, name))
  const bundle = await rollup({
    input: LIBRARIES,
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
  await bundle.write({
    dir: DIST,
    format: 'es',
    banner,
    entryFileNames: '[name].d.ts',
    chunkFileNames: 'types-[hash].d.ts',
  })
  await bundle.close()
}
