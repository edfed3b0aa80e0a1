// The commonest check of a record, "is it true of a parent, or of a parent's parent", for PostgreSQL. Most of that
// query's time goes to planning. This walk starts from the bare key, so it plans the table once where `walkUp` does twice.
import { keyTypeOf, type RelationCondition } from '../model/condition.js'
import type { ColumnType } from '../values/column-types.js'
import { keyword, sql, type Sql } from './fragments.js'
import { allRows } from './related-rows.js'
import { walkBehind } from './relations.js'
import type { Writer } from './scope.js'

/** The start and the step must have one SQL type. Text is left out, since they would need one collation too. */
const KEY_CASTS: Readonly<Partial<Record<ColumnType, string>>> = { integer: 'bigint', uuid: 'uuid' }

/** Gives nothing for a question of another form. `key` gives the key that it starts from, which must fit in 64 bits. */
export function parentWalk(
  writer: Writer,
  question: RelationCondition,
  key: (cast: string) => Sql,
): Sql | undefined {
  const along = walkBehind(question)
  if (writer.dialect !== 'postgres' || along === undefined) return undefined
  const { relation, condition } = along
  const cast = KEY_CASTS[keyTypeOf(relation)]
  if (relation.kind !== 'one' || relation.where.length > 0 || cast === undefined) return undefined

  const walk = writer.newAlias()
  const { from, row } = allRows(writer, relation.target)
  const type = keyword(cast)
  const start = sql`SELECT ${key(cast)}, FALSE`
  const reached = sql`CAST(${row(relation.sourceField).sql} AS ${type}), ${writer.write(condition, row)}`
  const step = sql`SELECT ${reached} FROM ${walk}, ${from[0]!} WHERE ${row(relation.targetField).sql} = ${walk}.next`
  // UNION drops the rows that the walk has already given, which ends a cycle.
  const definition = sql`WITH RECURSIVE ${walk}(next, holds) AS (${start} UNION ${step})`
  return sql`EXISTS (${definition} SELECT 1 FROM ${walk} WHERE holds)`
}
