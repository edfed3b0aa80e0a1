// Relations as subqueries. They are never joined to the outer query, so no row is repeated.
import {
  isRecursive,
  isUniversal,
  type Condition,
  type RelationCondition,
} from '../model/condition.js'
import { keyword, or, sql, type Sql } from './fragments.js'
import { allRows, keyOfRow, relatedRows, select, type HasKey, type Rows } from './related-rows.js'
import type { Scope, Writer } from './scope.js'
import { walkDown, walkUp } from './walks.js'

/** A relation of a row of the enclosing query. */
export function relationSql(writer: Writer, node: RelationCondition, row: Scope): Sql {
  const { op, relation, condition } = node
  // A CTE in MariaDB cannot refer to an enclosing query.
  const canWalkUp = writer.walks === 'up' && writer.dialect !== 'mysql'

  if (isRecursive(op)) {
    const key = row(relation.source.key).sql
    if (!canWalkUp) return walkDown(writer, node, key)
    const table = allRows(writer, relation.source)
    const itself = { ...table, where: [sql`${table.row(relation.source.key).sql} = ${key}`] }
    // A row with no key starts no walk, and all of nothing would be true.
    return sql`${key} IS NOT NULL AND ${walkUp(writer, node, itself)}`
  }
  if (canWalkUp) return relationFromKey(writer, node, keyOfRow(relation, row))

  const walk = walkBehind(node)
  if (walk !== undefined) return walkDown(writer, walk, row(relation.sourceField).sql)
  const rows = relatedRows(writer, relation, keyOfRow(relation, row))
  return quantifierSql(writer, isUniversal(op), rows, condition)
}

/** The walk that a `via` leads straight to. It gives the keys of rows that exist, so the related row is not needed. */
export function walkBehind({
  op,
  relation,
  condition,
}: RelationCondition): RelationCondition | undefined {
  const isPlainKey = relation.kind === 'one' && relation.where.length === 0
  return op === 'some' && condition.op === 'someAlong' && isPlainKey ? condition : undefined
}

/** `some` or `every` from a key, walking up. In MySQL, the key must not come from an enclosing query. */
export function relationFromKey(writer: Writer, node: RelationCondition, hasKey: HasKey): Sql {
  const { op, relation, condition } = node
  const rows = relatedRows(writer, relation, hasKey)
  if (op === 'some') return someRowSql(writer, rows, condition)
  if (condition.op === 'everyAlong') return walkUp(writer, condition, rows)
  return quantifierSql(writer, true, rows, condition)
}

function quantifierSql(writer: Writer, every: boolean, rows: Rows, condition: Condition): Sql {
  const holds = writer.write(condition, rows.row)
  if (!every) return sql`EXISTS (${select(keyword('1'), rows, holds)})`
  return sql`NOT EXISTS (${select(keyword('1'), rows, sql`${holds} IS NOT TRUE`)})`
}

function someRowSql(writer: Writer, rows: Rows, condition: Condition): Sql {
  if (condition.op === 'someAlong') return walkUp(writer, condition, rows)
  const walking =
    writer.dialect === 'mysql' ? withRowsInsideWalk(writer, rows, condition) : undefined
  return walking ?? quantifierSql(writer, false, rows, condition)
}

/** For MySQL: moves the rows into the start of a walk that lies deeper, so that it can go up too. */
function withRowsInsideWalk(writer: Writer, rows: Rows, condition: Condition): Sql | undefined {
  if (!hasWalk(condition)) return undefined
  if (condition.op === 'some') {
    const { relation } = condition
    const next = relatedRows(writer, relation, keyOfRow(relation, rows.row))
    const from = [...rows.from, ...next.from]
    const where = [...rows.where, ...next.where]
    return someRowSql(writer, { from, where, row: next.row }, condition.condition)
  }
  if (!('conditions' in condition)) return undefined
  const { op, conditions } = condition
  if (op === 'or') return or(conditions.map((part) => someRowSql(writer, rows, part)))
  const walking = conditions.findIndex(hasWalk)
  const others = conditions.filter((_, at) => at !== walking)
  const where = [...rows.where, ...others.map((part) => writer.write(part, rows.row))]
  return someRowSql(writer, { ...rows, where }, conditions[walking]!)
}

function hasWalk(condition: Condition): boolean {
  if ('conditions' in condition) return condition.conditions.some(hasWalk)
  return 'relation' in condition && (isRecursive(condition.op) || hasWalk(condition.condition))
}
