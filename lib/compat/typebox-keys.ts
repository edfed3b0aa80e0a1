// What TypeBox keeps on a schema beside its JSON Schema: under symbols in @sinclair/typebox, and under keys that are
// not enumerable in `typebox` 1.x. The application's copy may not be ours, so these are read by name.

type Schema = Readonly<Record<string | symbol, unknown>>
type Convert = (value: unknown) => unknown

export const KIND = Symbol.for('TypeBox.Kind')
export const OPTIONAL = Symbol.for('TypeBox.Optional')
const TRANSFORM = Symbol.for('TypeBox.Transform')
const UNDERSTOOD = ['~kind', '~optional', '~readonly', '~immutable', '~unsafe', '~codec', '~refine']

/** Such as `Object`. Nothing for plain JSON Schema. */
export function kindOf(schema: object): string | undefined {
  const kind = (schema as Schema)[KIND] ?? (schema as Schema)['~kind']
  if (typeof kind === 'string') return kind
  return '~unsafe' in schema ? 'Unsafe' : undefined
}

export function isVersion1(schema: Schema): boolean {
  return !(KIND in schema) && UNDERSTOOD.some((key) => key in schema)
}

/** A key that a later TypeBox added, and that may hold a check. */
export function unknownHiddenKey(schema: Schema): string | undefined {
  return Object.getOwnPropertyNames(schema).find(
    (key) => key.startsWith('~') && key !== '~standard' && !UNDERSTOOD.includes(key),
  )
}

/** The functions of a `Type.Transform` or a `Type.Codec`. */
export function codecOf(schema: Schema): { decode: Convert; encode: Convert } | undefined {
  const transform = schema[TRANSFORM] as { Decode: Convert; Encode: Convert } | undefined
  if (transform) return { decode: transform.Decode, encode: transform.Encode }
  return schema['~codec'] as ReturnType<typeof codecOf>
}

interface StoredRefinement {
  readonly check?: (value: unknown) => unknown
  readonly error?: (value: unknown) => string
  // The names that early 1.x releases use.
  readonly refine?: (value: unknown) => unknown
  readonly message?: string
}

/** The checks of `Type.Refine`. `explain` gives nothing where the application gave no message. */
export function refinementsOf(
  schema: Schema,
):
  | { test: (value: unknown) => boolean; explain: (value: unknown) => string | undefined }[]
  | undefined {
  return (schema['~refine'] as StoredRefinement[] | undefined)?.map((stored) => ({
    test(value) {
      const verdict = (stored.check ?? stored.refine)!(value)
      // A promise is truthy, whatever it would say.
      if (verdict instanceof Promise) {
        verdict.catch(() => {})
        throw new TypeError('The check of a Type.Refine must not be asynchronous.')
      }
      return Boolean(verdict)
    },
    explain(value) {
      const message = stored.error?.(value) ?? stored.message
      return message === 'Refine Error' ? undefined : message
    },
  }))
}

/** A copy with one more key. A spread would lose the keys that are not enumerable. */
export function copyWith<T extends object>(schema: T, key: string | symbol, value: unknown): T {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(schema),
    [key]: { value, enumerable: true, writable: true, configurable: true },
  }
  return Object.create(Object.getPrototypeOf(schema) as object | null, descriptors) as T
}

const MODIFIERS = ['~optional', '~readonly', '~immutable', OPTIONAL, Symbol.for('TypeBox.Readonly')]
/** The kinds that `Type.Module` makes anew, without their keywords. */
const REPLACED = ['Ref', 'Record', 'Deferred', 'Call']

export function withKind(schema: object, kind: string): object {
  return Object.defineProperty(schema, '~kind', { value: kind, writable: true, configurable: true })
}

/** An equal schema whose keywords TypeBox's builders keep: a union, in place of a kind that they make anew. */
export function durable<T extends object>(given: T): T {
  const schema = given as Schema
  if (schema['~kind'] === 'Enum') {
    const { enum: _values, ...others } = Object.getOwnPropertyDescriptors(schema)
    const literalOf = (value: unknown) => withKind({ type: typeof value, const: value }, 'Literal')
    const values = schema.enum as unknown[]
    if (values.includes(null)) return given
    const union = Object.defineProperties({ anyOf: values.map(literalOf) }, others)
    return withKind(union, 'Union') as T
  }
  const isComputed = schema[KIND] === 'Computed'
  if (!isComputed && !REPLACED.includes(schema['~kind'] as string)) return given
  // @sinclair/typebox would take a union of one apart again.
  const anyOf = isComputed ? [given, { not: {}, [KIND]: 'Never' }] : [given]
  const union = isComputed ? { anyOf, [KIND]: 'Union' } : withKind({ anyOf }, 'Union')
  return withModifiersOf(schema, union) as T
}

/** Makes `wrapper` optional or read-only if `schema` is. It changes `wrapper`. */
export function withModifiersOf(schema: object, wrapper: object): object {
  for (const key of MODIFIERS) {
    const modifier = Object.getOwnPropertyDescriptor(schema, key)
    if (modifier) Object.defineProperty(wrapper, key, modifier)
  }
  return wrapper
}
