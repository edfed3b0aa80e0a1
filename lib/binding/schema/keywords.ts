import { kindOf, unknownHiddenKey } from '../../compat/typebox-keys.js'
import { findKind } from '../../compat/typebox-registries.js'
import { isRecord } from '../../options/checks.js'
import { didYouMean } from '../../options/suggestion.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import type { Keywords } from './shape.js'
import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'

// In JSON Schema any object is a schema, and an unknown keyword means nothing. So `{ id: Type.Integer() }` would allow
// every value. This file tells a schema from what was only taken for one.

type Fits = (value: unknown) => boolean

const isText: Fits = (value) => typeof value === 'string'
const isFlag: Fits = (value) => typeof value === 'boolean'
const isSubschema: Fits = (value) => isFlag(value) || isRecord(value) || isStandardSchema(value)
const isNoSchema: Fits = (value) => !isLibrarySchema(value)
const each = (names: string, fits: Fits): [string, Fits][] =>
  names.split(' ').map((name) => [name, fits])

/** The keywords that say what a value is. One of these with a wrong value is never meant. */
const STRUCTURE = new Map([
  ...each('type', (value) => isText(value) || Array.isArray(value)),
  ...each('$ref', isText),
  ...each('anyOf oneOf allOf enum prefixItems', Array.isArray),
  ...each('properties patternProperties', isRecord),
  ...each('items', (value) => isSubschema(value) || Array.isArray(value)),
  ...each('not contains additionalItems unevaluatedItems', isSubschema),
  ...each('additionalProperties unevaluatedProperties', isSubschema),
  ...each('const', isNoSchema),
])

const KNOWN = new Map([
  ...STRUCTURE,
  ...each('required', Array.isArray),
  ...each('$defs definitions contentSchema', isRecord),
  ...each('pattern', (value) => isText(value) || value instanceof RegExp),
  ...each('$id $schema $comment $anchor title description summary format source flags', isText),
  ...each('contentEncoding contentMediaType', isText),
  ...each('nullable uniqueItems readOnly writeOnly deprecated', isFlag),
  ...each('default example examples errorMessage discriminator externalDocs xml', isNoSchema),
  // The values of these are checked where the limit is made.
  ...each('minimum maximum exclusiveMinimum exclusiveMaximum multipleOf', isNoSchema),
  ...each('minLength maxLength minItems maxItems minContains maxContains', isNoSchema),
  ...each('minProperties maxProperties minByteLength maxByteLength', isNoSchema),
  ...each('minimumTimestamp maximumTimestamp multipleOfTimestamp', isNoSchema),
  ...each('exclusiveMinimumTimestamp exclusiveMaximumTimestamp', isNoSchema),
])

// To ignore one of these would let through what the schema's author meant to refuse.
const UNSUPPORTED =
  'if dependencies dependentRequired dependentSchemas propertyNames $dynamicRef $recursiveRef'.split(
    ' ',
  )

const WRAP = 'Wrap properties in Type.Object({ … }).'

function isLibrarySchema(value: unknown): boolean {
  return isStandardSchema(value) || (isRecord(value) && kindOf(value) !== undefined)
}

export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value)
  // Another realm, such as a test runner's, has an Object.prototype of its own.
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

function looksLikeSchema(value: unknown): boolean {
  return isLibrarySchema(value) || (isRecord(value) && typeof value.type === 'string')
}

/** Refuses what is no schema, or has a keyword that cannot be enforced. Tells `warn` of keywords that may be notes. */
export function checkKeywords(schema: Keywords, warn: (text: string) => void): void {
  const kind = kindOf(schema)
  if (kind === undefined && !isPlainObject(schema))
    throw new SchemaMistake(
      'is an instance of a class, and not a schema. Use TypeBox, or a Standard Schema such as Zod.',
    )
  // TypeBox's builders copy a Standard Schema's members, but would not run its validation.
  const isCopied = Object.keys(schema).includes('~standard')
  const hidden = isCopied ? '~standard' : unknownHiddenKey(schema)
  if (hidden) throw new SchemaMistake(`uses "${hidden}", which is not supported.`)
  const unsupported = UNSUPPORTED.find((keyword) => schema[keyword] !== undefined)
  if (unsupported)
    throw new SchemaMistake(
      `uses "${unsupported}", which is not supported. Use a union or a record.`,
    )

  const given = Object.entries(schema).filter(([, value]) => value !== undefined)
  const isHandWritten = kind === undefined || kind === 'Unsafe'
  const saysNothing = kind === undefined && !given.some(([key]) => STRUCTURE.has(key))
  for (const [key, value] of given) {
    if (KNOWN.get(key)?.(value) || /^(?:x-|~)/.test(key)) continue
    if (saysNothing || (isHandWritten && looksLikeSchema(value))) {
      throw new SchemaMistake(
        `is not a schema: "${key}" is no JSON Schema keyword, or has the wrong kind of value. ${WRAP}`,
      )
    }
    if (STRUCTURE.has(key)) throw new SchemaMistake(`has a "${key}" that is not valid JSON Schema.`)
    // A kind that the application registered reads keywords of its own.
    if (kind !== undefined && findKind(kind)) continue
    const fix = KNOWN.has(key)
      ? ' Its value is of the wrong kind.'
      : didYouMean(key, [...KNOWN.keys()]) || ` If it is only a note, name it "x-${key}".`
    warn(`has the keyword "${key}", which is not checked.${fix}`)
  }
}

/** Refuses a keyword about contents where no array or object is there for it to apply to. */
export function refuseContentsWithoutType(schema: Keywords): void {
  const keyword =
    ['additionalProperties', 'unevaluatedProperties'].find((name) => isRecord(schema[name])) ??
    ['contains', 'patternProperties', 'additionalItems', 'unevaluatedItems'].find(
      (name) => schema[name] !== undefined,
    ) ??
    (schema.uniqueItems ? 'uniqueItems' : undefined)
  if (keyword)
    throw new SchemaMistake(`has "${keyword}" but no type. Put it on the array or the object.`)
}
