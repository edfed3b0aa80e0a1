// Node takes longer to find and link several hundred small files than to run them, so the package ships bundles.
// What two entry points share goes into a chunk, which leaves one copy of each class and of each module's state.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, type Plugin } from 'esbuild'
import { inFunctionScope } from './function-scope.js'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
/** The command starts this file by its path, so no import leads to it. */
const PROBE = './dist/lib/cli/probe.js'

type Targets = string | { readonly [name: string]: Targets }

function filesIn(targets: Targets): string[] {
  return typeof targets === 'string' ? [targets] : Object.values(targets).flatMap(filesIn)
}

/** The source files of the targets of `exports` or `bin`. */
function sourcesOf(targets: Targets): string[] {
  return [...new Set(filesIn(targets))]
    .filter((file) => file.endsWith('.js'))
    .map((file) => file.replace('./dist/', './').replace(/\.js$/, '.ts'))
}

/**
 * esbuild makes a chunk for each set of entry points that share a file, and counts each `import()` as an entry point.
 * What is loaded on demand comes after the main entry point anyway. Saying so keeps the main one in few pieces.
 */
const onDemandAfterMain: Plugin = {
  name: 'on-demand',
  setup(builder) {
    builder.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined
      return { namespace: 'on-demand', path: relative(ROOT, resolve(resolveDir, path)) }
    })
    builder.onLoad({ filter: /./, namespace: 'on-demand' }, ({ path }) => ({
      contents: `import './lib/index.js'\nexport * from ${JSON.stringify(`./${path}`)}`,
      resolveDir: ROOT,
    }))
  },
}

/**
 * The same goes for most entry points of `exports`: each is listed with one that its users load anyway. Otherwise
 * every few files would be a chunk. `/client` is left out, because a browser should get nothing that it does not need.
 */
const LOADED_AFTER: Readonly<Record<string, string>> = {
  'lib/policy/index.ts': 'lib/policy/browser.ts',
  'lib/adapters/drizzle.ts': 'lib/policy/index.ts',
  'lib/adapters/kysely.ts': 'lib/policy/index.ts',
  'lib/adapters/mongo.ts': 'lib/policy/index.ts',
  'lib/adapters/prisma.ts': 'lib/policy/index.ts',
  'lib/credentials/store/redis/index.ts': 'lib/policy/index.ts',
  'lib/schemes/oidc/index.ts': 'lib/index.ts',
  'lib/testing/index.ts': 'lib/index.ts',
}

const entriesAfterOthers: Plugin = {
  name: 'loaded-after',
  setup(builder) {
    builder.onLoad({ filter: /\.ts$/, namespace: 'file' }, ({ path }) => {
      const earlier = LOADED_AFTER[relative(ROOT, path).replaceAll(sep, '/')]
      if (earlier === undefined) return undefined
      const source = readFileSync(path, 'utf8')
      return {
        contents: `import ${JSON.stringify(resolve(ROOT, earlier))}\n${source}`,
        loader: 'ts',
      }
    })
  },
}

/**
 * esbuild turns a class that mentions itself into `var User = class _User`, which stack traces would show. Its option
 * `keepNames` is no cure: that adds a call to each closure that a request makes, and stops users' tree shaking.
 */
function withClassNames(code: string): string {
  const names = [...code.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name)
  if (names.length === 0) return code
  return code.replace(new RegExp(`\\b_(${names.join('|')})\\b`, 'g'), '$1')
}

/** The chunk that holds the plugin runs on every request. The others stay open to a bundler's tree shaking. */
function finished(code: string): string {
  const named = withClassNames(code)
  return code.includes('\n// lib/plugin.ts\n') ? inFunctionScope(named) : named
}

async function write(folder: string, entryPoints: string[], plugins: Plugin[]): Promise<void> {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    plugins,
    outbase: 'lib',
    outdir: resolve(folder, 'dist/lib'),
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'neutral',
    target: 'es2022',
    write: false,
  })
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, finished(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 })
  }
}

/** Writes the package's code to dist/ in `folder`. */
export async function bundle(folder: string): Promise<void> {
  const manifest = readFileSync(resolve(ROOT, 'package.json'), 'utf8')
  const { exports, bin } = JSON.parse(manifest) as { exports: Targets; bin: Targets }
  await write(folder, sourcesOf(exports), [onDemandAfterMain, entriesAfterOthers])
  // The command shares no state with an application, which may well use another copy of the package.
  await write(folder, sourcesOf({ bin, probe: PROBE }), [])
}
