import { checkOptions, expectOption } from '../../options/checks.js'
import type { Columns } from '../resources/types.js'
import { filterSql, type FilterData } from './filter-sql.js'
import type { Sql } from './fragments.js'
import { parameterName, render } from './render.js'
import { forDriverOnly, inTimezone, isTimezone } from './types/mysql-times.js'

/**
 * What `toSql` takes.
 *
 * @example
 * const options: SqlOptions = { dialect: 'postgres', columns: { ownerId: { name: 'o.owner_id', type: 'integer' } } }
 */
export interface SqlOptions {
  readonly dialect: 'postgres' | 'sqlite' | 'mysql'
  /** Each field's type, and its column's name where that differs. */
  readonly columns: Columns
  /** What the query calls the outer table. The default is the resource's table. */
  readonly alias?: string
  /** `'?'` is for Knex and Sequelize. The default is `$1` in PostgreSQL, and otherwise `?`. */
  readonly placeholders?: '?'
  /**
   * For Sequelize on MySQL: its own `timezone`, such as `'+00:00'`. Times are then text in that zone. By default they
   * are Dates, which the driver writes in the zone that it reads in.
   */
  readonly timezone?: string
  /** The number of the first placeholder in PostgreSQL. The default is 1. */
  readonly firstParameter?: number
  /**
   * How the database finds the rows that relations allow. `'index'` fetches them by their keys. `'hash'` collects the
   * keys and tests each row against them. `'scan'` follows the relations from each row until the page is full. The
   * default is `'index'` where every branch of an `anyOf` can use an index, and otherwise `'hash'`.
   */
  readonly strategy?: 'index' | 'hash' | 'scan'
}

/** A resource's policy knows its columns. */
type Options<Dialect, Placeholders> = Omit<SqlOptions, 'dialect' | 'columns' | 'placeholders'> & {
  readonly dialect: Dialect
  readonly columns?: Columns
  readonly placeholders?: Placeholders
}

/**
 * A clause for WHERE, in parentheses, and the values of its placeholders.
 *
 * @example
 * const { text, values }: SqlClause = toSql(filter, options)
 */
export interface SqlClause<Dialect extends SqlOptions['dialect'] = SqlOptions['dialect']> {
  readonly text: string
  readonly values: (Dialect extends 'sqlite' ? string | number : string | number | boolean | Date)[]
}

interface NamedSqlClause<Dialect extends SqlOptions['dialect']> {
  readonly text: string
  readonly values: Record<string, SqlClause<Dialect>['values'][number]>
}

const OWNER = 'toSql()'

/** Names are never used twice, since the values of two clauses in one query would overwrite each other. */
let nextName = 1

/**
 * A WHERE clause that selects the rows that the filter matches. With `placeholders: 'named'`, for TypeORM, the values
 * are an object.
 *
 * @example
 * const { text, values } = toSql(await ctx.filter('docs.read'), { dialect: 'postgres' })
 * await pool.query(`SELECT * FROM docs WHERE ${text} ORDER BY id LIMIT 20`, values)
 */
export function toSql<Dialect extends SqlOptions['dialect']>(
  filter: FilterData,
  options: Options<Dialect, 'named'> & { readonly placeholders: 'named' },
): NamedSqlClause<Dialect>
export function toSql<Dialect extends SqlOptions['dialect']>(
  filter: FilterData,
  options: Options<Dialect, '?'>,
): SqlClause<Dialect>
export function toSql(
  filter: FilterData,
  options: Options<SqlOptions['dialect'], '?' | 'named'>,
): SqlClause | NamedSqlClause<SqlOptions['dialect']> {
  checkOptions(OWNER, options, [
    'dialect',
    'columns',
    'alias',
    'placeholders',
    'timezone',
    'firstParameter',
    'strategy',
  ])
  const { dialect, placeholders, timezone, firstParameter = 1 } = options
  const isStyle = placeholders === undefined || placeholders === '?' || placeholders === 'named'
  expectOption(isStyle, OWNER, 'placeholders', "'?' or 'named'")
  const isNumber = Number.isSafeInteger(firstParameter) && firstParameter > 0
  expectOption(isNumber, OWNER, 'firstParameter', 'a whole number, 1 or more')
  const isZone = timezone === undefined || isTimezone(timezone)
  expectOption(
    isZone,
    OWNER,
    'timezone',
    "an offset such as '+00:00', or a name such as 'Europe/Oslo'",
  )

  const clause = withTimes(filterSql(OWNER, filter, options), options)
  if (placeholders !== 'named') {
    const isNumbered = placeholders === undefined && dialect === 'postgres'
    return render(clause, { placeholders: isNumbered ? '$' : '?', first: firstParameter })
  }
  const first = options.firstParameter ?? nextName
  const { text, values } = render(clause, { placeholders, first })
  nextName = Math.max(nextName, first + values.length)
  const named = values.map((value, at) => [parameterName(first + at), value] as const)
  return { text, values: Object.fromEntries(named) }
}

/** Only MySQL's times depend on a zone. */
function withTimes(clause: Sql, options: Options<SqlOptions['dialect'], '?' | 'named'>): Sql {
  const { dialect, placeholders, timezone } = options
  if (dialect !== 'mysql' || (timezone === undefined && placeholders !== '?')) return clause
  return clause.map((piece) => {
    if (typeof piece === 'string' || !(piece.value instanceof Date)) return piece
    const value =
      timezone === undefined ? forDriverOnly(piece.value) : inTimezone(piece.value, timezone)
    return { ...piece, value }
  })
}
