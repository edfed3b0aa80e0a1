import { sql, type SQL } from 'drizzle-orm'
import type { FilterData } from '../policy/sql/filter-sql.js'
import type { Dialect } from '../policy/sql/fragments.js'
import { inTimezone } from '../policy/sql/types/mysql-times.js'
import { templateOf, type QueryBuilderOptions } from './sql/template.js'

export { columnsOf } from './drizzle/columns-of.js'

/**
 * A condition for Drizzle's `.where()` that selects the rows that the filter allows. `dialect` is `'postgres'` by
 * default. Pass `alias` if the query gives the table another name.
 *
 * @example
 * await db.select().from(docs).where(and(eq(docs.state, 'open'), toDrizzle(await ctx.filter(read)))).limit(20)
 */
export function toDrizzle(filter: FilterData, options: QueryBuilderOptions = {}): SQL {
  const { dialect, texts, values } = templateOf('toDrizzle()', filter, options)
  return sql(
    texts,
    ...values.map((value) => (value instanceof Date ? inUtc(dialect, value) : value)),
  )
}

/** Drizzle writes and reads times as text in UTC. Given a Date, a driver would use the process's time zone. */
function inUtc(dialect: Dialect, date: Date): string {
  return dialect === 'mysql' ? inTimezone(date, '+00:00') : date.toISOString()
}
