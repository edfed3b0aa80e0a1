// One comparison as a MongoDB query. A field that is absent, or of another type, matches none.
import { COMPARERS } from '../../policy/values/column-types.js'
import type { Clause, Query } from '../objects/clauses.js'
import {
  expectOnlyNull,
  prefixOf,
  USE_A_RESOURCE,
  writerIn,
  type Comparison,
  type OperatorTable,
} from '../objects/comparison.js'
import {
  and,
  crossesNoArray,
  fieldName,
  holdsArrayWith,
  holdsArrayWithout,
  holdsNull,
  holdsOne,
  not,
  or,
} from './paths.js'
import { inBatches, oneOf, startingWith } from './patterns.js'
import { hasType, operandsOf, type Bson } from './values.js'

interface Subject extends Comparison {
  readonly path: string
  readonly operands: readonly unknown[]
  /** The test that a stored value has the field's type. */
  readonly fits: Query
}

type Write = (subject: Subject) => Clause

const OPERATOR_WRITERS: OperatorTable<Write> = {
  eq: { single: among, list: onlyWithNull(among) },
  in: { single: among, list: onlyWithNull(among) },
  ne: { single: outside, list: onlyWithNull(outside) },
  notIn: { single: outside, list: onlyWithNull(outside) },
  lt: { single: ordered('$lt') },
  lte: { single: ordered('$lte') },
  gt: { single: ordered('$gt') },
  gte: { single: ordered('$gte') },
  contains: { list: someElementAmong },
  overlaps: { list: someElementAmong },
  notContains: { list: everyElementOutside },
  notOverlaps: { list: everyElementOutside },
  startsWith: { single: (subject) => holdsOne(subject.path, [{ $regex: patternOf(subject) }]) },
  notStartsWith: { single: lacksPrefix },
  everyIn: { single: among, list: everyElementAmong },
  someIn: { single: among, list: someElementAmong },
}

/** `prefix` is the path of the embedded document that has the field, with its dot. */
export function comparisonQuery(
  comparison: Comparison,
  prefix: string,
  bson: Bson | undefined,
): Clause {
  const { field } = comparison
  const subject = {
    ...comparison,
    path: prefix + fieldName(field),
    operands: operandsOf(comparison, bson),
    fits: hasType(comparison, bson),
  }
  return and([writerIn(OPERATOR_WRITERS, comparison)(subject), crossesNoArray(prefix, field)])
}

/** For an array's elements, Mongoose runs setters on a pattern too, unless it is a RegExp. */
function regexFor(texts: readonly string[], isList: boolean): string | RegExp {
  return isList ? new RegExp(oneOf(texts)) : oneOf(texts)
}

function equalityTests({ type, operands, hasNull, isList }: Subject): Query[] {
  const nulls = hasNull ? [{ $type: 'null' }] : []
  if (operands.length === 0) return nulls
  if (type !== 'text') return [{ $in: operands }, ...nulls]
  // The list is there for an index.
  const batches = inBatches(operands as string[])
  return [...batches.map((texts) => ({ $in: texts, $regex: regexFor(texts, isList) })), ...nulls]
}

/** Tests that find the operands even where a setter has rewritten the list of them. */
function spellingTests({ type, operands, isList }: Subject): Query[] {
  if (type !== 'text') return []
  return inBatches(operands as string[]).map((texts) => ({ $regex: regexFor(texts, isList) }))
}

function among(subject: Subject): Clause {
  return holdsOne(subject.path, equalityTests(subject))
}

function outside(subject: Subject): Clause {
  const { path, values, hasNull } = subject
  if (values.length === 0) return and([{ [path]: { $exists: true } }, not(among(subject))])
  const isListed = or(spellingTests(subject).map((test) => ({ [path]: test })))
  const differs = and([holdsOne(path, differenceTests(subject)), not(isListed)])
  return or([differs, !hasNull && holdsNull(path)])
}

function differenceTests(subject: Subject): Query[] {
  const { type, operands, fits } = subject
  expectPlainText(subject)
  const misfits = (fits.$nin ?? []) as unknown[]
  const differs = { ...fits, $nin: [...operands, ...misfits] }
  const isNumeric = type === 'integer' || type === 'number' || type === 'decimal'
  if (!isNumeric || operands.length === 0) return [differs]
  // NaN is on neither side of a number. Nor is a Decimal128 of digits that nobody has cast.
  return [
    { ...differs, $lt: operands[0] },
    { ...differs, $gt: operands[0] },
  ]
}

/** With no type given, text such as '7' may stand for a number, a time or an id, and so differ only in its spelling. */
function expectPlainText({ type, isDeclared, values, refuse }: Subject): void {
  if (isDeclared || type !== 'text') return
  const readers = Object.values(COMPARERS).filter((comparer) => comparer !== COMPARERS.text)
  if (values.some((value) => readers.some(({ read }) => read(value) !== undefined))) {
    refuse(`the value may be text, or a number, a time or an id. ${USE_A_RESOURCE}`)
  }
}

function ordered(sign: '$lt' | '$lte' | '$gt' | '$gte'): Write {
  return ({ path, type, isDeclared, operands, fits, refuse }) => {
    if (!COMPARERS[type].isOrdered) refuse(`the type ${type} has no order`)
    if (!isDeclared && type === 'text') refuse(`text has several orders. ${USE_A_RESOURCE}`)
    if (operands.length === 0) refuse('BSON cannot hold the value')
    return holdsOne(path, [{ ...fits, [sign]: operands[0] }])
  }
}

function patternOf(subject: Subject): string {
  return startingWith(prefixOf(subject))
}

function lacksPrefix(subject: Subject): Clause {
  const { path, fits } = subject
  return and([holdsOne(path, [fits]), not({ [path]: { $regex: patternOf(subject) } })])
}

function onlyWithNull(write: Write): Write {
  return (subject) => {
    expectOnlyNull(subject)
    return write(subject)
  }
}

function someElementAmong(subject: Subject): Clause {
  const tests = equalityTests(subject).map((test) => ({ ...test, $not: { $type: 'array' } }))
  return holdsArrayWith(subject.path, tests)
}

function everyElementAmong({ path, type, operands, hasNull }: Subject): Clause {
  const listed = hasNull ? [...operands, null] : operands
  const tests: Query[] = [{ $nin: listed }]
  if (type === 'text' && operands.length > 0) {
    tests.push({ $type: 'string', $not: new RegExp(oneOf(operands as string[])) })
  }
  return holdsArrayWithout(path, tests)
}

function everyElementOutside(subject: Subject): Clause {
  const { path, values, fits } = subject
  expectPlainText(subject)
  const misfits = values.length > 0 ? [{ $ne: null, $not: fits }] : []
  return holdsArrayWithout(path, [...equalityTests(subject), ...spellingTests(subject), ...misfits])
}
