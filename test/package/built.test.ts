import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, readdirSync, realpathSync } from 'node:fs'
import { rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import { build } from 'esbuild'
import t from 'tap'
import { bundle } from '../../scripts/build-code.js'

// The other tests run on the source. These run on what the build makes of it, installed in a project.

const root = fileURLToPath(new URL('../..', import.meta.url))
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const project = realpathSync(mkdtempSync(join(tmpdir(), 'gatehouse-built-')))
const installed = join(project, 'node_modules/fastify-gatehouse')
t.teardown(() => rmSync(project, { recursive: true, force: true }))
t.setTimeout(180_000)

mkdirSync(installed, { recursive: true })
for (const name of readdirSync(join(root, 'node_modules'))) {
  if (name.startsWith('.') || name === manifest.name) continue
  symlinkSync(join(root, 'node_modules', name), join(project, 'node_modules', name), 'junction')
}
cpSync(join(root, 'package.json'), join(installed, 'package.json'))
cpSync(join(root, 'test/package/programs'), project, { recursive: true })
await bundle(installed)

async function node(...args: string[]) {
  // The test runner's own loaders would be inherited.
  const options = { cwd: project, env: { ...process.env, NODE_OPTIONS: '' } }
  return (await promisify(execFile)(process.execPath, args, options)).stdout
}

const SERVED = {
  byToken: { id: 'ann', saved: null },
  badFormat: 400,
  noToken: 401,
  noRole: 403,
  earlyIsListed: true,
  documented: true,
  filtered: [true, true],
  errorClasses: 1,
  oneAnonymous: true,
}

t.test('the entry points work together, with one copy of each class', async (t) => {
  t.strictSame(JSON.parse(await node('server.mjs')), SERVED)
})

t.test('a server works as CommonJS, and in a bundle of either format', async (t) => {
  const banner = {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url)",
  }
  for (const [outfile, options] of Object.entries({
    'required.cjs': { format: 'cjs' },
    'bundled.cjs': { format: 'cjs', bundle: true },
    'bundled.mjs': { format: 'esm', bundle: true, banner },
  } as const)) {
    const common = { absWorkingDir: project, platform: 'node', logLevel: 'error' } as const
    await build({ ...common, ...options, entryPoints: ['server.mjs'], outfile })
    t.strictSame(JSON.parse(await node(outfile)), SERVED, outfile)
  }
})

t.test('require() gives each entry point the exports of its source, by their names', async (t) => {
  const entries = Object.keys(manifest.exports)
    .filter((path) => path !== './package.json')
    .map((path) => manifest.name + path.slice(1))
  const namesIn = (module) =>
    Object.entries(module)
      .filter(([key]) => key !== '__esModule')
      .map(([key, value]) => `${key} ${typeof value === 'function' ? value.name : typeof value}`)
  const program = `JSON.stringify(${JSON.stringify(entries)}.map((name) => (${String(namesIn)})(require(name))))`
  const built = JSON.parse(await node('-p', program))
  for (const [index, entry] of entries.entries())
    t.strictSame(built[index], namesIn(await import(entry)), entry)
})

t.test('no class is renamed, and no function pays for keeping its name', async (t) => {
  const dist = join(installed, 'dist')
  const files = (readdirSync(dist, { recursive: true }) as string[]).filter((name) =>
    name.endsWith('.js'),
  )
  const code = files.map((name) => readFileSync(join(dist, name), 'utf8')).join('\n')
  t.match(code, /^var User = class User /m)
  t.same(code.match(/^var \w+ = class _\w+|^var \w+\d = class\b|\b__name\(/gm), null)
})

t.test("the plugin's chunk alone has its code inside a function", async (t) => {
  const chunks = join(installed, 'dist/lib/chunks')
  const wrapped = readdirSync(chunks)
    .map((name) => readFileSync(join(chunks, name), 'utf8'))
    .filter((code) => /^const \{ .* \} = \(\(.*\) => \{$/m.test(code))
  t.equal(wrapped.length, 1)
  t.match(wrapped[0], 'function installGuard(')
})

t.test('a dependency is loaded only when it is needed', async (t) => {
  const { imported, bare, withBearer } = JSON.parse(await node('loaded.mjs'))
  const packagesOf = (urls: string[]) =>
    [...new Set(urls.map((url) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)![1]))].sort()
  // Fastify loads this one too.
  const added = packagesOf(imported).filter((name) => name !== 'secure-json-parse')
  t.same(added, ['fastify-gatehouse', 'fastify-plugin'])
  t.ok(imported.length < 12, `${imported.length} files`)

  const unused = /jwt|@fastify\/cookie|busboy|complete-document|cookie-scheme|published-keys/
  t.same(
    [...imported, ...bare].filter((url) => unused.test(url.split('/node_modules/').at(-1))),
    [],
  )
  const ofTypeBox = bare.filter((url) => url.includes('@sinclair/typebox'))
  t.same(
    ofTypeBox.map((url) => url.split('/').at(-2)),
    ['registry', 'registry', 'registry'],
    "only TypeBox's registries",
  )
  t.ok(packagesOf(withBearer).includes('fast-jwt'))
  t.notOk(packagesOf(withBearer).includes('@fastify/jwt'))
  t.notOk(packagesOf(withBearer).includes('@fastify/cookie'))
})

t.test('the command lists the routes of an application', async (t) => {
  writeFileSync(
    join(project, 'app.mjs'),
    `import Fastify from 'fastify'
    import gatehouse from 'fastify-gatehouse'
    export default () => Fastify().register(gatehouse).get('/open', () => 1)`,
  )
  const bin = join(installed, manifest.bin.gatehouse)
  t.match(readFileSync(bin, 'utf8'), /^#!\/usr\/bin\/env node\n/)
  t.match(await node(bin, 'routes', 'app.mjs'), /GET.* \/open/)
})

// For a browser, esbuild fails on any import of Node's.
async function forBrowsers(contents: string, conditions: string[] = []) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: project },
    ...{ bundle: true, minify: true, format: 'iife', globalName: 'entry', write: false },
    conditions,
  })
  return outputFiles[0]!.text
}

t.test('/policy and /client run without Node and with eval forbidden', async (t) => {
  const program = `
    import { createAuthorizer, createPrincipal, me, where } from 'fastify-gatehouse/policy'
    export * as client from 'fastify-gatehouse/client'
    const { can } = createAuthorizer({ policies: { own: where({ ownerId: me.id }) } })
    export const answers = [7, 8].map((ownerId) => can(createPrincipal({ sub: '7' }), 'own', { ownerId }))`
  for (const conditions of [[], ['worker']]) {
    const script = `${await forBrowsers(program, conditions)}; entry.answers + ' ' + typeof entry.client.createAuthState`
    const result = runInNewContext(script, {}, { contextCodeGeneration: { strings: false } })
    t.equal(result, 'true,false function')
  }
})

t.test("a browser's bundle leaves out what is not imported", async (t) => {
  const code = await forBrowsers("export { role } from 'fastify-gatehouse/policy'")
  t.notMatch(code, /POLICY_CYCLE|SELECT|schemas\.microsoft/)
})
