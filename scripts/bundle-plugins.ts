import { isBuiltin } from 'node:module'
import { join } from 'node:path'
import type { Plugin } from 'esbuild'
import { ROOT, SHARED_ERROR } from './layout.ts'

/** Build options that put Node's own in the place of each global that fake timers or another runtime replace. */
export const NODE_GLOBALS = {
  inject: [join(ROOT, 'src/real-time/globals.ts'), join(ROOT, 'src/broadcast-channel.ts')],
  // Injecting under the globals' own names makes esbuild declare some of them twice in a chunk.
  define: {
    setTimeout: 'realSetTimeout',
    clearTimeout: 'realClearTimeout',
    setInterval: 'realSetInterval',
    clearInterval: 'realClearInterval',
    setImmediate: 'realSetImmediate',
    clearImmediate: 'realClearImmediate',
    queueMicrotask: 'realQueueMicrotask',
    performance: 'realPerformance',
    'process.nextTick': 'realNextTick',
    'Date.now': 'realNow',
    BroadcastChannel: 'NodeBroadcastChannel',
  },
}

export const realTimePromises: Plugin = {
  name: 'real-time-promises',
  setup({ onResolve }) {
    onResolve({ filter: /^(node:)?timers\/promises$/ }, () => ({ path: join(ROOT, 'src/real-time/promises.ts') }))
  },
}

/** Both module formats load `ShoalError` from one file, so `instanceof` holds in a program that uses both. */
export const sharedError: Plugin = {
  name: 'shared-error',
  setup({ onResolve }) {
    onResolve({ filter: /\/error\.ts$/ }, ({ path, resolveDir }) =>
      join(resolveDir, path) === SHARED_ERROR ? { path: './error.cjs', external: true } : undefined,
    )
  },
}

/**
 * Turns a bundled library's `require` of one of Node's modules into an import. The usual way to give an ES module a
 * `require` needs `import.meta.url`, which is gone once a user's bundler has made CommonJS of it.
 */
export const importedBuiltins: Plugin = {
  name: 'imported-builtins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[a-z_:/0-9]+$/ }, ({ path, kind }) =>
      kind === 'require-call' && isBuiltin(path)
        ? { path: path.replace(/^node:/, ''), namespace: 'builtin' }
        : undefined,
    )
    onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `import builtin from 'node:${path}'; module.exports = builtin`,
    }))
  },
}

/** CommonJS cannot be split into chunks, so there an adapter gets the node and the store from the main entry point. */
export const throughIndex: Plugin = {
  name: 'through-index',
  setup({ onResolve }) {
    onResolve({ filter: /^@shoal\/(node|store)$/ }, () => ({ path: './index.cjs', external: true }))
  },
}
