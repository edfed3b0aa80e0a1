// A condition as a Prisma filter. Prisma's own NOT, `isNot` and `every` go wrong on NULL, so what
// must not hold is spelt out down to the comparisons.
import {
  isRecursive,
  isUniversal,
  type Condition,
  type Relation,
  type RelationCondition,
  type ResourceShape,
} from '../../policy/model/condition.js'
import { notFilterable } from '../../policy/sql/filter-sql.js'
import { isListType } from '../../policy/values/column-types.js'
import type { Clause, Query } from '../objects/clauses.js'
import { cannotWalk, readComparison } from '../objects/comparison.js'
import { and, LANGUAGE, or } from './clauses.js'
import { comparisonWhere, type Goal } from './comparisons.js'
import { follow, keyOf, type Place } from './fields.js'

export function conditionWhere(condition: Condition, goal: Goal, place: Place): Clause {
  if ('conditions' in condition) {
    const parts = condition.conditions.map((part) => conditionWhere(part, goal, place))
    const needsAll = condition.op === 'and' ? goal.wanted : !goal.wanted
    return needsAll ? and(parts) : or(parts)
  }
  if (condition.op === 'opaque') throw notFilterable(LANGUAGE, condition.requirement)
  if (!('relation' in condition)) {
    return comparisonWhere(readComparison(LANGUAGE, condition, place.resource), goal, place)
  }
  if (isRecursive(condition.op)) throw cannotWalk(LANGUAGE, condition)
  const { target, guard } = follow(condition.relation, place)
  return and([relationWhere(condition, goal, target), guard])
}

function relationWhere(node: RelationCondition, { wanted, bound }: Goal, target: Place): Clause {
  const { op, relation, condition } = node
  const isRelated = { op: 'and', conditions: relation.where } as const
  // One related record for which the condition gives this answer decides the quantifier.
  const deciding = !isUniversal(op)
  const decides = (inner: Goal['bound']): Clause =>
    and([
      conditionWhere(isRelated, { wanted: true, bound: inner }, target),
      conditionWhere(condition, { wanted: deciding, bound: inner }, target),
    ])

  if (wanted === deciding) {
    return over(relation, relation.kind === 'one' ? 'is' : 'some', decides(bound))
  }
  if (relation.kind === 'many') {
    // It is sure that no record decides only if none possibly does.
    return over(relation, 'none', decides(bound === 'sure' ? 'possible' : 'sure'))
  }
  const doesNotDecide = or([
    conditionWhere(isRelated, { wanted: false, bound }, target),
    conditionWhere(condition, { wanted: !deciding, bound }, target),
  ])
  if (doesNotDecide === true) return true
  return or([over(relation, 'isNot', true), over(relation, 'is', doesNotDecide)])
}

function over(relation: Relation, test: 'is' | 'isNot' | 'some' | 'none', clause: Clause): Clause {
  if (clause === false) return test === 'isNot' || test === 'none'
  return { [relation.name]: { [test]: asQuery(clause, relation.target) } }
}

/** Inside a group, Prisma drops `{}` and `{ OR: [] }`. A test against an empty list is a constant that it keeps. */
export function asQuery(clause: Clause, resource: ResourceShape | undefined): Query {
  if (typeof clause !== 'boolean') return clause
  return { [fieldWithIn(resource)]: clause ? { notIn: [] } : { in: [] } }
}

function fieldWithIn(resource: ResourceShape | undefined): string {
  const key = keyOf(resource)
  if (resource === undefined || Object.hasOwn(resource.columns, key)) return key
  const found = Object.entries(resource.columns).find(
    ([, { type }]) => type !== 'boolean' && !isListType(type),
  )
  return found?.[0] ?? key
}
