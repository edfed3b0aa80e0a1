import { MisuseError } from '../../errors/misuse.js'
import { didYouMean } from '../../options/suggestion.js'
import type { PolicyRef } from '../../policy/model/policy.js'
import { analyse, type FindSchema } from '../schema/analysis.js'
import { isMarkable } from '../schema/marks.js'
import { SchemaMistake } from '../../errors/schema-mistake.js'
import { isWriteOnly, type Shape } from '../schema/shape.js'
import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'
import { checkRestrictions } from './checks.js'
import { propertiesWithin } from './properties.js'
import { policiesOf } from './restriction.js'

/** What it takes to read or write one property, with what it takes for those around it. */
export interface PropertyRules {
  readonly read: readonly PolicyRef[]
  readonly write: readonly PolicyRef[]
  readonly isWriteOnly: boolean
}

const known = new WeakMap<object, Map<string, PropertyRules>>()

/** A transform may give what cannot be described, so a Standard Schema need not have a second side. */
export function resultSideOf(schema: unknown): Shape | undefined {
  if (!isStandardSchema(schema)) return undefined
  try {
    return analyse(schema, undefined, undefined, { side: 'output' })
  } catch (error) {
    if (error instanceof SchemaMistake) return undefined
    throw error
  }
}

function readRules(schema: object, findSchema: FindSchema | undefined): Map<string, PropertyRules> {
  const taken = analyse(schema, undefined, findSchema, { isRequest: true })
  const sides = [taken, resultSideOf(schema) ?? []].flat()
  sides.forEach(checkRestrictions)
  const placed = sides.flatMap((side) => propertiesWithin(side, 'name'))
  return new Map(
    placed.map(({ path }) => {
      const shapes = placed
        .filter((other) => other.path.every((step, i) => step === path[i]))
        .map(({ property }) => property.shape)
      const rules = {
        read: [...new Set(shapes.flatMap((shape) => policiesOf(shape, 'read')))],
        write: [...new Set(shapes.flatMap((shape) => policiesOf(shape, 'write')))],
        isWriteOnly: shapes.some(isWriteOnly),
      }
      return [path.join('.'), rules]
    }),
  )
}

/** The rules of each property of a schema, by its name. A nested one has dots in that. */
export function rulesOfSchema(
  owner: string,
  schema: unknown,
  findSchema?: FindSchema,
): ReadonlyMap<string, PropertyRules> {
  if (!isMarkable(schema))
    throw new MisuseError('INVALID_OPTION', `${owner} was given no schema. Pass an object schema.`)
  try {
    if (!known.has(schema)) known.set(schema, readRules(schema, findSchema))
    return known.get(schema)!
  } catch (error) {
    if (!(error instanceof SchemaMistake)) throw error
    throw new MisuseError('INVALID_OPTION', `${owner}: the schema ${error.message}`)
  }
}

/** A name that the schema lacks throws, because a typo must not pass for a property with no rule. */
export function rulesOfProperty(
  owner: string,
  schema: unknown,
  name: string,
  findSchema: FindSchema,
): PropertyRules {
  const all = rulesOfSchema(owner, schema, findSchema)
  const rules = all.get(name)
  if (rules !== undefined) return rules
  const fix = didYouMean(String(name), all.keys()) || ' Pass the name of one of its properties.'
  throw new MisuseError(
    'INVALID_OPTION',
    `${owner}: the schema has no property ${JSON.stringify(name)}.${fix}`,
  )
}
