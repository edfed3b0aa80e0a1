// `can` does not trust a relation whose records contradict their keys, as a stale copy does, or
// whose list holds ids in place of records. Only an expression can compare two fields, and MongoDB
// allows none inside $elemMatch. So one expression checks a relation and all that are nested in it,
// and that the values compared in them are readable.
import type {
  Condition,
  FieldCondition,
  Relation,
  RelationCondition,
} from '../../policy/model/condition.js'
import type { Query } from '../objects/clauses.js'
import { readComparison } from '../objects/comparison.js'
import { fieldName, LANGUAGE } from './paths.js'
import { hasType, listsItsValues, readableIn } from './readable-values.js'

export function isWellFormed(node: RelationCondition): Query {
  return { $expr: wellFormedIn('$', node, 1) }
}

/** `owner` starts the path of a field of the record that has the relation. */
function wellFormedIn(
  owner: string,
  { relation, condition }: RelationCondition,
  depth: number,
): Query {
  const held = owner + fieldName(relation.name)
  const records =
    relation.kind === 'one'
      ? { $cond: [hasType(held, 'object'), [held], []] }
      : { $cond: [hasType(held, 'array'), held, []] }
  const name = `record${depth}`
  const record = `$$${name}`
  const read = (test: FieldCondition) => readComparison(LANGUAGE, test, relation.target)
  // A relation's `where` is also asked the other way round, so there an equality needs the check too.
  const comparisons = [
    ...relation.where.map(read),
    ...comparisonsIn(condition)
      .map(read)
      .filter((one) => !listsItsValues(one)),
  ]
  const tests = [
    hasType(record, 'object'),
    ...keyTests(relation, owner, `${record}.`),
    ...comparisons.flatMap((one) => readableIn(`${record}.`, one)),
    ...relationsIn(condition).map((inner) => wellFormedIn(`${record}.`, inner, depth + 1)),
  ]
  return { $allElementsTrue: [{ $map: { input: records, as: name, in: { $and: tests } } }] }
}

/** A key that is absent contradicts nothing. */
function keyTests(relation: Relation, owner: string, record: string): Query[] {
  if (relation.through !== undefined) return []
  const mine = owner + fieldName(relation.sourceField)
  const theirs = record + fieldName(relation.targetField)
  const areKeys = [mine, theirs].map((key) => ({
    $not: [{ $in: [{ $type: key }, ['array', 'object']] }],
  }))
  const areEqual = { $and: [...areKeys, { $eq: [mine, theirs] }] }
  const agree = { $or: [hasType(mine, 'missing'), hasType(theirs, 'missing'), areEqual] }
  return relation.kind === 'one' ? [agree, { $not: [hasType(mine, 'null')] }] : [agree]
}

function comparisonsIn(condition: Condition): FieldCondition[] {
  if ('conditions' in condition) return condition.conditions.flatMap(comparisonsIn)
  return 'field' in condition ? [condition] : []
}

function relationsIn(condition: Condition): RelationCondition[] {
  if ('conditions' in condition) return condition.conditions.flatMap(relationsIn)
  return 'relation' in condition ? [condition] : []
}
