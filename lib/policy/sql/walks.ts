// `along` as a recursive CTE. UNION drops the rows that a walk has already reached, which ends a cycle.
//
// MariaDB stops a walk after max_recursive_iterations, with no error. To look for one row among fewer
// can only refuse. But "no row fails" would be true of a walk that was cut off, so there the SQL also
// checks that one more step would reach nothing new.
import {
  fieldsOf,
  type Relation,
  type RelationCondition,
  type ResourceShape,
} from '../model/condition.js'
import { joinSql, keyword, sql, type Sql } from './fragments.js'
import { allRows, keyOfRow, relatedRows, select, type Rows } from './related-rows.js'
import { scopeOf, type Writer } from './scope.js'

interface Walk {
  /** The WITH clause. */
  readonly definition: Sql
  /** The rows that it reached. */
  readonly reached: Rows
  /** The rows that it would have reached next, had it not been cut off. */
  readonly missed: () => Rows
}

/**
 * `fields` are those that the walk carries. `step` gives the rows next to those that it is given, which
 * it must put first in FROM.
 */
function walk(
  writer: Writer,
  { source: resource }: Relation,
  fields: readonly string[],
  start: Rows,
  step: (from: Rows) => Rows,
): Walk {
  const name = writer.newAlias()
  const reachedRows = (): Rows => allRows(writer, resource, name)
  // Two fields may be one column, which a CTE can have only once.
  const carried = new Map(
    [resource.key, ...fields].map((field) => [resource.columns[field]?.name ?? field, field]),
  )
  const columnsOf = ({ row }: Rows): Sql => {
    const columns = [...carried.values()].map((field) => row(field).sql)
    return joinSql(columns, ', ')
  }
  // Left to choose, MariaDB may read the whole table at every step.
  const hint = keyword(writer.dialect === 'mysql' ? 'STRAIGHT_JOIN ' : '')
  const stepped = step(reachedRows())
  const first = select(columnsOf(start), start)
  const further = select(sql`${hint}${columnsOf(stepped)}`, stepped)
  return {
    definition: sql`WITH RECURSIVE ${name} AS (${first} UNION ${further})`,
    reached: reachedRows(),
    missed() {
      const next = step(reachedRows())
      const all = reachedRows()
      const keys = select(all.row(resource.key).sql, all)
      const isNew = sql`(${next.row(resource.key).sql} IN (${keys})) IS NOT TRUE`
      return { ...next, where: [...next.where, isNew] }
    },
  }
}

/** Walks from some rows to all that they lead to, and looks at each. Its cost does not grow with the table. */
export function walkUp(writer: Writer, along: RelationCondition, start: Rows): Sql {
  const { op, relation, condition } = along
  const fields = [relation.sourceField, ...fieldsOf(condition)]
  const { definition, reached, missed } = walk(writer, relation, fields, start, (from) => {
    const next = relatedRows(writer, relation, keyOfRow(relation, from.row))
    return { ...next, from: [...from.from, ...next.from] }
  })
  const one = keyword('1')
  const holds = writer.write(condition, reached.row)
  if (op === 'someAlong') return sql`EXISTS (${definition} ${select(one, reached, holds)})`

  const failing = select(one, reached, sql`${holds} IS NOT TRUE`)
  if (writer.dialect !== 'mysql') return sql`NOT EXISTS (${definition} ${failing})`
  return sql`NOT EXISTS (${definition} ${failing} UNION ALL ${select(one, missed())})`
}

/** Walks from the rows that decide the condition to all that lead to them. It is run once for a whole list. */
export function walkDown(writer: Writer, along: RelationCondition, key: Sql): Sql {
  const keys = keysBelow(writer, along, 'hashed')
  return along.op === 'someAlong' ? sql`${key} IN (${keys})` : sql`${key} NOT IN (${keys})`
}

/** A query for the keys of which `someAlong` is true, or of which `everyAlong` is not. `use` is what becomes of them. */
export function keysBelow(writer: Writer, along: RelationCondition, use: 'hashed' | 'array'): Sql {
  const { op, relation, condition } = along
  const resource = relation.source
  const table = allRows(writer, resource)
  const decides =
    op === 'someAlong'
      ? writer.search(condition, table.row)
      : sql`${writer.write(condition, table.row)} IS NOT TRUE`
  const deciding = { ...table, where: [decides] }
  const fields = [relation.targetField, ...relation.where.map(({ field }) => field)]
  let start: Rows = deciding
  if (use === 'array') start = expectedToBeFew(resource, deciding)
  else if (writer.dialect === 'postgres')
    start = expectedToBeOne(writer, resource, fields, deciding)
  const { definition, reached, missed } = walk(writer, relation, fields, start, (from) => {
    const next = allRows(writer, resource)
    const linked = relatedRows(writer, relation, keyOfRow(relation, next.row), from)
    const tables = new Set([...from.from, ...linked.from, ...next.from])
    return { row: next.row, from: [...tables], where: linked.where }
  })
  const keys = sql`${definition} ${select(reached.row(resource.key).sql, reached)}`
  if (op === 'someAlong' || writer.dialect !== 'mysql') return keys
  // With a NULL in its list, NOT IN is true of nothing.
  return sql`${keys} UNION ALL ${select(keyword('NULL'), missed())}`
}

/**
 * PostgreSQL expects a walk to reach a hundred times the rows that it starts from. For a user with many, it would
 * compile the query (JIT) and read the whole table at each step. These are the same rows, of which it expects
 * one in 200: the test of NULLIF is always true, and the planner takes it for rare.
 */
function expectedToBeFew({ key }: ResourceShape, rows: Rows): Rows {
  const column = rows.row(key).sql
  return { ...rows, where: [...rows.where, sql`NULLIF(${column}, ${column}) IS NULL`] }
}

/**
 * PostgreSQL hashes a subquery only if it expects few rows, and otherwise reads it again for each row. It cannot see into
 * an array, so it expects one of these rows however large the table is. They take longer to plan.
 */
function expectedToBeOne(
  writer: Writer,
  resource: ResourceShape,
  fields: readonly string[],
  rows: Rows,
): Rows {
  const { key } = resource
  const alias = writer.newAlias()
  const row = scopeOf(writer.dialect, resource, alias)
  const column = scopeOf(writer.dialect, resource, undefined)(key).sql
  const from = [sql`unnest(ARRAY(${select(rows.row(key).sql, rows)})) ${alias}(${column})`]
  const keys = expectedToBeFew(resource, { from, where: [], row })
  if (fields.every((field) => field === key)) return keys
  const table = allRows(writer, resource)
  return { ...table, where: [sql`${table.row(key).sql} IN (${select(row(key).sql, keys)})`] }
}
