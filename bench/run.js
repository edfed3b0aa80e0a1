import { availableParallelism, cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { measureDiff } from './diff.js'
import {
  COUNTS,
  INSTRUCTIONS_HEADING,
  measureInstructions,
  profileInstructions,
} from './instructions.js'
import { generator } from './load.js'
import { measureMemory } from './memory.js'
import { profile } from './profile.js'
import { measureRelations } from './relations.js'
import { HEADING } from './report.js'
import { SCENARIOS, measureThroughput } from './throughput.js'
import { measureCan, measureGrowth, measureImport, measureStart } from './timings.js'

const FULL = { rounds: 13, seconds: 3, warmUp: 5 }
const SHORT = { rounds: 3, seconds: 1, warmUp: 2 }

const { values, positionals } = parseArgs({
  options: {
    short: { type: 'boolean' },
    rounds: { type: 'string' },
    seconds: { type: 'string' },
    profile: { type: 'boolean' },
  },
  allowPositionals: true,
})
const defaults = values.short ? SHORT : FULL
const settings = {
  ...defaults,
  rounds: Number(values.rounds ?? defaults.rounds),
  seconds: Number(values.seconds ?? defaults.seconds),
}

/** A part for each scenario. `heading` is that of the table which it adds rows to. */
function partsOf(scenarios, prefix, heading, run) {
  return Object.fromEntries(
    Object.entries(scenarios).map(([name, scenario]) => [
      prefix + name,
      { heading, run: () => run(scenario, settings) },
    ]),
  )
}

const measurements = {
  ...partsOf(SCENARIOS, '', HEADING, measureThroughput),
  can: { heading: HEADING, run: measureCan },
  import: { heading: HEADING, run: measureImport },
  start: { heading: HEADING, run: measureStart },
  growth: { heading: HEADING, run: measureGrowth },
  relations: { heading: HEADING, run: measureRelations },
  memory: { run: measureMemory },
  diff: { run: measureDiff },
  ...partsOf(COUNTS, 'count-', INSTRUCTIONS_HEADING, measureInstructions),
}
const profiles = {
  ...partsOf(SCENARIOS, '', undefined, profile),
  ...partsOf(COUNTS, 'count-', undefined, profileInstructions),
}
const parts = values.profile ? profiles : measurements

function chosenParts() {
  const all = Object.keys(parts)
  const counts = all.filter((name) => name.startsWith('count-'))
  if (positionals.length > 0)
    return positionals.flatMap((name) => (name === 'count' ? counts : name))
  // A count cannot be shortened, and needs no quiet machine.
  return values.short ? all.filter((name) => !counts.includes(name)) : all
}

const chosen = chosenParts()
if (chosen.some((name) => !(name in parts)) || !(settings.rounds >= 1 && settings.seconds >= 1)) {
  const names = [...Object.keys(parts), 'count'].join(' ')
  console.error(
    `Usage: npm run bench -- [--short] [--rounds 13] [--seconds 2] [--profile] [${names}]`,
  )
  process.exit(2)
}
console.log(
  `Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0].model}, ${generator}`,
)
if (!values.profile) console.log(`${settings.rounds} rounds of ${settings.seconds} s`)

let lastHeading
for (const name of chosen) {
  const { heading, run } = parts[name]
  if (heading !== undefined && heading !== lastHeading) console.log(`\n${heading}`)
  lastHeading = heading
  try {
    await run(settings)
  } catch (error) {
    // One failure should not cost the rest of a long run.
    console.error(`The part "${name}" failed.`, error)
    process.exitCode = 1
  }
}
// A part that failed may have left a connection open.
process.exit()
