import { ANY_KEY, Dissection, type Parts } from './anatomy.js'
import { keepInDerived } from './derived.js'
import { NATIVE_TYPES, TRANSFORMS, undescribed, type Json, type Library } from './library.js'
import { keywordsWithin, RESTRICTED, UNTRACED } from './restriction-keywords.js'
import type { StandardIssue } from './standard-schema.js'

const LINEAGE = Symbol.for('fastify-gatehouse.zod-lineage')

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
  /** The objects that this one was derived from, and last this one itself. */
  readonly [LINEAGE]?: readonly ZodSchema[]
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

interface ZodConfig {
  postProcessor?: ((schema: ZodSchema) => void) | undefined
}

const UNDESCRIBED = ['map', 'set', 'symbol', 'function', 'promise', 'nan']

const DERIVES =
  'extend safeExtend merge pick omit partial exactPartial required strict strip loose passthrough catchall ' +
  'extract exclude rest clone check refine superRefine overwrite describe meta unwrap removeDefault removeCatch'

/** The types whose converter shows every schema that they hold. */
const TRANSPARENT =
  /^(?:array|tuple|union|intersection|optional|nonoptional|nullable|default|prefault|catch|readonly)$/

const configOf = (): ZodConfig | undefined =>
  (globalThis as { __zod_globalConfig?: ZodConfig }).__zod_globalConfig

let tracer: ZodConfig['postProcessor']
let hasRestricted = false
let hasTracerRun = false

/** An early Zod 4 has no hook, and another module may have replaced ours. */
const isTraceLost = (): boolean =>
  hasRestricted && !(hasTracerRun && configOf()?.postProcessor === tracer)

/**
 * Zod shows each new schema to a global hook, and copies an object's definition into whatever it
 * derives from that object. So a note on the definition leads from `extend` or `omit` to its base.
 */
function traceObjects(): void {
  const config = configOf()
  if (config === undefined || (tracer !== undefined && config.postProcessor === tracer)) return
  const earlier = config.postProcessor
  tracer = (schema) => {
    hasTracerRun = true
    const { def } = schema._zod
    if (def?.type === 'object' && def[LINEAGE]?.at(-1)?._zod.def !== def) {
      const value = [...(def[LINEAGE] ?? []), schema]
      Object.defineProperty(def, LINEAGE, { value, configurable: true })
    }
    earlier?.(schema)
  }
  config.postProcessor = tracer
}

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
  hasRestricted = true
  traceObjects()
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
      return { keywords, properties, bases: def[LINEAGE]?.slice(0, -1) ?? [] }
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
      const { def } = zodSchema._zod
      const { type, checks = [] } = def
      if (type === 'custom') undescribed('z.custom() or z.instanceof() (a file is z.file())')
      if (UNDESCRIBED.includes(type)) undescribed(`z.${type}()`)
      Object.assign(jsonSchema, NATIVE_TYPES[type], givenTo(zodSchema))
      if (type === 'pipe') Object.assign(jsonSchema, restrictionsOf(zodSchema))
      if (type === 'pipe' || checks.some(({ _zod }) => _zod.def.check === 'overwrite'))
        jsonSchema[TRANSFORMS] = true
      if (catchAllOf(def) && isTraceLost()) jsonSchema[UNTRACED] = 'zod'
    },
  }),
  annotate: (schema: ZodSchema, keywords) => schema.meta?.(keywords),
  annotateLastingly,
  checkNothingIsLost(schema: object) {
    if (isSchema(schema)) new Dissection(partsOf).check(schema)
  },
  // Zod's standard `validate` starts an asynchronous refinement twice, and leaves the first one's failure unhandled.
  validate: (schema: ZodSchema, value) =>
    schema
      .safeParseAsync?.(value)
      .then(({ data, error }) => (error ? { issues: error.issues } : { value: data })),
}
