// A condition as a MongoDB query. A relation is a document, or an array of them, embedded under its name.
import {
  isRecursive,
  isUniversal,
  type Condition,
  type FieldCondition,
  type RelationCondition,
  type ResourceShape,
} from '../../policy/model/condition.js'
import { opposite, type Operator } from '../../policy/model/operators.js'
import { notFilterable } from '../../policy/sql/filter-sql.js'
import type { Clause } from '../objects/clauses.js'
import { cannotWalk, readComparison } from '../objects/comparison.js'
import { comparisonQuery } from './comparisons.js'
import {
  and,
  crossesNoArray,
  fieldName,
  holdsArrayWith,
  holdsNull,
  holdsOne,
  isNoArray,
  LANGUAGE,
  not,
  or,
} from './paths.js'
import { listsItsValues, readableIn } from './readable-values.js'
import type { Bson } from './values.js'
import { isWellFormed } from './well-formed.js'

/** The document that a condition is about. */
interface Place {
  readonly resource: ResourceShape | undefined
  /** Its path with a dot after it, or nothing for the whole document and for an element of an array. */
  readonly prefix: string
  readonly isEmbedded: boolean
  readonly bson: Bson | undefined
}

export function conditionQuery(condition: Condition, place: Place): Clause {
  if ('conditions' in condition) {
    const parts = condition.conditions.map((part) => conditionQuery(part, place))
    return condition.op === 'and' ? and(parts) : or(parts)
  }
  if (condition.op === 'opaque') throw notFilterable(LANGUAGE, condition.requirement)
  if ('relation' in condition) {
    return and([relationQuery(condition, place), place.isEmbedded || isWellFormed(condition)])
  }
  const comparison = readComparison(LANGUAGE, condition, place.resource)
  const query = comparisonQuery(comparison, place.prefix, place.bson)
  // In an embedded document, `isWellFormed` checks the value.
  if (place.isEmbedded || listsItsValues(comparison)) return query
  const tests = readableIn('$', comparison)
  // Mongoose would fail to cast the tests, and does not look inside this operator.
  return and([query, tests.length === 0 || { $expr: { $allElementsTrue: [tests] } }])
}

function relationQuery(node: RelationCondition, place: Place): Clause {
  const { op, relation, condition } = node
  if (isRecursive(op)) throw cannotWalk(LANGUAGE, node)
  const path = place.prefix + fieldName(relation.name)
  const isOne = relation.kind === 'one'
  const prefix = isOne ? `${path}.` : ''
  const inner = { ...place, resource: relation.target, prefix, isEmbedded: true }

  const isRelated = relation.where.map((test) => conditionQuery(test, inner))
  const satisfies = and([...isRelated, conditionQuery(condition, inner)])
  const isDocument = holdsOne(path, [{ $type: 'object' }])
  const isReachable = crossesNoArray(place.prefix, relation.name)
  if (!isUniversal(op)) {
    return and([isReachable, isOne ? and([isDocument, satisfies]) : hasElement(path, satisfies)])
  }

  const passes = or([satisfies, ...relation.where.map((test) => isKnownToFail(test, inner))])
  const allPass = isOne
    ? and([isDocument, passes])
    : and([{ [path]: { $type: 'array' } }, not(hasElement(path, not(passes)))])
  // A relation that is absent is unknown, unless its key is null.
  const hasNone = and([isNull(relation.sourceField, place), isNoArray(path), not(isDocument)])
  return and([isReachable, or([allPass, hasNone])])
}

function hasElement(path: string, clause: Clause): Clause {
  if (clause === false) return false
  if (clause === true) return and([{ [path]: { $type: 'array' } }, not({ [path]: { $size: 0 } })])
  return holdsArrayWith(path, [clause])
}

function isNull(field: string, { prefix }: Place): Clause {
  return and([holdsNull(prefix + fieldName(field)), crossesNoArray(prefix, field)])
}

/** Whether a test of a relation's `where` leaves a record out. One that is absent leaves that unknown. */
function isKnownToFail(test: FieldCondition, place: Place): Clause {
  const contrary = { ...test, op: opposite(test.op as Operator) } as FieldCondition
  const failsOnNull = and([isNull(test.field, place), not(conditionQuery(test, place))])
  return or([conditionQuery(contrary, place), failsOnNull])
}
