import { copyWith, durable } from '../../compat/typebox-keys.js'
import { MisuseError } from '../../errors/misuse.js'
import { checkOptions, expectOption, isRecord } from '../../options/checks.js'
import { isPolicyRef, type PolicyRef } from '../../policy/model/policy.js'
import { lastinglyAnnotated } from '../../compat/schema-libraries/libraries.js'
import { isMarkable } from '../schema/marks.js'
import type { AnySchema } from '../schema/schema-types.js'
import { isStandardSchema } from '../../compat/schema-libraries/standard-schema.js'
import { RESTRICTED, WITHIN } from '../../compat/schema-libraries/restriction-keywords.js'
import { witnessed, witnessedLeaf } from '../../compat/schema-libraries/typebox.js'
import { enter, noteMerge, TYPEBOX } from './ledger.js'
import { idOf } from './restriction.js'

/**
 * Who may read a property, and who may write it. Give one or both.
 *
 * @example
 * const finance: RestrictedOptions = { read: role('finance', 'audit'), write: role('finance') }
 */
export interface RestrictedOptions {
  /** Decided on the object that holds the property. By default, everyone may read. */
  readonly read?: PolicyRef
  /** Decided on the route's resource. By default, the same policy as `read`. */
  readonly write?: PolicyRef
}

const OWNER = 'Restricted()'

/**
 * Puts a rule on one property of an `input` or an `output`, at any depth. A response leaves the
 * property out unless `read` holds. A request that sends it gets 403 unless `write` holds.
 *
 * @example
 * Type.Object({ salary: Type.Optional(Restricted(Type.Number(), { read: role('hr') })) })
 */
export function Restricted<T extends AnySchema>(schema: T, options: RestrictedOptions): T {
  if (!isMarkable(schema)) {
    throw new MisuseError(
      'INVALID_OPTION',
      `${OWNER} takes a schema first, as in Restricted(Type.Number(), { read: role('hr') }).`,
    )
  }
  checkOptions(OWNER, options, ['read', 'write'])
  for (const access of ['read', 'write'] as const) {
    // An explicit `undefined` is what a failed import gives.
    const isValid = !(access in options) || isPolicyRef(options[access])
    expectOption(isValid, OWNER, access, 'a policy or its name')
  }
  const { read, write } = options
  if (read === undefined && write === undefined)
    throw new MisuseError('INVALID_OPTION', `${OWNER} has no rule. Give "read", "write" or both.`)

  const id = idOf({ read, write })
  if (isStandardSchema(schema)) {
    const entry = enter(schema['~standard'].vendor)
    return lastinglyAnnotated(schema, { [RESTRICTED + id]: entry }) as T
  }
  const entry = enter(TYPEBOX)
  return witnessed(marked(durable(schema), id, entry), { [RESTRICTED + id]: entry }, noteMerge)
}

/** Builders such as `Type.Partial` make a union or an object anew from its parts, so those are marked too. */
function marked<T extends object>(schema: T, id: string, entry: string): T {
  let copy = copyWith(schema, RESTRICTED + id, entry)
  for (const keyword of ['anyOf', 'allOf']) {
    const members = (schema as Record<string, unknown>)[keyword]
    if (!Array.isArray(members)) continue
    const each = members.map((one: unknown) => (isPlainSchema(one) ? marked(one, id, entry) : one))
    copy = copyWith(copy, keyword, each)
  }
  if (!('properties' in schema) || !isRecord(schema.properties))
    return witnessedLeaf(copy, { [RESTRICTED + id]: entry })
  const properties = Object.entries(schema.properties).map(([name, one]) => [
    name,
    isPlainSchema(one) ? copyWith(one, WITHIN + id, true) : one,
  ])
  return copyWith(copy, 'properties', Object.fromEntries(properties))
}

function isPlainSchema(value: unknown): value is object {
  return isRecord(value) && !isStandardSchema(value)
}
