// Counts the processor instructions of one request with Valgrind's callgrind. A busy machine does not change a count.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { ALLOWED, CREATE, FIND, HEALTH, LIST, hmacBearer } from './fixtures.js'
import { here, isInstalled } from './processes.js'

const WARM_UP = 40_000
const COUNTED = 12_000
/**
 * One thread, fixed seeds and a young generation of one size make V8 do the same each time. Pretenuring is decided by
 * what happens to be alive at one collection, and can double the count of either server.
 */
const STEADY_ENGINE = [
  '--predictable',
  '--no-memory-reducer',
  '--no-allocation-site-pretenuring',
  '--hash-seed=1',
  '--random-seed=1',
  '--min-semi-space-size=16',
  '--max-semi-space-size=16',
]

const signed = (request) => ({
  ...request,
  headers: { ...request.headers, authorization: hmacBearer({ sub: 'ada', ...ALLOWED }) },
})

/** `least` is the target for Fastify's count over ours. Both are sent the same bytes. */
export const COUNTS = {
  get: { work: 'Guarded GET', request: signed(FIND), least: 0.94 },
  list: { work: 'Guarded list of 50 rows', request: signed(LIST), least: 1 },
  post: { work: 'Guarded POST of 1 kB', request: signed(CREATE), least: 0.95 },
  public: { work: 'Public plain route', request: HEALTH, least: 0.96 },
  unfiltered: {
    work: 'The list, with no output schema',
    request: signed({ ...LIST, path: '/unfiltered' }),
  },
}

/** V8's list of the code that it generated, as `[start, end, name]`, the newest first. */
function readCodeMap(file) {
  const entries = readFileSync(file, 'utf8').matchAll(/^(?:0x)?(\w+) (\w+) (.*)$/gm)
  return Array.from(entries, ([, start, size, name]) => [
    parseInt(start, 16),
    parseInt(start, 16) + parseInt(size, 16),
    name.replace(/\S*\//, ''),
  ]).reverse()
}

/** The instructions for one request in each function itself, without those that it calls. */
function countsByFunction(dump, codeMap) {
  const counts = new Map()
  let symbol
  let code
  let isCall = false
  for (const line of dump.split('\n')) {
    if (line.startsWith('fn=')) symbol = line.slice(3).replace(/'\d+$/, '')
    if (line.startsWith('0x') && !isCall) {
      const [address, count = 0] = line.split(' ').map(Number)
      const holdsIt = ([start, end]) => address >= start && address < end
      const isGenerated = symbol.startsWith('0x')
      if (isGenerated && !(code && holdsIt(code))) code = codeMap.find(holdsIt)
      const name = isGenerated ? (code?.[2] ?? 'unnamed code') : symbol
      counts.set(name, (counts.get(name) ?? 0) + count / COUNTED)
    }
    isCall = line.startsWith('calls=')
  }
  return counts
}

/** Gives the instructions of one request to a server of servers/: the `total`, and the same `byFunction`. */
export async function count(server, request) {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-count-'))
  const callgrind = [
    '--tool=callgrind',
    '--quiet',
    '--instr-atstart=no',
    '--zero-before=uv_loadavg',
    '--dump-before=uv_uptime',
    '--dump-instr=yes',
    '--dump-line=no',
    '--compress-pos=no',
    '--compress-strings=no',
    '--callgrind-out-file=counts',
  ]
  const job = JSON.stringify({ server, request, warmUp: WARM_UP, counted: COUNTED })
  const node = [process.execPath, ...STEADY_ENGINE, '--perf-basic-prof', here('count-requests.js')]
  const child = spawn('valgrind', [...callgrind, ...node, job], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const codeMapFile = `/tmp/perf-${child.pid}.map`

  async function startCounting() {
    await once(child.stdout, 'data')
    const command = [`--pid=${child.pid}`, '--max-invoke-ms=0', 'instrumentation', 'on']
    await promisify(execFile)('vgdb', command)
    writeFileSync(join(folder, 'counting'), '')
  }

  async function end() {
    const [status] = await once(child, 'exit')
    if (status !== 0) throw new Error(`Counting ${request.path} on ${server} failed.`)
  }

  try {
    await Promise.all([startCounting(), end()])
    const dump = readFileSync(join(folder, 'counts.1'), 'utf8')
    return {
      total: Number(/^totals: (\d+)/m.exec(dump)[1]) / COUNTED,
      byFunction: countsByFunction(dump, readCodeMap(codeMapFile)),
    }
  } finally {
    child.kill('SIGKILL')
    rmSync(folder, { recursive: true })
    rmSync(codeMapFile, { force: true })
  }
}

const whole = (value) => Math.round(value).toLocaleString('en')

function countBoth({ request }) {
  return Promise.all([count('fastify', request), count('gatehouse', request)])
}

function hasValgrind() {
  if (isInstalled('valgrind')) return true
  console.error('Instructions were not counted. Install Valgrind.')
  return false
}

export async function measureInstructions(scenario) {
  if (!hasValgrind()) return
  const { work, least } = scenario
  const [plain, ours] = await countBoth(scenario)
  const ratio = plain.total / ours.total
  const verdict = ratio >= least ? 'met' : '**missed**'
  const target = least ? `≥ ${least.toFixed(2)}, ${verdict}` : 'none'
  console.log(
    `| ${work} | ${whole(plain.total)} | ${whole(ours.total)} | ${ratio.toFixed(3)} | ${target} |`,
  )
}

export const INSTRUCTIONS_HEADING =
  '| Work | Fastify | Ours | Ratio | Target |\n| --- | --- | --- | --- | --- |'

/** Prints the functions whose counts differ most between plain Fastify and the plugin. */
export async function profileInstructions(scenario) {
  if (!hasValgrind()) return
  const [plain, ours] = await countBoth(scenario)
  const names = new Set([...plain.byFunction.keys(), ...ours.byFunction.keys()])
  const extra = (name) => (ours.byFunction.get(name) ?? 0) - (plain.byFunction.get(name) ?? 0)
  console.log(`\n${scenario.work}: ${whole(ours.total)} instructions, beside ${whole(plain.total)}`)
  const largest = [...names].sort((a, b) => Math.abs(extra(b)) - Math.abs(extra(a))).slice(0, 50)
  for (const name of largest) console.log(`${whole(extra(name)).padStart(8)}  ${name}`)
}
