// Runs the tests that need no browser, database or child process. Most of a test file's time goes on loading the
// package, so each processor gets one process, which runs many files.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { availableParallelism, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'
import { filesIn, importsOf } from './imports.js'

const SLOW_PACKAGES = [
  'node:child_process',
  'playwright-core',
  '@electric-sql/pglite',
  'better-sqlite3',
  'mysql2',
  'pg',
  'sql.js',
  'typescript',
  'esbuild',
]

function isSlow(file: string, seen = new Set<string>()): boolean {
  if (seen.has(file) || file.startsWith('lib')) return false
  seen.add(file)
  const { files, packages } = importsOf(file)
  const isSlowPackage = (name: string): boolean =>
    SLOW_PACKAGES.some((slow) => name === slow || name.startsWith(`${slow}/`))
  return packages.some(isSlowPackage) || files.some((imported) => isSlow(imported, seen))
}

function restricts(file: string, seen = new Set<string>()): boolean {
  if (seen.has(file) || file.startsWith('lib')) return false
  seen.add(file)
  if (readFileSync(file, 'utf8').includes('Restricted(')) return true
  return importsOf(file).files.some((imported) => restricts(imported, seen))
}

/** Runs the files in one process, and prints their output only if something failed. */
async function runTogether(files: readonly string[]): Promise<boolean> {
  const imports = files.map((file) => `import ${JSON.stringify(pathToFileURL(file))}`)
  // The time limit that a file sets is for that file alone.
  const tap = `import t from ${JSON.stringify(import.meta.resolve('tap'))}`
  // A file, because a process that a test forks would inherit `-e` and run every test again.
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-quick-'))
  const program = join(folder, 'tests.mjs')
  writeFileSync(program, [...imports, tap, 't.setTimeout(900_000)'].join('\n'))
  const child = spawn(process.execPath, ['--import=tsx', program], {
    env: { ...process.env, TAP_TIMEOUT: '900' },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const [output] = await Promise.all([text(child.stdout), once(child, 'close')])
  rmSync(folder, { recursive: true })
  const passed = child.exitCode === 0
  const shown = passed ? /^# \{ total.*/gm : /^ *not ok [^]*?^ *\.\.\.$|^# \{ total.*/gm
  console.log(`${files.length} files\n${output.match(shown)?.join('\n') ?? output}`)
  return passed
}

const quick = filesIn('test', '.test.ts').filter((file) => !isSlow(file))
// Once a process has called Restricted(), its applications are checked more strictly.
const restricting = quick.filter((file) => restricts(file))
const others = quick.filter((file) => !restricting.includes(file))
const count = Math.min(availableParallelism(), 4)
const shares = Array.from({ length: count }, (_, share) =>
  others.filter((_file, index) => index % count === share),
)
const passed = await Promise.all([...shares, restricting].map(runTogether))
process.exitCode = passed.includes(false) ? 1 : 0
