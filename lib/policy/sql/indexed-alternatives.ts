// `anyOf` over relations, in a form for which PostgreSQL can use the indexes of the searched table.
//
// Under an OR, PostgreSQL tests `key IN (subquery)` on every row of the table, and uses an index for
// `key = ANY (array)`. But it can do so only if every other alternative has an index too. Otherwise it
// searches the array for each row, one key at a time, and the hashed IN is the faster form.
import type { Condition, RelationCondition } from '../model/condition.js'
import type { FieldOperator } from '../model/operators.js'
import { and, or, sql, type Sql } from './fragments.js'
import { allRelatedRows, select } from './related-rows.js'
import { walkBehind } from './relations.js'
import type { Scope, Writer } from './scope.js'
import { hasLongList } from './types/lists.js'
import { keysBelow } from './walks.js'

/** `'where-indexable'` leaves alone an OR in which some alternative is unlikely to have an index. */
export type KeyArrays = 'always' | 'where-indexable'

/** Outside an OR, the planner makes a join of a relation and needs no help. */
export function withIndexedAlternatives(
  writer: Writer,
  arrays: KeyArrays,
  whole: Condition,
  row: Scope,
): Sql {
  function write(condition: Condition, isAlternative: boolean): Sql {
    if (isAlternative && (condition.op === 'some' || condition.op === 'someAlong')) {
      return amongRelatedKeys(writer, condition, row)
    }
    if (!('conditions' in condition)) return writer.write(condition, row)

    const { op, conditions } = condition
    if (op === 'and') return and(conditions.map((part) => write(part, isAlternative)))
    if (arrays === 'where-indexable' && !isIndexable(condition, row)) {
      return writer.write(condition, row)
    }
    return or(conditions.map((part) => write(part, isAlternative || conditions.length > 1)))
  }
  return write(whole, false)
}

function amongRelatedKeys(writer: Writer, node: RelationCondition, row: Scope): Sql {
  const { op, relation } = node
  const key = row(op === 'some' ? relation.sourceField : relation.source.key).sql
  const walk = op === 'some' ? walkBehind(node) : node
  const keys = walk === undefined ? relatedKeys(writer, node) : keysBelow(writer, walk, 'array')
  return sql`(${key} = ANY (ARRAY(${keys})))`
}

function relatedKeys(writer: Writer, { relation, condition }: RelationCondition): Sql {
  const related = allRelatedRows(writer, relation)
  return select(related.sourceKey, related, writer.search(condition, related.row))
}

/** A range or a prefix of text needs an index of its own collation, and a range of anything else is seldom narrow. */
const FINDS_BY_INDEX: readonly FieldOperator[] = ['eq', 'in']

/** Whether an ordinary index could find the few rows that satisfy the condition. */
function isIndexable(condition: Condition, row: Scope): boolean {
  if ('conditions' in condition) {
    const isPartIndexable = (part: Condition): boolean => isIndexable(part, row)
    return condition.op === 'or'
      ? condition.conditions.every(isPartIndexable)
      : condition.conditions.some(isPartIndexable)
  }
  if ('field' in condition) {
    if (hasLongList(condition)) return false
    return FINDS_BY_INDEX.includes(condition.op) && row(condition.field).type !== 'boolean'
  }
  return condition.op === 'some' || condition.op === 'someAlong'
}
