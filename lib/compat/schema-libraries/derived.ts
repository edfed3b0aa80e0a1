const keeping = new WeakSet<object>()

/**
 * Zod builds the result of methods such as `partial` anew, without the keywords of the
 * schema that it was called on. This passes each such result through `annotate`. It changes
 * `copy`, which must be ours.
 */
export function keepInDerived<Schema extends object>(
  copy: Schema,
  methods: string,
  annotate: (derived: Schema) => unknown,
): Schema {
  keeping.add(copy)
  for (const name of methods.split(' ')) {
    const method = (copy as Record<string, unknown>)[name]
    if (typeof method !== 'function') continue
    const value = (...given: unknown[]): unknown => {
      const made = method.apply(copy, given) as Schema | undefined
      // Without arguments, Zod's `meta` gives the metadata.
      const isNew = made !== undefined && '~standard' in made && !keeping.has(made)
      return isNew ? annotate(made) : made
    }
    Object.defineProperty(copy, name, { value, configurable: true, writable: true })
  }
  return copy
}
