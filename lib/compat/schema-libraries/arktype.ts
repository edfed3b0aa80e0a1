import { MisuseError } from '../../errors/misuse.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { ANY_KEY, Dissection, type Parts } from './anatomy.js'
import { NATIVE_TYPES, undescribed, type Json, type Library } from './library.js'
import { RESTRICTED, UNRESTRICTED } from './restriction-keywords.js'

interface ArkGap {
  readonly code: string
  readonly base: Json
  readonly domain?: string
  readonly unit?: unknown
  readonly proto?: { readonly name: string }
  readonly predicate?: { readonly keywords?: Json }
}

function fillGap({ code, base, domain, unit, proto, predicate }: ArkGap): Json {
  if (code === 'predicate') return { ...base, ...predicate?.keywords }
  if (code === 'unit')
    return { ...base, ...(unit === undefined ? NATIVE_TYPES.undefined : { const: unit }) }
  if (code === 'date') return { ...base, ...NATIVE_TYPES.date }
  // The rest are limits and transforms, which ArkType applies itself.
  if (code !== 'domain' && code !== 'proto') return base
  const name = domain ?? proto?.name ?? code
  return { ...base, ...(NATIVE_TYPES[name.toLowerCase()] ?? undescribed(name)) }
}

/** One of ArkType's own objects, or the function of a morph. */
interface ArkNode {
  readonly kind?: string
  readonly meta?: Json
  readonly keywords?: Json
  readonly predicate?: { readonly keywords?: Json }
  readonly children?: readonly ArkNode[]
  readonly morphs?: readonly ArkNode[]
  readonly resolution?: ArkNode
  readonly key?: string | symbol
  readonly value?: ArkNode
  readonly expression?: string
}

interface ArkSchema extends ArkNode {
  /** Its scope. */
  readonly $: { type(definition: unknown): ArkSchema }
  readonly out: ArkSchema
  readonly branches: readonly ArkNode[]
  readonly structure?: object
  array(): ArkSchema
  configure(keywords: Json): ArkSchema
  pipe(...steps: unknown[]): ArkSchema
  filter(predicate: () => boolean): ArkSchema
  merge(definition: object): ArkSchema
  omit(key: string): ArkSchema
  map(change: (property: ArkNode) => object): ArkSchema
}

type Method = (...given: unknown[]) => unknown

/** The methods that take no morph. On a restricted schema they work on the plain one, and restrict the result. */
const DERIVES =
  'pick omit partial required merge map get extract exclude describe configure filter narrow ' +
  'onUndeclaredKey onDeepUndeclaredKey divisibleBy matching atLeast atMost moreThan lessThan ' +
  'atLeastLength atMostLength moreThanLength lessThanLength exactlyLength atOrAfter atOrBefore ' +
  'laterThan earlierThan'

function partsOf(node: ArkNode): Parts<ArkNode> {
  const keywords = { ...node.meta, ...node.keywords }
  switch (node.kind) {
    case 'predicate':
      return { keywords: node.predicate!.keywords }
    case 'required':
    case 'optional':
      return { properties: [[String(node.key), node.value!]] }
    case 'index':
      return {
        properties: [[ANY_KEY, node.value!]],
        consumed: node.children!.filter((one) => one !== node.value),
      }
    case 'morph': {
      const [first, ...later] = node.morphs!
      return { keywords, layers: [first!], later }
    }
    case 'alias':
      return { keywords, layers: [node.resolution!] }
    default:
      return { keywords, layers: node.children ?? [], isAny: node.expression === 'unknown' }
  }
}

/** While a scope is being read, its aliases cannot be followed. */
const partsSoFar = (node: ArkNode): Parts<ArkNode> => (node.kind === 'alias' ? {} : partsOf(node))

/** ArkType takes any Standard Schema as a part, and hides it in a morph that calls it. */
function visiblePartsOf(node: ArkNode): Parts<ArkNode> {
  const hidesSchema = (step: unknown): boolean =>
    (step as ArkNode).kind === undefined && String(step).includes('~standard')
  if (node.morphs?.some(hidesSchema) && node.meta?.[UNRESTRICTED] === undefined) {
    throw new SchemaMistake(
      "holds another library's schema, where a Restricted() cannot be seen. Write the whole of it in " +
        'ArkType, or wrap that part, as in Unrestricted(type(schema)).',
    )
  }
  return partsOf(node)
}

/** Every way to replace or omit a property, the spread `'...'` too, ends in these methods of a structure. */
const RESTRUCTURES = ['merge', 'omit', 'pick', 'map']

/** By the prototype of each ArkType's structures, whether a lost restriction is noticed there. */
const watched = new WeakMap<object, boolean>()

function checkLossesAreNoticed(schema: ArkSchema): void {
  const prototype = Object.getPrototypeOf(schema.array().structure ?? {}) as Record<string, Method>
  if (!watched.has(prototype)) {
    const hasMethods = RESTRUCTURES.every((name) => typeof prototype[name] === 'function')
    if (hasMethods) watchStructures(prototype)
    watched.set(prototype, hasMethods && noticesLosses(schema))
  }
  if (watched.get(prototype)) return
  throw new MisuseError(
    'INVALID_OPTION',
    'Restricted() does not work with this version of ArkType, where merge() could drop a ' +
      'restriction unnoticed. Run: npm install arktype@~3.0.7',
  )
}

/** The results of these methods keep no trace of what they drop, so each is compared with its source. */
function watchStructures(prototype: Record<string, Method>): void {
  for (const name of RESTRUCTURES) {
    const method = prototype[name]!
    prototype[name] = function (this: ArkNode, ...given) {
      const derived = method.apply(this, given) as ArkNode
      const exposure = new Dissection(partsSoFar).exposure(this, derived)
      if (exposure === undefined) return derived
      throw new MisuseError('INVALID_OPTION', `The result of ArkType's ${name}() ${exposure}`)
    }
  }
}

/** Loses a restriction in each way, and expects our error every time. */
function noticesLosses({ $ }: ArkSchema): boolean {
  const open = (): ArkSchema => {
    const secret = withCarriers($.type('number'), { [`${RESTRICTED}probe`]: true })
    return $.type({ secret, other: 'number', '[string]': 'unknown' })
  }
  const losses = [
    () => open().merge({ secret: 'number' }),
    () => $.type({ '...': open(), secret: 'number' }),
    () => open().omit('secret'),
    () => open().map(({ key }) => ({ key, value: $.type('number') })),
  ]
  return losses.every((lose) => {
    try {
      lose()
      return false
    } catch (error) {
      // By its code, because another copy of this package may have thrown it.
      return (error as Partial<MisuseError>).code === 'GATEHOUSE_INVALID_OPTION'
    }
  })
}

interface Carriers {
  readonly predicate: () => boolean
  readonly morph: (value: unknown) => unknown
}

const carriers = new Map<string, Carriers>()

/** Equal restrictions get the same functions, because ArkType joins two morphs only if they are the same. */
function carriersOf(keywords: Json): Carriers {
  const key = JSON.stringify(keywords)
  if (!carriers.has(key)) {
    const predicate = Object.assign(() => true, { keywords })
    const morph = Object.assign((value: unknown) => value, { keywords })
    // ArkType shows this name when it refuses a union or an intersection.
    Object.defineProperty(predicate, 'name', { value: 'Restricted' })
    carriers.set(key, { predicate, morph })
  }
  return carriers.get(key)!
}

/** What was configured on the whole of a schema. A morph is made anew without it. */
function sharedMetaOf({ branches }: ArkSchema): Json {
  const entries = Object.entries(branches[0]?.meta ?? {})
  const isShared = ([key, value]: [string, unknown]): boolean =>
    branches.every(({ meta }) => meta?.[key] === value)
  return Object.fromEntries(entries.filter(isShared))
}

/**
 * ArkType drops a union's member that another one covers, and an intersection's keywords. It never
 * drops a morph: it keeps it, or throws. The predicate carries the keywords into the JSON Schema.
 */
function withCarriers(plain: ArkSchema, keywords: Json): ArkSchema {
  const { predicate, morph } = carriersOf(keywords)
  const marked = (side: ArkSchema): ArkSchema => side.filter(predicate).configure(keywords)
  const piped = marked(plain).pipe(morph, marked(plain.out))
  return piped.configure({ ...sharedMetaOf(plain), ...keywords })
}

const origins = new WeakMap<ArkSchema, { plain: ArkSchema; keywords: Json }>()

function annotateLastingly(schema: ArkSchema, given: Json): ArkSchema {
  checkLossesAreNoticed(schema)
  const { plain = schema, keywords: earlier } = origins.get(schema) ?? {}
  const names = Object.keys({ ...earlier, ...given }).sort()
  const keywords = Object.fromEntries(names.map((name) => [name, true]))
  const copy = withCarriers(plain, keywords)
  // ArkType shares equal schemas, but with the morph this one is ours alone.
  origins.set(copy, { plain, keywords })
  for (const name of DERIVES.split(' ')) {
    const method = (plain as unknown as Partial<Record<string, Method>>)[name]
    if (method === undefined) continue
    const value: Method = (...values) =>
      annotateLastingly(method.apply(plain, values) as ArkSchema, keywords)
    Object.defineProperty(copy, name, { value, configurable: true, writable: true })
  }
  return copy
}

export const arktype: Library = {
  converterOptions: () => ({ fallback: fillGap }),
  annotate(schema: ArkSchema, keywords) {
    if (schema.expression !== 'boolean') return schema.configure(keywords)
    // In a wider union ArkType writes a bare boolean anew, without its keywords. It keeps those of a transform.
    return schema.pipe((value: unknown) => value, schema).configure(keywords)
  },
  annotateLastingly,
  checkNothingIsLost: (schema: ArkSchema) => new Dissection(visiblePartsOf).check(schema),
}
