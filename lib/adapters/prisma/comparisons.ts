// One comparison as a Prisma filter. As in SQL, a test of a NULL is neither true nor false, so NULL
// is always dealt with apart.
import type { Scalar } from '../../policy/model/values.js'
import { COMPARERS } from '../../policy/values/column-types.js'
import type { Clause } from '../objects/clauses.js'
import {
  expectOnlyNull,
  USE_A_RESOURCE,
  utcMidnightOf,
  writerIn,
  type Comparison,
  type OperatorTable,
} from '../objects/comparison.js'
import { and, complement, exactly, not, or, type Bounds } from './clauses.js'
import { isTextual, overflows, storageOf, type Place, type Storage } from './fields.js'
import { equalsText, hasSomeText, startsWithText } from './text.js'

/** What a clause must select: the rows where a condition is true, or those where it is not. */
export interface Goal {
  readonly wanted: boolean
  readonly bound: keyof Bounds
}

interface Test {
  /** The answer for a field that holds a value. */
  readonly ofValue: Bounds
  /** The answer for a field that holds NULL. */
  readonly ofNull: boolean
}

type Write = (comparison: Comparison, storage: Storage) => Test

const OPERATOR_WRITERS: OperatorTable<Write> = {
  eq: { single: among, list: listIsNull },
  in: { single: among, list: listIsNull },
  ne: { single: negated(among), list: negated(listIsNull) },
  notIn: { single: negated(among), list: negated(listIsNull) },
  lt: { single: ordered('lt') },
  lte: { single: ordered('lte') },
  gt: { single: ordered('gt') },
  gte: { single: ordered('gte') },
  contains: { list: hasSome },
  overlaps: { list: hasSome },
  notContains: { list: negated(hasSome) },
  notOverlaps: { list: negated(hasSome) },
  startsWith: { single: hasPrefix },
  notStartsWith: {
    single: (comparison, storage) => ({
      ...opposite(hasPrefix(comparison, storage)),
      ofNull: false,
    }),
  },
  everyIn: { single: among },
  someIn: { single: among, list: hasSome },
}

export function comparisonWhere(comparison: Comparison, goal: Goal, place: Place): Clause {
  const { field, type, isDeclared, isList, refuse } = comparison
  if (field.includes('.')) refuse('it has no nested fields. Use a relation')
  if (!isDeclared && type === 'number') {
    refuse(`it would round the value if the field is an Int. ${USE_A_RESOURCE}`)
  }
  const write = writerIn(OPERATOR_WRITERS, comparison)
  const storage = storageOf(comparison, place)
  expectReadableIds(comparison, storage)
  const test = withoutNaN(comparison, write(comparison, storage))
  const { ofValue: bounds, ofNull } = goal.wanted ? test : opposite(test)
  const ofValue = bounds[goal.bound]

  // Prisma throws at a test for null on a required field.
  if (storage.isRequired && !isList) return ofValue
  const isNull = { [field]: { equals: null } }
  if (ofNull) return or([isNull, ofValue])
  return ofValue === true ? not(isNull) : ofValue
}

/** Text that is not an id differs from every id, and Prisma has no test that tells it from one. */
function expectReadableIds({ op, type, values, refuse }: Comparison, { declared }: Storage): void {
  const isId = type === 'uuid' || type === 'objectId'
  const isStoredAsText = declared !== undefined && declared.nativeType !== 'Uuid'
  const asksForOthers = ['ne', 'notIn', 'notContains', 'notOverlaps'].includes(op)
  if (isId && isStoredAsText && asksForOthers && values.length > 0) {
    refuse(`${declared.path} can hold any text. Give it the type 'text' in defineResources()`)
  }
}

/** Prisma cannot send Infinity, and a column of the type real takes nothing larger than this. */
const MAX_FLOAT = 3.4e38

/** PostgreSQL ranks NaN above every number, and a policy knows nothing about it. */
function withoutNaN({ op, field, type, values }: Comparison, test: Test): Test {
  const takesNaN = op === 'gt' || op === 'gte' || op === 'ne' || op === 'notIn'
  if (type !== 'number' || !takesNaN || values.length === 0) return test
  const sure = and([test.ofValue.sure, { [field]: { lte: MAX_FLOAT } }])
  return { ...test, ofValue: { ...test.ofValue, sure } }
}

function opposite({ ofValue, ofNull }: Test): Test {
  return { ofValue: complement(ofValue), ofNull: !ofNull }
}

function negated(write: Write): Write {
  return (comparison, storage) => opposite(write(comparison, storage))
}

/** The values as Prisma takes them, less those that the column cannot hold. */
function operandsOf({ type, values }: Comparison, storage: Storage): Scalar[] {
  if (type === 'date') return (values as string[]).map(utcMidnightOf)
  return values.filter((value) => !overflows(value, storage))
}

/** A column may hold microseconds, which a Date drops. So a Date stands for its whole millisecond. */
function endOf(date: Date): Date {
  return new Date(date.getTime() + 1)
}

function among(comparison: Comparison, storage: Storage): Test {
  const ofValue = isTextual(comparison.type)
    ? equalsText(comparison, storage)
    : exactly(equalsOne(comparison, storage))
  return { ofValue, ofNull: comparison.hasNull }
}

function equalsOne(comparison: Comparison, storage: Storage): Clause {
  const { field, type } = comparison
  const values = operandsOf(comparison, storage)
  if (type === 'timestamp') {
    return or((values as Date[]).map((date) => ({ [field]: { gte: date, lt: endOf(date) } })))
  }
  // A Boolean has no `in`.
  if (type === 'boolean') return or(values.map((value) => ({ [field]: { equals: value } })))
  return values.length > 0 && { [field]: { in: values } }
}

function ordered(sign: 'lt' | 'lte' | 'gt' | 'gte'): Write {
  return (comparison, storage) => {
    const { field, type, values, refuse } = comparison
    if (type === 'text') refuse("it orders text by the database's collation. Use toSql()")
    if (!COMPARERS[type].isOrdered) refuse(`the type ${type} has no order`)
    const [value] = operandsOf(comparison, storage)
    if (value === undefined) {
      // The bound is above all that the column can hold, or below it all.
      const isAbove = Number(values[0]) > 0
      return { ofValue: exactly(isAbove === (sign === 'lt' || sign === 'lte')), ofNull: false }
    }
    let test = { [sign]: value }
    if (type === 'timestamp' && sign === 'lte') test = { lt: endOf(value as Date) }
    if (type === 'timestamp' && sign === 'gt') test = { gte: endOf(value as Date) }
    return { ofValue: exactly({ [field]: test }), ofNull: false }
  }
}

function hasPrefix(comparison: Comparison, storage: Storage): Test {
  return { ofValue: startsWithText(comparison, storage), ofNull: false }
}

// Prisma reads a list that is NULL as an empty one, and a list has no null elements.

function listIsNull(comparison: Comparison): Test {
  expectOnlyNull(comparison)
  return { ofValue: exactly(false), ofNull: false }
}

function hasSome(comparison: Comparison, storage: Storage): Test {
  const { field, type } = comparison
  if (isTextual(type)) return { ofValue: hasSomeText(comparison, storage), ofNull: false }
  const values = operandsOf(comparison, storage)
  return { ofValue: exactly(values.length > 0 && { [field]: { hasSome: values } }), ofNull: false }
}
