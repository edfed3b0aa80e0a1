import { ANY_KEY, Dissection, type Parts } from './anatomy.js'
import { keepInDerived } from './derived.js'
import { NATIVE_TYPES, TRANSFORMS, undescribed, type Json, type Library } from './library.js'
import { keywordsWithin, RESTRICTED } from './restriction-keywords.js'
import type { StandardIssue } from './standard-schema.js'
import { basesOf, checkStillTraced, traceObjects } from './zod-lineage.js'

interface ZodDefinition {
  readonly type: string
  readonly shape?: Readonly<Record<string, ZodSchema>>
  readonly catchall?: ZodSchema | undefined
  readonly in?: ZodSchema
  readonly out?: ZodSchema
  readonly innerType?: ZodSchema
  readonly keyType?: ZodSchema
  readonly valueType?: ZodSchema
  readonly checks?: readonly { readonly _zod: { readonly def: { readonly check: string } } }[]
}

interface ZodSchema {
  readonly _zod: {
    readonly def: ZodDefinition
    readonly innerType?: ZodSchema
    readonly parent?: ZodSchema
  }
  meta?(keywords?: Json): unknown
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: { issues: StandardIssue[] } }>
}

const UNDESCRIBED = ['map', 'set', 'symbol', 'function', 'promise', 'nan']

const DERIVES =
  'extend safeExtend merge pick omit partial exactPartial required strict strip loose passthrough catchall ' +
  'extract exclude rest clone check refine superRefine overwrite describe meta unwrap removeDefault removeCatch'

/** The types whose converter shows every schema that they hold. */
const TRANSPARENT =
  /^(?:array|tuple|union|intersection|optional|nonoptional|nullable|default|prefault|catch|readonly)$/

/** A copy of an object whose properties are marked, so that the start notices them in an object that is not restricted. */
function withMarkedParts(schema: ZodSchema, keywords: Json): ZodSchema {
  const { def } = schema._zod
  const marks = keywordsWithin(keywords)
  let shape: Json | undefined
  // The shape of a recursive object cannot be read yet.
  const get = (): Json => {
    shape ??= Object.fromEntries(
      Object.entries(def.shape!).map(([name, part]) => [name, part.meta?.(marks) ?? part]),
    )
    return shape
  }
  const marked: unknown = Object.defineProperties(
    {},
    {
      ...Object.getOwnPropertyDescriptors(def),
      shape: { get, enumerable: true, configurable: true },
    },
  )
  const Schema = (schema._zod as unknown as { constr: new (def: unknown) => ZodSchema }).constr
  const { id: _id, ...metadata } = (schema.meta?.() ?? {}) as Json
  return new Schema(marked).meta!(metadata) as ZodSchema
}

/** Zod's registry has these too, but `register` overwrites an entry there. */
const restricted = new WeakMap<ZodSchema, Json>()

/** A copy with one more check has its source as its parent. */
function givenTo(schema: ZodSchema | undefined): Json {
  return schema ? { ...givenTo(schema._zod.parent), ...restricted.get(schema) } : {}
}

function annotateLastingly(schema: ZodSchema, keywords: Json): unknown {
  if (schema.meta === undefined) return undefined
  traceObjects(() => schema.meta!({}))
  const { type, innerType } = schema._zod.def
  const all = { ...restrictionsOf(schema), ...keywords }
  const source = type === 'object' ? withMarkedParts(schema, all) : schema
  const copy = source.meta!(keywords) as ZodSchema
  restricted.set(copy, all)
  if (innerType === undefined && !['object', 'enum', 'tuple'].includes(type)) return copy
  return keepInDerived(copy, DERIVES, (derived) => annotateLastingly(derived, all))
}

/** The converter reads one end of a pipe. A restriction anywhere along it is on the whole. */
function restrictionsOf(schema: ZodSchema | undefined): Json {
  if (schema === undefined) return {}
  const { def } = schema._zod
  const own = Object.entries(schema.meta?.() ?? {}).filter(([key]) => key.startsWith(RESTRICTED))
  const inner = [def.in, def.out, def.innerType].map(restrictionsOf)
  return Object.assign(Object.fromEntries(own), givenTo(schema), ...inner) as Json
}

function isSchema(value: unknown): value is ZodSchema {
  return typeof value === 'object' && value !== null && '_zod' in value
}

function catchAllOf({ catchall }: ZodDefinition): ZodSchema | undefined {
  return catchall?._zod.def.type === 'never' ? undefined : catchall
}

function partsOf(schema: ZodSchema): Parts<ZodSchema> {
  const { def } = schema._zod
  const keywords = { ...(schema.meta?.() as Json | undefined), ...restrictionsOf(schema) }
  switch (def.type) {
    case 'object': {
      const others = catchAllOf(def)
      const properties = Object.entries(def.shape!)
      if (others) properties.push([ANY_KEY, others])
      return { keywords, properties, bases: basesOf(schema) }
    }
    case 'record':
      return { keywords, properties: [[ANY_KEY, def.valueType!]], consumed: [def.keyType!] }
    case 'pipe':
      return def.in!._zod.def.type === 'transform'
        ? { keywords, layers: [def.out!] }
        : { keywords, layers: [def.in!], later: [def.out!] }
    case 'lazy':
      return { keywords, layers: [schema._zod.innerType!] }
    default: {
      // A default is a getter that runs the application's code.
      const values = Object.values(Object.getOwnPropertyDescriptors(def))
      const inner = values.flatMap(({ value }) => value as unknown).filter(isSchema)
      const shown = inner.filter((one) => '~standard' in one)
      if (TRANSPARENT.test(def.type)) return { keywords, layers: shown }
      return { keywords, consumed: shown, isAny: def.type === 'any' || def.type === 'unknown' }
    }
  }
}

export const zod: Library = {
  converterOptions: () => ({
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: Json }) {
      const { type, checks = [] } = zodSchema._zod.def
      if (type === 'custom') undescribed('z.custom() or z.instanceof() (a file is z.file())')
      if (UNDESCRIBED.includes(type)) undescribed(`z.${type}()`)
      Object.assign(jsonSchema, NATIVE_TYPES[type], givenTo(zodSchema))
      if (type === 'pipe') Object.assign(jsonSchema, restrictionsOf(zodSchema))
      if (type === 'pipe' || checks.some(({ _zod }) => _zod.def.check === 'overwrite'))
        jsonSchema[TRANSFORMS] = true
    },
  }),
  annotate: (schema: ZodSchema, keywords) => schema.meta?.(keywords),
  annotateLastingly,
  checkNothingIsLost(schema: object) {
    checkStillTraced()
    if (isSchema(schema)) new Dissection(partsOf).check(schema)
  },
  // Zod's standard `validate` starts an asynchronous refinement twice, and leaves the first one's failure unhandled.
  validate: (schema: ZodSchema, value) =>
    schema
      .safeParseAsync?.(value)
      .then(({ data, error }) => (error ? { issues: error.issues } : { value: data })),
}
