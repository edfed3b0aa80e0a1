import { SchemaMistake } from '../../errors/schema-mistake.js'
import { ANY_KEY, Dissection, type Parts } from './anatomy.js'
import { NATIVE_TYPES, TRANSFORMS, undescribed, UNKNOWN_RESULT } from './library.js'
import type { Json, Library } from './library.js'
import { keywordsWithin, UNTRACED } from './restriction-keywords.js'
import { converterOf, type StandardSchema } from './standard-schema.js'

interface ValibotItem {
  readonly kind?: string
  readonly type: string
  readonly pipe?: readonly ValibotItem[]
  readonly metadata?: Json
  readonly entries?: Readonly<Record<string, ValibotItem>>
  readonly wrapped?: ValibotItem
  readonly item?: ValibotItem
  readonly items?: readonly ValibotItem[]
  readonly options?: readonly unknown[]
  readonly rest?: ValibotItem
  readonly key?: ValibotItem
  readonly value?: ValibotItem
  readonly getter?: (input: undefined) => ValibotItem
}

const CHANGES_TYPE =
  /^(?:(?:raw_)?transform|(?:find|map|reduce)_items?|parse_\w+|stringify_json|to_(?:bigint|boolean|date|number|string))$/

const REARRANGES = /^(?:sort|filter)_items$/

const pipeOf = (item: ValibotItem): ValibotItem[] => item.pipe?.flatMap(pipeOf) ?? [item]

function annotate(schema: ValibotItem, metadata: Json): ValibotItem | undefined {
  // What the converter has wrapped is no Valibot schema any more.
  if (schema.kind !== 'schema') return undefined
  const [first, ...later] = pipeOf(schema)
  const action = { kind: 'metadata', type: 'metadata', metadata }
  // The converter reads the start of a pipe for input, and its end for output.
  return { ...schema, pipe: [first!, action, ...later, action] }
}

let hasRestricted = false

function annotateLastingly(schema: ValibotItem, keywords: Json): ValibotItem | undefined {
  hasRestricted = true
  const copy = annotate(schema, keywords)
  if (copy === undefined) return undefined
  if (schema.wrapped) return { ...copy, wrapped: annotateLastingly(schema.wrapped, keywords)! }
  if (!schema.entries) return copy
  // Marked, so that the start notices them in an object that is not restricted.
  const marks = keywordsWithin(keywords)
  const entries = Object.entries(schema.entries).map(
    ([name, part]) => [name, annotate(part, marks)!] as const,
  )
  return { ...copy, entries: Object.fromEntries(entries) }
}

function isSchema(value: unknown): value is ValibotItem {
  return (value as ValibotItem | null | undefined)?.kind === 'schema'
}

/** A getter may build a new schema at each call, so each is called once. */
const lazyTargets = new WeakMap<object, ValibotItem>()

function partsOf(node: ValibotItem): Parts<ValibotItem> {
  if (node.pipe) {
    const items = pipeOf(node)
    const turn = items.findIndex(
      (one, at) => at > 0 && (one.kind === 'schema' || CHANGES_TYPE.test(one.type)),
    )
    return turn === -1
      ? { layers: items }
      : { layers: items.slice(0, turn), later: items.slice(turn) }
  }
  if (node.kind !== 'schema') return { keywords: node.metadata }
  const { entries, rest, key, value, getter, wrapped, item, items = [], options = [] } = node
  if (getter) {
    if (hasRestricted && getter.length > 0) {
      throw new SchemaMistake(
        'has a v.lazy() that picks a schema by its input, so a Restricted() in it cannot be seen. ' +
          'Use v.variant() or v.union().',
      )
    }
    if (!lazyTargets.has(getter)) lazyTargets.set(getter, getter(undefined))
    return { layers: [lazyTargets.get(getter)!] }
  }
  if (entries)
    return { properties: Object.entries(rest ? { ...entries, [ANY_KEY]: rest } : entries) }
  if (key && value) return { properties: [[ANY_KEY, value]], consumed: [key] }
  return { layers: [wrapped, item, rest, ...items, ...options].filter(isSchema) }
}

/**
 * `toStandardJsonSchema` hides the schema that it wraps. The converter reads its `definitions` first,
 * which gives us its map of references, and then looks the schema up in that map.
 */
function wrappedBy(schema: StandardSchema): ValibotItem | undefined {
  const stop = new Error('The schema has been found.')
  let found: ValibotItem | undefined
  const get = (root: ValibotItem): never => {
    found = root
    throw stop
  }
  const libraryOptions = {
    definitions: { probe: { kind: 'schema', type: 'any' } },
    overrideSchema({ referenceMap }: { referenceMap: object }): void {
      Object.assign(referenceMap, { get })
    },
  }
  try {
    converterOf(schema)!.input({ target: 'draft-2020-12', libraryOptions })
  } catch (error) {
    if (error !== stop) throw error
  }
  return found
}

export const valibot: Library = {
  converterOptions: (side) => ({
    errorMode: 'ignore',
    overrideSchema(context: { valibotSchema: ValibotItem; jsonSchema: Json; errors?: string[] }) {
      const { valibotSchema, jsonSchema, errors } = context
      const native = NATIVE_TYPES[valibotSchema.type]
      if (native) return { ...jsonSchema, ...native }
      if (valibotSchema.type === 'object_with_rest') return { ...jsonSchema, [UNTRACED]: 'valibot' }
      // A record whose keys have limits is still described well enough.
      return errors && jsonSchema.type !== 'object'
        ? undescribed(`v.${valibotSchema.type}()`)
        : undefined
    },
    overrideAction({
      valibotAction,
      jsonSchema,
    }: {
      valibotAction: ValibotItem
      jsonSchema: Json
    }) {
      const isUnknown = side === 'output' && CHANGES_TYPE.test(valibotAction.type)
      if (isUnknown) return { ...jsonSchema, [UNKNOWN_RESULT]: true }
      return REARRANGES.test(valibotAction.type) ? { ...jsonSchema, [TRANSFORMS]: true } : undefined
    },
  }),
  annotate,
  annotateLastingly,
  checkNothingIsLost(schema: StandardSchema) {
    const root = wrappedBy(schema)
    if (root !== undefined) new Dissection(partsOf).check(root)
  },
}
