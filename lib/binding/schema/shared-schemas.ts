import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'
import { kindOf } from '../../compat/typebox-keys.js'
import { findKind, sinclairFormats, version1Formats } from '../../compat/typebox-registries.js'
import type { FindSchema } from './analysis.js'
import { isPlainObject } from './keywords.js'
import type { Naming } from './naming.js'

// Many endpoints may share one schema object, and reading a schema is the largest cost of declaring an endpoint.
// An application is free to change the object, or TypeBox's registries, between two endpoints. So a reading is used
// again only if everything that it was made from is still the same.

/** What an endpoint gives to the reading of its schema. */
export interface SchemaUse {
  readonly naming: Naming | undefined
  /** Whatever else the result depends on, as text. */
  readonly variant: string
  readonly findSchema: FindSchema | undefined
  readonly warn: (text: string) => void
}

interface Reading<Result> {
  readonly madeFrom: readonly unknown[]
  readonly result: Result
}

/** Remembers what was made of the schemas that several endpoints use. */
export class SharedSchemas<Result> {
  /** By schema, and then by variant. */
  readonly #readings = new WeakMap<object, Map<string, Reading<Result>>>()
  /** Most schemas are used once, and nothing more is kept of those. */
  readonly #seen = new WeakSet<object>()

  /** Calls `readAnew`, unless it would give what it gave before. A mistake is never remembered. */
  read(schema: unknown, use: SchemaUse, readAnew: (use: SchemaUse) => Result): Result {
    if (typeof schema !== 'object' || schema === null) return readAnew(use)
    if (!this.#seen.has(schema)) {
      this.#seen.add(schema)
      return readAnew(use)
    }
    const contents = contentsOf(schema)
    if (contents === undefined) return readAnew(use)

    const madeFrom = [use.naming, ...contents]
    const readings = this.#readings.get(schema) ?? new Map<string, Reading<Result>>()
    const known = readings.get(use.variant)
    if (known !== undefined && areSame(known.madeFrom, madeFrom)) return known.result

    // A reference is found in the endpoint's own scope, and a warning names the endpoint.
    let isOfOneEndpoint = false
    const result = readAnew({
      ...use,
      findSchema(id) {
        isOfOneEndpoint = true
        return use.findSchema?.(id)
      },
      warn(text) {
        isOfOneEndpoint = true
        use.warn(text)
      },
    })
    if (isOfOneEndpoint) return result
    readings.set(use.variant, { madeFrom, result })
    this.#readings.set(schema, readings)
    return result
  }
}

function areSame(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((value, index) => Object.is(value, b[index]))
}

/**
 * Every key and value in a schema, and what is registered for its formats and kinds. Nothing if it
 * holds state that cannot be seen, such as a getter or a schema of another library.
 */
function contentsOf(schema: object): unknown[] | undefined {
  const contents: unknown[] = []
  const formats = new Set<string>()
  const kinds = new Set<string>()
  const parts = new Set([schema as Record<string | symbol, unknown>])
  // The loop also visits what it adds.
  for (const part of parts) {
    if (!Array.isArray(part) && !isPlainObject(part)) return undefined
    if (isStandardSchema(part)) return undefined
    const keys = Reflect.ownKeys(part)
    contents.push(keys.length)
    for (const key of keys) {
      const descriptor = Object.getOwnPropertyDescriptor(part, key)!
      // A getter may answer differently each time, and `Restricted` has one that notes each use.
      if (descriptor.get !== undefined) return undefined
      const value: unknown = descriptor.value
      contents.push(key, value)
      if (typeof value === 'function' && isStandardSchema(value)) return undefined
      if (typeof value === 'object' && value !== null) parts.add(value as typeof part)
    }
    if (typeof part.format === 'string') formats.add(part.format)
    const kind = kindOf(part)
    if (kind !== undefined) kinds.add(kind)
  }
  for (const kind of kinds) contents.push(findKind(kind))
  for (const format of formats) {
    for (const registry of [...sinclairFormats(), ...version1Formats()])
      contents.push(registry.Get(format))
  }
  return contents
}
