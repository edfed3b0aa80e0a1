import type { Awaitable } from '../../async/awaitable.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { arktype } from './arktype.js'
import type { Json, Library } from './library.js'
import { areRestrictionsInUse } from './restriction-keywords.js'
import { converterOf } from './standard-schema.js'
import type { Side, StandardResult, StandardSchema } from './standard-schema.js'
import { valibot } from './valibot.js'
import { zod } from './zod.js'

const LIBRARIES: Partial<Record<string, Library>> = { zod, arktype, valibot }

const MISSING_CONVERTER: Partial<Record<string, string>> = {
  valibot: 'Wrap the whole schema in toStandardJsonSchema() from @valibot/to-json-schema.',
  zod: "Import z from 'zod', in version 4.2 or later, and not from 'zod/mini' or 'zod/v3'.",
}

const libraryOf = (schema: StandardSchema): Library | undefined =>
  LIBRARIES[schema['~standard'].vendor]

const whole = new WeakSet<StandardSchema>()

function checkNothingIsLost(schema: StandardSchema): void {
  if (!areRestrictionsInUse() || whole.has(schema)) return
  libraryOf(schema)?.checkNothingIsLost?.(schema as never)
  whole.add(schema)
}

export function jsonSchemaOf(schema: StandardSchema, side: Side): Json {
  const { vendor } = schema['~standard']
  const converter = converterOf(schema)
  if (typeof converter?.[side] !== 'function') {
    const fix = MISSING_CONVERTER[vendor] ?? 'Use a version or an adapter of it that does.'
    throw new SchemaMistake(`is a ${vendor} schema that gives no Standard JSON Schema. ${fix}`)
  }
  try {
    checkNothingIsLost(schema)
    const libraryOptions = libraryOf(schema)?.converterOptions?.(side)
    return converter[side]({ target: 'draft-2020-12', libraryOptions })
  } catch (error) {
    if (error instanceof SchemaMistake) throw error
    throw new SchemaMistake(
      `is a ${vendor} schema that cannot be written as JSON Schema: ${String(error)}`,
    )
  }
}

export function validateWith(schema: StandardSchema, value: unknown): Awaitable<StandardResult> {
  return (
    libraryOf(schema)?.validate?.(schema as never, value) ?? schema['~standard'].validate(value)
  )
}

/** A copy of a schema, with more keywords in its JSON Schema. */
export function annotated(schema: StandardSchema, keywords: Json): unknown {
  const own = libraryOf(schema)?.annotate?.(schema as never, keywords)
  if (own !== undefined) return own
  // Only a Standard Schema is left, so no library can use it and lose the keywords without a word.
  const converter = converterOf(schema)
  const { version, vendor } = schema['~standard']
  const validate = (value: unknown): Awaitable<StandardResult> => validateWith(schema, value)
  const side = (name: Side) => () => ({ ...jsonSchemaOf(schema, name), ...keywords })
  const jsonSchema = converter && { input: side('input'), output: side('output') }
  return { '~standard': { version, vendor, validate, jsonSchema } }
}

/** Like `annotated`, for keywords that a schema derived from the copy must not lose. */
export function lastinglyAnnotated(schema: StandardSchema, keywords: Json): unknown {
  const own = libraryOf(schema)?.annotateLastingly?.(schema as never, keywords)
  return own ?? annotated(schema, keywords)
}
