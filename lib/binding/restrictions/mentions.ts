import { jsonSchemaOf } from '../../compat/schema-libraries/libraries.js'
import {
  areRestrictionsInUse,
  isRestrictionKeyword,
} from '../../compat/schema-libraries/restriction-keywords.js'
import { isStandardSchema, type Side } from '../../compat/schema-libraries/standard-schema.js'
import type { FindSchema } from '../schema/analysis.js'

const SIDES: readonly Side[] = ['input', 'output']

/** Whether there is a `Restricted` anywhere in a value, such as the `schema` option of a Fastify route. */
export function mentionsRestriction(root: unknown, findSchema: FindSchema): boolean {
  if (root === undefined || !areRestrictionsInUse()) return false
  const values = new Set<unknown>([root])
  // The loop also visits what it adds.
  for (const value of values) {
    if (isStandardSchema(value)) {
      for (const side of SIDES) values.add(describedLoosely(value, side))
      // Valibot has no converter of its own, and its schemas are plain data.
      if (value['~standard'].vendor !== 'valibot') continue
    }
    if (typeof value !== 'object' || value === null) continue
    for (const [key, inner] of Object.entries(value)) {
      if (isRestrictionKeyword(key)) return true
      const isReference = key === '$ref' && typeof inner === 'string'
      if (key !== '~standard') values.add(isReference ? findSchema(inner.split('#')[0]!) : inner)
    }
  }
  return false
}

function describedLoosely(schema: Parameters<typeof jsonSchemaOf>[0], side: Side): unknown {
  const { jsonSchema } = schema['~standard'] as {
    jsonSchema?: Record<Side, (o: object) => unknown>
  }
  const libraryOptions = {
    unrepresentable: 'any',
    errorMode: 'ignore',
    fallback: ({ base }: { base: unknown }) => base,
  }
  const attempts = [
    () => jsonSchemaOf(schema, side),
    () => jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions }),
  ]
  for (const describe of attempts) {
    try {
      return describe()
    } catch {
      // Another plugin's route may use what binding does not take.
    }
  }
  return undefined
}
