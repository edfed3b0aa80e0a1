import { isVersion1, kindOf } from '../../compat/typebox-keys.js'
import { isRecord } from '../../options/checks.js'
import { compilePattern } from './constraints.js'
import { intersector, withTraits } from './intersection.js'
import { checkKeywords, refuseContentsWithoutType } from './keywords.js'
import {
  choiceOf,
  customKindOf,
  fileOf,
  limitTraits,
  scalarOf,
  traitsOf,
  unionOf,
} from './leaves.js'
import { jsonSchemaOf } from '../../compat/schema-libraries/libraries.js'
import { UNKNOWN_RESULT } from '../../compat/schema-libraries/library.js'
import { Links } from './links.js'
import type { Rename } from './naming.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { ANY, limitsOf, NO_VALUE, PLAIN } from './shape.js'
import type { Keywords, Property, Rest, Shape } from './shape.js'
import {
  isStandardSchema,
  type Side,
  type StandardSchema,
} from '../../compat/schema-libraries/standard-schema.js'
import { withoutWitnesses } from '../../compat/schema-libraries/typebox.js'
import { areRestrictionsInUse } from '../../compat/schema-libraries/restriction-keywords.js'
import { asInnerSelf } from '../restrictions/restriction.js'

/** Finds a schema by the `$id` that a reference names. */
export type FindSchema = (id: string) => unknown

export interface AnalysisOptions {
  /** Only a request has files, and may have a Standard Schema as one of its own properties. */
  readonly isRequest?: boolean
  /** The side of a Standard Schema to read. By default its input. */
  readonly side?: Side
  /** Is told of keywords that are not checked, in words that follow "the input". */
  readonly warn?: ((text: string) => void) | undefined
}

/** What holds for a schema because of those around it. */
interface Scope {
  readonly find: (id: string) => Shape | undefined
  /** Whether it is within a Standard Schema. */
  readonly delegated: boolean
}

const OUTERMOST: Scope = { find: () => undefined, delegated: false }
/** What is left of the reference `#`. */
const SELF = ''
// TypeBox's patterns for any string key miss keys with a line break.
const ANY_KEY = ['^(.*)$', '^.*$']

/** Reads a schema once, at start. Throws a `SchemaMistake` whose message starts with the path at fault. */
export function analyse(
  root: unknown,
  rename: Rename | undefined,
  findSchema?: FindSchema,
  { isRequest = false, side = 'input', warn }: AnalysisOptions = {},
): Shape {
  const links = new Links()
  const named = new Map<string, Shape>()
  const intersect = intersector((id, find) => links.defer(id, find))
  const here = (text: string): string =>
    links.path.length > 0 ? `at "${links.path.join('.')}" ${text}` : text

  function reference(id: string, scope: Scope): Shape {
    return links.defer(id, () => {
      const bare = id.replace(/^#\/(?:\$defs|definitions)\/|#$/g, '')
      const known = scope.find(bare) ?? named.get(bare)
      if (known) return known
      const shared = findSchema?.(bare)
      if (shared !== undefined) return visit(shared, OUTERMOST)
      throw new SchemaMistake(
        `refers to "${id}", which is not found. Give it to addSchema() first, or use that schema itself.`,
      )
    })
  }

  function child(step: string, schema: unknown, scope: Scope, isField = false): Shape {
    links.path.push(step)
    const shape = isField && isStandardSchema(schema) ? standard(schema) : visit(schema, scope)
    links.path.pop()
    return shape
  }

  function property(name: string, schema: unknown, isRequired: boolean, scope: Scope): Property {
    const wireName = rename ? rename(name) : name
    if (typeof wireName !== 'string' || (wireName === '' && name !== ''))
      throw new SchemaMistake(
        `has the property "${name}", for which the "naming" function gave no name.`,
      )
    if (name === '__proto__' || wireName === '__proto__')
      throw new SchemaMistake('has a property named __proto__.')
    const shape = child(name, schema, scope, isRequest && links.path.length === 0)
    const libraryFillsIn = shape.delegated && side === 'input' && 'default' in shape.keywords
    return { name, wireName, shape, optional: !isRequired || Boolean(libraryFillsIn) }
  }

  function restOf(schema: Keywords, scope: Scope): Rest[] {
    const rest = Object.entries((schema.patternProperties ?? {}) as Keywords).map(
      ([pattern, inner]): Rest => ({
        pattern: ANY_KEY.includes(pattern) ? undefined : compilePattern(pattern),
        shape: child('*', inner, scope),
        unevaluated: false,
      }),
    )
    const others = schema.additionalProperties ?? schema.unevaluatedProperties
    if (!others || rest.some(({ pattern }) => !pattern)) return rest
    const unevaluated = schema.allOf !== undefined || schema.additionalProperties === undefined
    return [...rest, { pattern: undefined, shape: child('*', others, scope), unevaluated }]
  }

  function object(schema: Keywords, scope: Scope): Shape {
    const required = new Set(Array.isArray(schema.required) ? (schema.required as string[]) : [])
    const declared = (schema.properties ?? {}) as Keywords
    const rest = restOf(schema, scope)
    const properties = Object.entries(declared).map(([name, inner]) => {
      const own = property(name, inner, required.has(name), scope)
      const matching = rest.filter(({ pattern }) => pattern?.test(name))
      if (matching.length === 0) return own
      return { ...own, shape: matching.map(({ shape }) => shape).reduce(intersect, own.shape) }
    })
    for (const name of required) {
      if (Object.hasOwn(declared, name)) continue
      // It is a key of the record, if there is one.
      const record = rest.find(
        ({ pattern, unevaluated }) => !unevaluated && (pattern?.test(name) ?? true),
      )
      const bare = property(name, true, true, scope)
      properties.push(record ? { ...bare, wireName: name, shape: record.shape } : bare)
    }
    const limits = limitTraits('object', schema, scope.delegated)
    return { kind: 'object', properties, rest, closed: isClosed(schema), ...limits }
  }

  function array(schema: Keywords, scope: Scope): Shape {
    const { items, contains, unevaluatedItems, minContains = 1, maxContains = Infinity } = schema
    const isCombined = contains ?? schema.allOf ?? schema.anyOf ?? schema.oneOf ?? schema.$ref
    if (unevaluatedItems !== undefined && isCombined !== undefined)
      throw new SchemaMistake('uses "unevaluatedItems" beside other schemas. Use "items".')
    const leading = (Array.isArray(items) ? items : (schema.prefixItems ?? [])) as unknown[]
    const following = (Array.isArray(items) ? schema.additionalItems : items) ?? unevaluatedItems
    const bounds = { min: minContains as number, max: maxContains as number }
    return {
      kind: 'array',
      leading: leading.map((item, i) => child(String(i), item, scope)),
      items: child('*', following ?? schema.maxItems !== 0, scope),
      unique: schema.uniqueItems === true,
      contains:
        contains === undefined ? undefined : { shape: child('*', contains, scope), ...bounds },
      ...limitTraits('array', schema, scope.delegated),
    }
  }

  function typed(type: unknown, schema: Keywords, scope: Scope): Shape {
    if (Array.isArray(type)) return unionOf(type.map((one) => typed(one, schema, scope)))
    if (type === 'object') return object(schema, scope)
    if (type === 'array') return array(schema, scope)
    if (type !== undefined) return scalarOf(type, schema, scope.delegated)
    if (!scope.delegated) refuseContentsWithoutType(schema)
    const limited = { ...ANY, ...limitTraits(undefined, schema, scope.delegated) }
    return limitsOf(limited).length === 0 ? ANY : limited
  }

  /** Applies the `additionalProperties: false` of a union or a reference to the objects that it stands for. */
  function close(shape: Shape): Shape {
    if (shape.kind === 'object') return { ...shape, closed: true }
    if (shape.kind === 'union') return { ...shape, members: shape.members.map(close) }
    if (shape.kind !== 'link') return shape
    return { ...shape, target: links.defer(shape.id, () => close(shape.target())).target }
  }

  function structure(schema: Keywords, scope: Scope): Shape {
    if (kindOf(schema) === 'Never') return NO_VALUE
    if (schema[UNKNOWN_RESULT]) return ANY
    const file = isRequest ? fileOf(schema, scope.delegated) : undefined
    if (file) return file
    const type = schema.type ?? impliedType(schema)
    const parts = [typed(type, schema, scope)]
    const each = (list: unknown): Shape[] => (list as unknown[]).map((one) => visit(one, scope))
    if ('const' in schema) parts.push(choiceOf([schema.const]))
    if (schema.enum) parts.push(choiceOf(schema.enum as unknown[]))
    if (schema.$ref !== undefined) parts.push(reference(schema.$ref as string, scope))
    if (schema.anyOf) parts.push(unionOf(each(schema.anyOf)))
    if (schema.oneOf) parts.push(unionOf(each(schema.oneOf)))
    if (schema.allOf) parts.push(...each(schema.allOf))
    // Without the limits that its library enforces, a `not` would rule out too much.
    if (schema.not && !scope.delegated) parts.push({ ...ANY, excluded: [visit(schema.not, scope)] })
    const custom = customKindOf(schema, parts.length > 1 || type !== undefined)
    let shape = (custom === ANY ? parts : [...parts, custom]).reduce(intersect)
    if (type === undefined && isClosed(schema)) shape = close(shape)
    return schema.nullable === true ? unionOf([shape, { kind: 'null', ...PLAIN }]) : shape
  }

  /** `isRoot` says that `#` refers to this schema. */
  function visit(schema: unknown, outer: Scope, isRoot = false): Shape {
    if (typeof schema === 'boolean') return schema ? ANY : NO_VALUE
    if (isStandardSchema(schema)) {
      throw new SchemaMistake(
        `is a ${schema['~standard'].vendor} schema inside a schema of another library. Write the whole of it in one.`,
      )
    }
    if (!isRecord(schema)) throw new SchemaMistake('is not a schema.')
    const bare = areRestrictionsInUse() ? withoutWitnesses(schema) : schema
    if (bare !== schema) return visit(bare, outer, isRoot)
    if (!outer.delegated) checkKeywords(schema, (text) => warn?.(here(text)))
    const { $id } = schema
    const definitions = (schema.$defs ?? schema.definitions ?? {}) as Keywords
    // In `typebox` 1.x, Type.This() is the nearest object.
    const isSelf = isRoot || (isVersion1(schema) && kindOf(schema) === 'Object')
    let defined: Map<string, Shape> | undefined
    const find = (id: string): Shape | undefined => {
      if (!Object.hasOwn(definitions, id))
        return id === $id || (id === SELF && isSelf) ? asInnerSelf(shape) : outer.find(id)
      defined ??= new Map()
      if (!defined.has(id)) defined.set(id, visit(definitions[id], scope))
      return defined.get(id)
    }
    const scope: Scope = { find, delegated: outer.delegated }
    const shape: Shape = withTraits(structure(schema, scope), traitsOf(schema, scope.delegated))
    if (typeof $id === 'string') named.set($id, shape)
    return shape
  }

  function standard(schema: StandardSchema): Shape {
    const shape = visit(jsonSchemaOf(schema, side), { ...OUTERMOST, delegated: true }, true)
    return { ...shape, standard: schema }
  }

  try {
    const shape = isStandardSchema(root) ? standard(root) : visit(root, OUTERMOST)
    links.followAll()
    return shape
  } catch (error) {
    if (error instanceof SchemaMistake) error.message = here(error.message)
    throw error
  }
}

function isClosed(schema: Keywords): boolean {
  return (schema.additionalProperties ?? schema.unevaluatedProperties) === false
}

function impliedType(schema: Keywords): 'object' | 'array' | undefined {
  if (schema.properties || Array.isArray(schema.required)) return 'object'
  if (schema.allOf && isRecord(schema.unevaluatedProperties)) return 'object'
  return (schema.items ?? schema.prefixItems) === undefined ? undefined : 'array'
}
