// For rules on writes: what a policy reads of a record, and the record as a write would leave it.
import { MisuseError } from '../../errors/misuse.js'
import type { Relation } from '../model/condition.js'
import { fieldOf } from '../model/paths.js'
import { isArray, isObject, isPlainObject, isText, type Scalar } from '../model/values.js'
import type { Check } from './check.js'
import { requirementsOf } from './compiler.js'
import { keyIn, loadedOf, UNKNOWABLE } from './loaded.js'

export interface Reads {
  /** The record's own fields, with the keys of the relations. A nested field keeps its dots. */
  readonly fields: ReadonlySet<string>
  /** The relations that are followed from the record itself. */
  readonly relations: ReadonlySet<Relation>
  /** Whether code is given the record, and so may read anything. */
  readonly byCode: boolean
}

export function readsOf(checks: readonly Check[]): Reads {
  const fields = new Set<string>()
  const relations = new Set<Relation>()
  let byCode = false
  const requirements = checks.flatMap(requirementsOf)
  // The loop also visits the requirements that it adds.
  for (const { policy, inner, handlers, resource } of requirements) {
    if (handlers !== undefined && resource && policy.kind !== 'inTenant') byCode = true
    if (policy.kind === 'where' || policy.kind === 'outranks') fields.add(policy.field)
    if (policy.kind === 'inTenant' && isText(policy.source)) fields.add(policy.source)
    if (!('relation' in policy)) continue
    relations.add(policy.relation)
    fields.add(policy.relation.sourceField)
    // A walk judges the record itself too.
    if (policy.kind === 'along') requirements.push(...requirementsOf(inner!))
  }
  return { fields, relations, byCode }
}

/**
 * The record as it would be after the changes, or a new record if none is given. Neither argument is
 * changed. A change of `undefined` is no change. A relation whose key changes counts as not loaded.
 * A relation that the changes hold is not what the database has, so it is never looked up by its old key.
 */
export function withChanges(
  record: object | undefined,
  changes: object,
  { relations }: Pick<Reads, 'relations'>,
): object {
  const before = record ?? {}
  const overrides = overridesOf(before, changes)
  const given = new Map(overrides)
  for (const relation of relations) {
    const { name, kind, sourceField } = relation
    const isKeyImplied = kind === 'one' && given.has(name) && !given.has(sourceField)
    if (isKeyImplied) overrides.set(sourceField, keyOfGiven(relation, given.get(name)))
  }
  const after = overlay(before, overrides)
  for (const relation of relations) {
    const { name, sourceField } = relation
    const key = keyIn(before, sourceField, relation)
    const isSameKey = key !== undefined && key === keyIn(after, sourceField, relation)
    if (given.has(name)) overrides.set(name, asChanged(relation, given.get(name), after))
    else if (overrides.has(sourceField) && !isSameKey) overrides.set(name, undefined)
  }
  return overlay(before, overrides)
}

/** ORMs take a related record, its bare key, or `null`. Anything else gives no key. */
function keyOfGiven(relation: Relation, given: unknown): Scalar | null | undefined {
  if (given === null) return null
  const { targetField } = relation
  return keyIn(given, targetField, relation) ?? keyIn({ given }, 'given', relation)
}

/** What the changed record holds for a relation that the changes name. */
function asChanged(relation: Relation, given: unknown, after: object): unknown {
  const { kind, sourceField, through } = relation
  // The rows beyond a join table exist already, so what a client says of them cannot be trusted.
  if (through !== undefined) return isArray(given) && given.length === 0 ? given : UNKNOWABLE
  if (kind === 'many') return loadedOf(relation, after).isComplete ? given : UNKNOWABLE
  // Only its key says which record it is.
  const key = fieldOf(after, sourceField) === null ? null : keyIn(after, sourceField, relation)
  return key === keyOfGiven(relation, given) ? undefined : UNKNOWABLE
}

function overridesOf(record: object, changes: object): Map<string, unknown> {
  const overrides = new Map<string, unknown>()
  for (const [field, value] of Object.entries(changes) as [string, unknown][]) {
    if (value === undefined) continue
    overrides.set(field, value)
    // As in MongoDB, 'address.city' sets one field of a nested object.
    const dot = field.indexOf('.')
    if (dot === -1) continue
    const outer = field.slice(0, dot)
    const held = overrides.has(outer) ? overrides.get(outer) : fieldOf(record, outer)
    const nested = isObject(held) ? held : {}
    overrides.set(outer, overlay(nested, overridesOf(nested, { [field.slice(dot + 1)]: value })))
  }
  return overrides
}

function overlay(record: object, overrides: ReadonlyMap<string, unknown>): object {
  const changed: Record<string, unknown> = { ...record, ...Object.fromEntries(overrides) }
  // A spread has read the record's own getters, which may be computed from the fields that change.
  for (const [field, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(record))) {
    if (descriptor.get === undefined || overrides.has(field)) continue
    const get = function (this: object): unknown {
      return computedField(record, field, this, overrides)
    }
    Object.defineProperty(changed, field, { get, enumerable: descriptor.enumerable === true })
  }
  if (isPlainObject(record)) return changed
  // Sequelize and mongoose keep the fields here, where `get()` and virtual fields read them.
  for (const store of ['dataValues', '_doc']) {
    const fields = fieldOf(record, store)
    if (isPlainObject(fields)) changed[store] = overlay(fields, overrides)
  }
  // An instance keeps its class, so that its getters and methods work.
  Object.setPrototypeOf(changed, Object.getPrototypeOf(record) as object)
  return new Proxy(changed, {
    get(target, property, receiver): unknown {
      if (Object.hasOwn(target, property)) return Reflect.get(target, property, receiver)
      return computedField(record, property, receiver as object, overrides)
    },
  })
}

/** A getter that is computed from other fields sees the changed ones. One that reads a #private field cannot. */
function computedField(
  record: object,
  field: string | symbol,
  changed: object,
  overrides: ReadonlyMap<string, unknown>,
): unknown {
  try {
    return Reflect.get(record, field, changed)
  } catch {
    const stored: unknown = Reflect.get(record, field)
    const differing = [...overrides.keys()].filter(
      (name) => !Object.is(overrides.get(name), Reflect.get(record, name)),
    )
    if (differing.every((name) => isIndependent(record, field, name))) return stored
    throw new MisuseError(
      'INVALID_ROUTE',
      `A rule reads "${String(field)}", whose getter works only on the stored record, so its value after ` +
        'the update is not known. Return that field from "changes" too, or have "load" give a plain object.',
    )
  }
}

const BARE_GETTER = /^get\s+[\w$]+\s*\(\)\s*\{\s*return\s+this\.#([\w$]+)\s*;?\s*\}$/

/** Whether `field` only hands out a #private field, which `other` is neither named after nor backed by. */
function isIndependent(record: object, field: string | symbol, other: string): boolean {
  const name = BARE_GETTER.exec(accessorsOf(record, field)[0] ?? '')?.[1]
  if (name === undefined || name === other) return false
  const mentioned = accessorsOf(record, other).flatMap((source) => source.match(/#[\w$]+/g) ?? [])
  return !mentioned.includes(`#${name}`)
}

/** The source of a field's getter and setter. */
function accessorsOf(holder: object | null, field: string | symbol): string[] {
  if (holder === null) return []
  const descriptor: { get?: unknown; set?: unknown } | undefined = Object.getOwnPropertyDescriptor(
    holder,
    field,
  )
  if (descriptor === undefined)
    return accessorsOf(Object.getPrototypeOf(holder) as object | null, field)
  return [String(descriptor.get), String(descriptor.set)]
}
