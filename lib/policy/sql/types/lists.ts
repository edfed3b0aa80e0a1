import type { FieldCondition } from '../../model/condition.js'
import { isArray } from '../../model/values.js'
import { FALSE, joinSql, keyword, parameter, sql, type Dialect, type Sql } from '../fragments.js'

/** A longer list goes as one JSON parameter, because drivers limit the number of parameters. */
export const MAX_LISTED = 100

/** Such a list is a subquery, for which PostgreSQL uses no index under an OR. */
export function hasLongList({ value }: FieldCondition): boolean {
  return isArray(value) && value.length > MAX_LISTED
}

type Item = string | number | bigint

export interface ListFormat<Value extends Item> {
  /** One value of a short list. */
  readonly bind: (value: Value) => Sql
  /** The SQL type of the values in a long list, in PostgreSQL and in MySQL. */
  readonly type: string
  /** Wraps each value of a long list. */
  readonly wrap?: (value: Sql) => Sql
}

/** What follows IN, for a list that is not empty. */
export function listSql<Value extends Item>(
  dialect: Dialect,
  values: readonly Value[],
  { bind, type, wrap = (value) => value }: ListFormat<Value>,
): Sql {
  if (values.length <= MAX_LISTED) return sql`(${joinSql(values.map(bind), ', ')})`
  const json = jsonArray(dialect, values)
  const value = keyword('_l.value')
  switch (dialect) {
    case 'postgres':
      return sql`(SELECT ${wrap(sql`CAST(${value} AS ${keyword(type)})`)} FROM json_array_elements_text(${json}) _l(value))`
    case 'sqlite':
      return sql`(SELECT ${wrap(value)} FROM json_each(${json}) _l)`
    case 'mysql':
      return sql`(SELECT ${wrap(value)} FROM JSON_TABLE(${json}, '$[*]' COLUMNS(value ${keyword(type)} PATH '$')) _l)`
  }
}

export function isIn<Value extends Item>(
  dialect: Dialect,
  left: Sql,
  values: readonly Value[],
  format: ListFormat<Value>,
): Sql {
  return values.length === 0 ? FALSE : sql`${left} IN ${listSql(dialect, values, format)}`
}

/** It is sent as text, since drivers differ in what they do to a parameter of the type json. */
export function jsonArray(dialect: Dialect, values: readonly (Item | null)[]): Sql {
  const items = values.map((value) =>
    typeof value === 'bigint' ? String(value) : JSON.stringify(value),
  )
  const json = `[${items.join(',')}]`
  return dialect === 'postgres' ? sql`CAST(${parameter(json, 'text')} AS json)` : parameter(json)
}
