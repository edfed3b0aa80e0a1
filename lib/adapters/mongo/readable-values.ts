// Values that have their field's BSON type, and that `can` still cannot read: 7.5 for an integer, noon for a date, or
// text that is no id. No query operator tells them apart in every driver, so these are expressions.
import { SIGNATURES } from '../../policy/model/operators.js'
import type { ValueType } from '../../policy/values/column-types.js'
import { MILLISECONDS_IN_DAY } from '../../policy/values/times.js'
import type { Query } from '../objects/clauses.js'
import type { Comparison } from '../objects/comparison.js'
import { fieldName } from './paths.js'
import { wholly } from './patterns.js'

export function hasType(path: string, type: string): Query {
  return { $eq: [{ $type: path }, type] }
}

/** Only `$cond` is sure not to evaluate the test for a value of another type, which would fail the query. */
function provided(applies: Query, test: Query): Query {
  return { $cond: [applies, test, true] }
}

function isWhole(value: string): Query {
  const isExact = { $lte: [{ $abs: value }, Number.MAX_SAFE_INTEGER] }
  return provided(
    { $isNumber: value },
    {
      $and: [{ $eq: [{ $trunc: [value, 0] }, value] }, provided(hasType(value, 'double'), isExact)],
    },
  )
}

function isMidnight(value: string): Query {
  const timeOfDay = { $abs: { $mod: [{ $toLong: value }, MILLISECONDS_IN_DAY] } }
  return provided(hasType(value, 'date'), { $eq: [timeOfDay, 0] })
}

/** In lower case or in capitals, which are the two spellings that a query lists. `x` stands for a digit. */
function isIdLike(shape: string): (value: string) => Query {
  const regex = wholly(['[0-9a-f]', '[0-9A-F]'].map((digit) => shape.replaceAll('x', digit)))
  return (value) => provided(hasType(value, 'string'), { $regexMatch: { input: value, regex } })
}

const TESTS: Readonly<Partial<Record<ValueType, (value: string) => Query>>> = {
  integer: isWhole,
  date: isMidnight,
  uuid: isIdLike('x{8}-x{4}-x{4}-x{4}-x{12}'),
  objectId: isIdLike('x{24}'),
}

/** Whether the comparison passes only the values that it lists, all of which are readable. */
export function listsItsValues({ op }: Comparison): boolean {
  return ['eq', 'in', 'contains', 'overlaps', 'everyIn', 'someIn'].includes(op)
}

/** True only where text is ordered by code point. Every locale's collation puts `a` first. */
const HAS_NO_COLLATION = { $gt: ['a', 'B'] }

/** Expressions that are false if the comparison would misread the field's value. `owner` starts its path. */
export function readableIn(owner: string, comparison: Comparison): Query[] {
  const { op, field, type, isDeclared, isList, values } = comparison
  if (type === 'text' && SIGNATURES[op].operand === 'ordered') return [HAS_NO_COLLATION]
  const test = TESTS[type]
  if (test === undefined || !isDeclared || values.length === 0) return []
  const path = owner + fieldName(field)
  if (!isList) return [test(path)]
  const elements = { $cond: [hasType(path, 'array'), path, []] }
  return [{ $allElementsTrue: [{ $map: { input: elements, as: 'item', in: test('$$item') } }] }]
}
