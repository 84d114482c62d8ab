import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build, type OutputFile } from 'esbuild'
import { NODE_GLOBALS, importedBuiltins, realTimePromises, sharedError, throughIndex } from './bundle-plugins.ts'
import { ADAPTERS, DIST, EXTERNAL, LIBRARIES, PAGES, PROGRAMS, ROOT, SHARED_ERROR } from './layout.ts'

const SHARED = { absWorkingDir: ROOT, outdir: DIST, bundle: true, format: 'esm', metafile: true, write: false } as const
const FOR_NODE = { ...SHARED, ...NODE_GLOBALS, platform: 'node' as const, target: 'node20.19', external: EXTERNAL }
const COMMONJS = {
  ...FOR_NODE,
  format: 'cjs' as const,
  outExtension: { '.js': '.cjs' },
  // Jest runs no `import()` without a flag.
  supported: { 'dynamic-import': false },
  // As ES modules are.
  banner: { js: "'use strict';" },
}
const PLUGINS = [realTimePromises, sharedError]

/** Writes the JavaScript and the dashboard's page to dist/, and returns the files that went into them. */
export async function bundleCode(): Promise<string[]> {
  const results = await Promise.all([
    // Splitting gives the entry points one copy of what they share.
    build({
      ...FOR_NODE,
      entryPoints: { ...LIBRARIES, ...ADAPTERS, ...PROGRAMS },
      splitting: true,
      plugins: [...PLUGINS, importedBuiltins],
    }),
    build({ ...COMMONJS, entryPoints: LIBRARIES, plugins: PLUGINS }),
    build({ ...COMMONJS, entryPoints: ADAPTERS, plugins: [...PLUGINS, throughIndex] }),
    build({ ...COMMONJS, entryPoints: { error: SHARED_ERROR }, inject: [], define: {} }),
    build({ ...SHARED, entryPoints: PAGES, target: 'es2022', minify: true, loader: { '.html': 'copy' } }),
  ])
  const outputs = results.flatMap(result => result.outputFiles)
  outputs.forEach(replace)
  removeStaleChunks(new Set(outputs.map(output => output.path)))
  return results
    .flatMap(result => Object.values(result.metafile.outputs))
    .flatMap(output => Object.entries(output.inputs))
    .filter(([, input]) => input.bytesInOutput > 0)
    .map(([path]) => join(ROOT, path))
}

/** A process that is starting from dist/ meanwhile never reads half a file. */
function replace({ path, contents, text }: OutputFile): void {
  if (existsSync(path) && readFileSync(path).equals(contents)) return
  mkdirSync(dirname(path), { recursive: true })
  const draft = `${path}.${process.pid}`
  writeFileSync(draft, contents, { mode: text.startsWith('#!') ? 0o755 : 0o644 })
  renameSync(draft, path)
}

function removeStaleChunks(current: ReadonlySet<string>): void {
  for (const name of readdirSync(DIST)) {
    const path = join(DIST, name)
    if (/\.c?js$/.test(name) && !current.has(path)) rmSync(path, { force: true })
  }
}
