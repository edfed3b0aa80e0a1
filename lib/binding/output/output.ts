import type { Awaitable } from '../../async/awaitable.js'
import { kindOf } from '../../compat/typebox-keys.js'
import { isRecord } from '../../options/checks.js'
import { atStart } from '../input/start-checks.js'
import type { FindSchema } from '../schema/analysis.js'
import { renamer, type Naming, type Rename } from '../schema/naming.js'
import { SharedSchemas, type SchemaUse } from '../schema/shared-schemas.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'
import { holdsBigInt, plainCopy } from './plain-copy.js'
import { compileSerializer, type Serializer } from '../generated/serializer.js'
import { analyseResult, hidesSomething, resultFilter, type ResultShapes } from './result-filter.js'
import type { Judge } from '../restrictions/hiding.js'

export interface OutputOptions {
  /** One schema, or one for each status. */
  readonly output: unknown
  /** The route's `schema.response`. */
  readonly response?: unknown
  /** The route's status for a success, where it is not 200. */
  readonly status?: number | undefined
  readonly naming: Naming | undefined
  readonly place: string
  readonly findSchema?: FindSchema
  /** Is told of keywords that are not checked. */
  readonly warn?: (message: string) => void
}

/** Gives what is sent for a result. `wasReturned` is false where the handler called `reply.send` itself. Without `judge`, nobody may read a restricted property. */
export type OutputFilter = (
  result: unknown,
  status?: number,
  wasReturned?: boolean,
  judge?: Judge,
) => Awaitable<unknown>

/** Gives the JSON text of what the filter would give. Nothing where it takes the filter to tell. */
export type OutputSerializer = (
  result: unknown,
  status: number,
  wasReturned: boolean,
) => string | undefined

export interface OutputShape extends ResultShapes {
  /** As in `200`, `4xx` or `default`. Nothing for an `output` that is one schema. */
  readonly status: string | undefined
}

const STATUS_KEY = /^(?:[2-5](?:\d\d|xx)|default)$/i
const analysed = new WeakMap<OutputOptions, OutputShape[]>()
const results = new SharedSchemas<ResultShapes>()

/** Nothing unless `output` has a schema for each status. */
function byStatus(output: unknown): [status: string, schema: unknown][] | undefined {
  if (!isRecord(output) || isStandardSchema(output) || kindOf(output) !== undefined)
    return undefined
  const keys = Object.keys(output)
  // By itself, `default` is also a keyword of JSON Schema.
  if (!keys.some((key) => /^\d/.test(key))) return undefined
  const stray = keys.find((key) => !STATUS_KEY.test(key))
  if (stray !== undefined)
    throw new SchemaMistake(
      `has "${stray}" among its statuses. Use those from 200 to 599, "4xx" or "default".`,
    )
  return keys.map((key) => [key.toLowerCase(), output[key]])
}

function ownShapes({ output, naming, findSchema, place, warn }: OutputOptions): OutputShape[] {
  const entries = atStart(place, 'output', () => byStatus(output)) ?? [[undefined, output] as const]
  return entries.map(([status, schema]) => {
    const where = status === undefined ? '' : `for ${status} `
    const tell = (text: string): void => warn?.(`${place}: the output ${where}${text}`)
    const use = { naming, variant: '', findSchema, warn: tell }
    const readAnew = (use: SchemaUse): ResultShapes =>
      analyseResult(schema, renamer(use.naming), use.findSchema, use.warn)
    const shapes = atStart(place, 'output', () => results.read(schema, use, readAnew), where)
    return { status, ...shapes }
  })
}

/** Nothing for an entry that only Fastify understands. It stays with Fastify's serializer. */
function responseShapes(
  schema: unknown,
  { naming, findSchema, place }: OutputOptions,
): ResultShapes | undefined {
  const analyse = (warn?: () => void): ResultShapes =>
    analyseResult(schema, renamer(naming), findSchema, warn)
  if (isStandardSchema(schema)) return atStart(place, 'output', analyse, 'in "schema.response" ')
  let isUnderstood = true
  try {
    const shapes = analyse(() => {
      isUnderstood = false
    })
    return isUnderstood && shapes.shape.kind !== 'any' ? shapes : undefined
  } catch (error) {
    if (error instanceof SchemaMistake) return undefined
    throw error
  }
}

/** The entries of `schema.response` for statuses that `output` does not speak for. */
function adoptedShapes(options: OutputOptions, own: readonly OutputShape[]): OutputShape[] {
  const isOneSchema = own[0]!.status === undefined
  const taken = isOneSchema
    ? [String(options.status ?? 200), '2xx', '3xx']
    : own.map(({ status }) => status)
  return Object.entries(isRecord(options.response) ? options.response : {}).flatMap(
    ([key, schema]) => {
      const status = key.toLowerCase()
      // "default" stays with Fastify, which also applies it to a success that has no entry.
      if (!STATUS_KEY.test(status) || status === 'default' || taken.includes(status)) return []
      const shapes = responseShapes(schema, options)
      return shapes ? [{ status, ...shapes }] : []
    },
  )
}

/** The shapes of a route's results: those of its `output`, and of the `schema.response` beside it. */
export function outputShapes(options: OutputOptions): readonly OutputShape[] {
  if (options.output === undefined) return []
  if (!analysed.has(options)) {
    const own = ownShapes(options)
    analysed.set(options, [...own, ...adoptedShapes(options, own)])
  }
  return analysed.get(options)!
}

/** The entries of `schema.response` that filter results as `output` does. */
export function adoptedResponses(options: OutputOptions): readonly OutputShape[] {
  const own = byStatus(options.output)?.map(([status]) => status) ?? []
  return outputShapes(options).filter(({ status }) => status !== undefined && !own.includes(status))
}

/** The status of a success where schemas by status have none for 200: the lowest that they have. */
export function impliedStatus(options: OutputOptions): number | undefined {
  const statuses = outputShapes(options).map(({ status }) => status)
  if (statuses.some((status) => [undefined, '200', '2xx'].includes(status))) return undefined
  const successes = statuses.map(Number).filter((status) => status < 300)
  return successes.length > 0 ? Math.min(...successes) : undefined
}

/** An error body that the handler sends itself is not what `output` describes. */
const isOwnError = (status: number, wasReturned: boolean): boolean => status >= 400 && !wasReturned

function declaredFor<T>(
  entries: ReadonlyMap<string | undefined, T>,
  status: number,
): T | undefined {
  return (
    entries.get(String(status)) ??
    entries.get(`${Math.floor(status / 100)}xx`) ??
    entries.get('default')
  )
}

function undeclaredFilter(
  rename: Rename | undefined,
  hasSerializer: boolean,
): OutputFilter | undefined {
  if (!rename && hasSerializer) return undefined
  return (result, status = 200, wasReturned = true) => {
    if (rename && !isOwnError(status, wasReturned)) return plainCopy(result, rename)
    // An application that gave BigInt a `toJSON` has chosen how it is sent.
    return !hasSerializer && holdsBigInt(result) && !('toJSON' in BigInt.prototype)
      ? plainCopy(result)
      : result
  }
}

/** Makes the function that copies what `output` declares of a result, under wire names. Nothing if there is no work. */
export function compileOutput(options: OutputOptions): OutputFilter | undefined {
  const { output, place } = options
  if (output === undefined)
    return undeclaredFilter(renamer(options.naming), options.response !== undefined)
  const filters = new Map(
    outputShapes(options).map((one) => [one.status, resultFilter(one, place)]),
  )
  const general = filters.get(undefined)
  const hasStatuses = general === undefined || filters.size > 1

  return (result, status = 200, wasReturned = true, judge) => {
    if (result === undefined) return undefined
    const declared = hasStatuses ? declaredFor(filters, status) : undefined
    if (declared) return declared(result, judge)
    if (isOwnError(status, wasReturned)) return result
    if (general) return general(result, judge)
    throw new Error(
      `${place} gave a result with the status ${status}, for which its output has no schema.`,
    )
  }
}

const LEFT_TO_FILTER: Serializer = () => undefined

/** The filter deals with a bigint, and reports any other fault. */
function stringifyUndeclared(result: unknown): string | undefined {
  try {
    return JSON.stringify(result)
  } catch {
    return undefined
  }
}

function serializerFor({ shape, taken }: OutputShape): Serializer {
  return taken !== undefined || hidesSomething(shape) ? LEFT_TO_FILTER : compileSerializer(shape)
}

/** Makes the function that writes a result straight to text. Its code is generated at the first call. */
export function outputSerializer(options: OutputOptions): OutputSerializer | undefined {
  if (options.output === undefined) return renamer(options.naming) ? undefined : stringifyUndeclared
  let serializers: Map<string | undefined, Serializer> | undefined
  let general: Serializer | undefined

  return (result, status, wasReturned) => {
    if (serializers === undefined) {
      serializers = new Map(outputShapes(options).map((one) => [one.status, serializerFor(one)]))
      general = serializers.get(undefined)
    }
    const hasStatuses = general === undefined || serializers.size > 1
    const declared = hasStatuses ? declaredFor(serializers, status) : undefined
    if (declared) return declared(result)
    return isOwnError(status, wasReturned) ? undefined : general?.(result)
  }
}
