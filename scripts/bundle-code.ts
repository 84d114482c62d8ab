import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build, type OutputFile } from 'esbuild'
import { DIST, EXTERNAL, LIBRARIES, PAGES, PROGRAMS, ROOT } from './layout.ts'

// Bundled CommonJS libraries call `require` for Node's own modules.
const REQUIRE =
  "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);"

const SHARED = { absWorkingDir: ROOT, outdir: DIST, bundle: true, format: 'esm', metafile: true, write: false } as const

/** Writes the JavaScript and the dashboard's page to dist/, and returns the files that went into them. */
export async function bundleCode(): Promise<string[]> {
  const results = await Promise.all([
    // Splitting gives the entry points one copy of what they share, so `instanceof ShoalError` holds across them.
    build({
      ...SHARED,
      entryPoints: { ...LIBRARIES, ...PROGRAMS },
      platform: 'node',
      target: 'node20.19',
      splitting: true,
      external: EXTERNAL,
      banner: { js: REQUIRE },
    }),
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
    if (name.endsWith('.js') && !current.has(path)) rmSync(path, { force: true })
  }
}
