// What a record in memory says about its relations.
import { isRecord } from '../../options/checks.js'
import { keyTypeOf, type FieldCondition, type Relation } from '../model/condition.js'
import { OPERATORS, opposite, type Operator } from '../model/operators.js'
import { fieldOf } from '../model/paths.js'
import { isArray, isListOf, type Scalar, type Truth } from '../model/values.js'
import { comparerOf } from '../values/column-types.js'
import { unwrapDriverObject } from '../values/driver-objects.js'

export interface Loaded {
  /** Those that are known to be related. */
  readonly records: readonly object[]
  /** False if there may be others. */
  readonly isComplete: boolean
}

/** In place of a relation that a write replaces: neither the record nor the database says what it will hold. */
export const UNKNOWABLE = /* @__PURE__ */ Symbol('unknowable')

const NOT_LOADED: Loaded = { records: [], isComplete: false }
const NONE: Loaded = { records: [], isComplete: true }

/** A field that holds a key, in canonical form. It is `undefined` if it is absent, null or does not fit. */
export function keyIn(record: unknown, field: string, relation: Relation): Scalar | undefined {
  return comparerOf(keyTypeOf(relation)).read(fieldOf(record, field))
}

export function loadedOf(relation: Relation, record: unknown): Loaded {
  const held = fieldOf(record, relation.name)
  if (held === UNKNOWABLE) return NOT_LOADED
  const key = fieldOf(record, relation.sourceField)
  const list = relation.kind === 'one' ? [held] : held
  if (held === undefined || !isListOf(list, isLoadedRecord)) {
    // A null key has no record. Beside any other key, null may mean that the ORM did not load it.
    return key === null && !isArray(held) ? NONE : NOT_LOADED
  }
  if (list.some((other) => contradicts(relation, record, other))) return NOT_LOADED
  if (relation.where.length === 0) return { records: list, isComplete: true }

  const truths = list.map((other) => isRelated(relation.where, other))
  return {
    records: list.filter((_, at) => truths[at] === true),
    isComplete: !truths.includes(undefined),
  }
}

/** An ORM may leave an id or a promise where a record is not loaded. */
function isLoadedRecord(value: unknown): value is object {
  if (!isRecord(value) || value instanceof Date || typeof value.then === 'function') return false
  return unwrapDriverObject(value) === value
}

/** Whether the two have keys that differ. A key that was not selected contradicts nothing. */
function contradicts(relation: Relation, record: unknown, other: object): boolean {
  if (relation.through !== undefined) return false
  const mine = fieldOf(record, relation.sourceField)
  const theirs = fieldOf(other, relation.targetField)
  if (mine === null && relation.kind === 'one') return true
  if (mine === undefined || theirs === undefined) return false
  // The children of a record that is not saved yet.
  if (mine === null && theirs === null) return false
  const key = keyIn(record, relation.sourceField, relation)
  return key === undefined || key !== keyIn(other, relation.targetField, relation)
}

/** As in SQL, a record is left out where a field of null makes a comparison neither true nor false. */
function isRelated(where: readonly FieldCondition[], record: object): Truth {
  let truth: Truth = true
  for (const { op, field, value, type } of where) {
    const held = fieldOf(record, field)
    const comparer = type && comparerOf(type)
    if (OPERATORS[op](held, value, comparer)) continue
    if (held === null || OPERATORS[opposite(op as Operator)](held, value, comparer)) return false
    truth = undefined
  }
  return truth
}
