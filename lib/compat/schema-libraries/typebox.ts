import { SchemaMistake } from '../../errors/schema-mistake.js'
import { isRecord } from '../../options/checks.js'
import { codecOf, copyWith, isVersion1, KIND, kindOf } from '../typebox-keys.js'
import { withKind, withModifiersOf } from '../typebox-keys.js'
import type { Json } from './library.js'
import { keywordsWithin } from './restriction-keywords.js'

// TypeBox's builders make schemas anew, and of two that they merge they keep one. What they do keep is
// each member of a union. So a restricted schema becomes a union of itself and a witness: a member that
// no value fits, and that names the restriction. Analysis takes the witness out again.

const MARK = 'x-gatehouse-mark-'
const WITNESS = `${MARK}witness-`

/** The kinds that `Type.TemplateLiteral` and `Type.Uppercase` of @sinclair/typebox make something else of. */
const TEXT_PARTS = /^(?:String|Number|Integer|BigInt|Boolean|Literal|TemplateLiteral)$/

/** What `Type.TemplateLiteral` of typebox 1.x makes of a restricted part. */
const CONSUMED_PART = '((?!)|(?!))'

function witnessKeys(keywords: Json): string[] {
  return Object.keys(keywords).map((key) => key.replace(MARK, WITNESS))
}

/** For @sinclair/typebox. A template refuses the witness, and other builders keep it. */
export function witnessedLeaf<T extends object>(schema: T, keywords: Json): T {
  if (!TEXT_PARTS.test(String((schema as Json & { [KIND]?: string })[KIND]))) return schema
  const names = Object.fromEntries(witnessKeys(keywords).map((key) => [key, true]))
  const witness = { not: {}, ...names, [KIND]: 'Never' }
  return withModifiersOf(schema, { anyOf: [schema, witness], [KIND]: 'Union' }) as T
}

/** In typebox 1.x an object wins every merge with another kind, and two objects keep the properties of both. */
function witnessObject(keywords: Json, others: Json = {}): object {
  const required = witnessKeys(keywords)
  const properties = { ...others, ...Object.fromEntries(required.map((key) => [key, { not: {} }])) }
  return withKind({ type: 'object', required, properties }, 'Object')
}

/** The names that `Type.Pick` could find in a schema. */
function namesIn(schema: unknown): string[] {
  if (!isRecord(schema)) return []
  const { properties, anyOf = [], allOf = [], $defs, $ref } = schema
  const target = isRecord($defs) ? $defs[String($ref)] : undefined
  const inner = [anyOf, allOf, target].flat().flatMap(namesIn)
  return [...Object.keys(isRecord(properties) ? properties : {}), ...inner]
}

/**
 * For typebox 1.x. `onMerge` is called whenever TypeBox evaluates the result. That is the only trace of
 * a merge of two lists that hold it, which gives `Type.Never`.
 */
export function witnessed<T extends object>(schema: T, keywords: Json, onMerge: () => void): T {
  if (!isVersion1(schema as Json)) return schema
  // An Unsafe changes no intersection, but nothing counts as a subtype of one. So a list of plain
  // objects never stands in for a list of these.
  const brand = Object.defineProperty({ ...keywords }, '~unsafe', {
    configurable: true,
    get() {
      onMerge()
      return null
    },
  })
  // TypeBox compares the two brands with each other, whatever the schema is.
  const branded = withKind({ allOf: [brand, brand, schema] }, 'Intersect')
  // Of a union, `Type.Pick` keeps the properties that every member has.
  const within = witnessObject(keywordsWithin(keywords))
  const names = namesIn(schema).filter((name) => !name.startsWith(WITNESS))
  const witness = witnessObject(keywords, Object.fromEntries(names.map((name) => [name, within])))
  const union = withModifiersOf(schema, withKind({ anyOf: [branded, witness] }, 'Union'))
  // For a spread of its properties, which its type allows.
  if ('properties' in schema)
    Object.defineProperty(union, 'properties', { value: schema.properties, configurable: true })
  return union as T
}

/** The keywords that a schema is the witness of. */
function testimonyOf(schema: unknown): string[] {
  if (!isRecord(schema)) return []
  const keys = Object.keys(isRecord(schema.properties) ? schema.properties : schema)
  return keys.filter((key) => key.startsWith(WITNESS)).map((key) => key.replace(WITNESS, MARK))
}

function withKeywords(schema: unknown, keys: readonly string[]): unknown {
  if (!isRecord(schema)) return schema
  return keys.reduce((copy, key) => (key in copy ? copy : copyWith(copy, key, true)), schema)
}

/** The schema without its witnesses, and with their keywords on what is left. */
export function withoutWitnesses(schema: Json): Json {
  const given: readonly unknown[] = Array.isArray(schema.anyOf) ? schema.anyOf : []
  const keys = given.flatMap(testimonyOf)
  const members = given.filter((one) => testimonyOf(one).length === 0)
  if (keys.length > 0 ? members.length === 0 : testimonyOf(schema).length > 0) {
    throw new SchemaMistake(
      'is a Restricted() schema that TypeBox merged with one of another type. Declare the property once.',
    )
  }
  if (typeof schema.pattern === 'string' && schema.pattern.includes(CONSUMED_PART)) {
    throw new SchemaMistake(
      'is a template with a Restricted() part, and loses the restriction. Wrap the whole template.',
    )
  }
  if (keys.length === 0) return schema
  const { anyOf: _members, properties: _own, ...others } = Object.getOwnPropertyDescriptors(schema)
  // The parts of an intersection cannot each have a codec.
  const keyword = members.length === 1 && codecOf(schema) === undefined ? 'allOf' : 'anyOf'
  return Object.defineProperties(
    { [keyword]: members.map((one) => withKeywords(one, keys)) },
    others,
  )
}

/** Whether it is of a kind that typebox 1.x may give in place of the schemas that it merges. */
export function mayStandForMerged(schema: object): 'anything' | 'nothing' | undefined {
  if (!isVersion1(schema as Json)) return undefined
  const kind = kindOf(schema)
  if (kind === 'Never') return 'nothing'
  return kind === 'Any' || kind === 'Unknown' ? 'anything' : undefined
}

/** An equal schema that takes no other's place in a merge. */
export function unabsorbing<T extends object>(schema: T): T {
  if (mayStandForMerged(schema) !== 'anything') return schema
  const { '~kind': _kind, ...others } = Object.getOwnPropertyDescriptors(schema as Json)
  return Object.defineProperties({}, others) as T
}
