import type { FastifyInstance } from 'fastify'
import { MisuseError } from '../errors/misuse.js'
import type { PathRule } from './path-rules.js'
import type { RoutePlans } from './route-plans.js'
import { Stage } from './stage.js'
import { warn } from '../compat/warning.js'
import { outputShapes } from '../binding/output/output.js'
import { findOpenings } from '../binding/restrictions/openings.js'
import { holdsRestrictions } from '../binding/restrictions/properties.js'
import { areRestrictionsInUse } from '../compat/schema-libraries/restriction-keywords.js'
import type { Shape } from '../binding/schema/shape.js'
import type { StartWarnings } from './start-warnings.js'

interface RouteSchema {
  readonly place: string
  readonly option: 'input' | 'output'
  /** Which of several responses it is, as in "for 409 ". */
  readonly which: string
  /** The name of a value of the input. */
  readonly path: readonly string[]
  readonly shape: Shape
}

function schemasOf({ base: { place, definition } }: RoutePlans): RouteSchema[] {
  const schemas = definition.endpoint?.schemas
  if (schemas === undefined || definition.twin) return []
  return [
    ...schemas.binder.fields.map(({ name, shape }) => ({
      place,
      option: 'input' as const,
      which: '',
      path: [name],
      shape,
    })),
    ...outputShapes(schemas.outputOptions).map(({ status, shape }) => ({
      place,
      option: 'output' as const,
      which: status === undefined ? '' : `for ${status} `,
      path: [],
      shape,
    })),
  ]
}

const RESTRICTED_ELSEWHERE =
  'No route of this application has a restricted property, but this process has called Restricted().'

/** Looks at all routes together, for a schema that lets anything through where a restriction may have been. */
export function checkOpenings(
  entries: readonly { readonly plans: RoutePlans }[],
  warnings: StartWarnings,
): void {
  if (!areRestrictionsInUse()) return
  const schemas = entries.flatMap(({ plans }) => schemasOf(plans))
  const isRestricting = schemas.some(({ shape }) => holdsRestrictions(shape))
  const found = schemas.flatMap((schema) =>
    findOpenings(schema.shape, schema.path, isRestricting).map((one) => ({ ...schema, ...one })),
  )
  const mistakes = found.filter(({ stops }) => stops)
  if (mistakes.length > 0) {
    const code = mistakes[0]!.option === 'input' ? 'INVALID_INPUT_SCHEMA' : 'INVALID_OUTPUT_SCHEMA'
    const lines = mistakes.map(
      ({ place, option, which, text }) => `${place}: the ${option} ${which}${text}`,
    )
    // Fastify adds a HEAD route for each GET.
    const isTwin = (line: string): boolean =>
      line.startsWith('HEAD ') && lines.includes(line.replace('HEAD ', 'GET '))
    const shown = [...new Set(lines)].filter((line) => !isTwin(line))
    if (!isRestricting) shown.push(RESTRICTED_ELSEWHERE)
    throw new MisuseError(code, shown.join('\n'))
  }
  for (const { place, option, which, text } of found)
    warnings.add(
      'GATEHOUSE_OPEN_SCHEMA',
      place,
      `has an open schema: the ${option} ${which}${text}`,
    )
}

export function checkPatternsCoverRoutes(
  paths: readonly PathRule[],
  entries: readonly { readonly plans: RoutePlans }[],
  { log }: FastifyInstance,
): void {
  const reached = new Set<PathRule>()
  const named = new Set<PathRule>()
  for (const { plans } of entries) {
    const catchesAll = plans.shape[0]?.kind !== 'literal' || plans.shape.at(-1)?.kind === 'wildcard'
    for (const path of plans.paths) {
      reached.add(path)
      if (!catchesAll || !plans.conditional.includes(path)) named.add(path)
    }
  }
  const fix =
    'Check its spelling and method. A pattern is matched against the full path, prefixes included.'
  for (const path of paths) {
    const { layer, middleware, source } = path
    // The Infrastructure stage also runs where there is no route.
    if (named.has(path) || layer?.anonymous || middleware?.stage === Stage.Infrastructure) continue
    if (!reached.has(path)) {
      if (layer) throw new MisuseError('UNUSED_PATTERN', `${source} covers no route. ${fix}`)
      warn(log, 'GATEHOUSE_UNUSED_MIDDLEWARE', `${source} covers no route. ${fix}`)
    } else if (layer) {
      warn(
        log,
        'GATEHOUSE_CATCH_ALL_PATTERN',
        `${source} is reached only through a catch-all route. Check its spelling.`,
      )
    }
  }
}
