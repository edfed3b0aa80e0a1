import { MisuseError } from '../../errors/misuse.js'
import type { Condition, ResourceShape } from '../model/condition.js'
import type { ColumnType } from '../values/column-types.js'
import { dottedName, identifier, sql, type Dialect, type Sql } from './fragments.js'

/** The row that a condition is about. It gives the column of each field. */
export type Scope = (field: string) => { readonly sql: Sql; readonly type: ColumnType }

/** What the parts of the SQL writer share while one statement is written. */
export interface Writer {
  readonly dialect: Dialect
  /** Down from the rows that satisfy a policy, once for a whole list, or up from each record that is tested. */
  readonly walks: 'down' | 'up'
  /** A name for a table or a walk, that nothing else in the statement has. */
  newAlias(): Sql
  /** In parentheses. */
  write(condition: Condition, scope: Scope): Sql
  /** The same rows as `write`, for a condition by which they are looked for in a whole table. */
  search(condition: Condition, scope: Scope): Sql
}

/** A row of the resource, under an alias if one is given. */
export function scopeOf(dialect: Dialect, resource: ResourceShape, alias: Sql | undefined): Scope {
  return (field) => {
    if (!Object.hasOwn(resource.columns, field)) {
      throw new MisuseError(
        'UNKNOWN_COLUMN',
        `The policy uses "${field}". Add it to the "columns" of "${resource.name}".`,
      )
    }
    const { name, type } = resource.columns[field]!
    const column = identifier(dialect, name)
    return { type, sql: alias === undefined ? column : sql`${alias}.${column}` }
  }
}

export function tableOf(dialect: Dialect, { name, table }: ResourceShape): Sql {
  if (table !== undefined) return dottedName(dialect, table)
  throw new MisuseError(
    'NOT_FILTERABLE',
    `SQL cannot reach the resource "${name}". Give it a "table" in defineResources().`,
  )
}
