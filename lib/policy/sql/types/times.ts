// Columns of the types timestamp and date.
import type { Scalar } from '../../model/values.js'
import { COMPARERS } from '../../values/column-types.js'
import { isStorableInstant } from '../../values/times.js'
import { FALSE, keyword, or, parameter, sql, type Sql } from '../fragments.js'
import { isIn, MAX_LISTED } from './lists.js'
import { fitting, type Sign, type Subject, type TypeWriter } from './subject.js'

function isStorable(date: Date): boolean {
  return isStorableInstant(date.getTime())
}

function readTimestamp(value: Scalar): Date | undefined {
  return COMPARERS.timestamp.read(value) as Date | undefined
}

/** NULL unless it is ISO 8601 text: SQLite would also read a number, or the word "now". */
function sqliteText(column: Sql, text: Sql): Sql {
  return sql`CASE WHEN ${column} GLOB '[0-9][0-9][0-9][0-9]-*' THEN ${text} END`
}

/** SQLite rounds to the millisecond where a Date cuts, so the further digits are removed first. */
function sqliteInstant(column: Sql): Sql {
  const hasMoreDigits = sql`substr(${column}, 20, 5) GLOB '.[0-9][0-9][0-9][0-9]'`
  const cut = sql`substr(${column}, 1, 23) || ltrim(substr(${column}, 24), '0123456789')`
  const text = sql`CASE WHEN ${hasMoreDigits} THEN ${cut} ELSE ${column} END`
  return sql`julianday(${sqliteText(column, text)})`
}

function orderedTimestamp({ dialect, sql: column }: Subject, sign: Sign, value: Scalar): Sql {
  const date = readTimestamp(value)
  if (date === undefined) return FALSE
  const stored = dialect === 'sqlite' ? sqliteInstant(column) : column
  const wantsEarlier = sign === '<' || sign === '<='
  // A column may hold microseconds, which a Date drops. So a Date stands for its whole millisecond.
  const edge = new Date(date.getTime() + (sign === '<=' || sign === '>' ? 1 : 0))
  if (!isStorable(edge)) {
    const isAfterAll = date.getTime() > 0
    return wantsEarlier === isAfterAll ? sql`${stored} IS NOT NULL` : FALSE
  }
  const bound =
    dialect === 'sqlite' ? sql`julianday(${parameter(edge.toISOString())})` : parameter(edge)
  return sql`${stored} ${keyword(wantsEarlier ? '<' : '>=')} ${bound}`
}

export const TIMESTAMP_WRITER: TypeWriter = {
  among(subject, values) {
    const { dialect, sql: column } = subject
    const dates = fitting(values, readTimestamp).filter(isStorable)
    const texts = dates.map((date) => date.toISOString())
    if (dialect === 'sqlite') {
      const wrap = (text: Sql): Sql => sql`julianday(${text})`
      const bind = (text: string): Sql => wrap(parameter(text))
      return isIn(dialect, sqliteInstant(column), texts, { bind, wrap, type: '' })
    }
    if (dialect === 'postgres' && dates.length > MAX_LISTED) {
      const stored = sql`date_trunc('milliseconds', ${column})`
      return isIn(dialect, stored, texts, { bind: (text) => parameter(text), type: 'timestamptz' })
    }
    const within = (date: Date): Sql =>
      sql`${orderedTimestamp(subject, '>=', date)} AND ${orderedTimestamp(subject, '<=', date)}`
    return dates.length === 0 ? FALSE : or(dates.map(within))
  },
  ordered: orderedTimestamp,
}

function readDay(subject: Subject, value: Scalar): string | undefined {
  const day = COMPARERS.date.read(value) as string | undefined
  if (day !== undefined || readTimestamp(value) === undefined) return day
  return subject.refuse("a time of day does not fit a date. Use a resource's where()")
}

function storedDay({ dialect, sql: column }: Subject): Sql {
  return dialect === 'sqlite' ? sql`date(${sqliteText(column, column)})` : column
}

function bindDay({ dialect }: Subject, day: string): Sql {
  // Through text, since a driver may turn a parameter of the type date into a time in some zone.
  if (dialect === 'postgres') return sql`to_date(${parameter(day)}, 'YYYY-MM-DD')`
  return parameter(day)
}

export const DATE_WRITER: TypeWriter = {
  among(subject, values) {
    const days = fitting(values, (value) => readDay(subject, value))
    const bind = (day: string): Sql => bindDay(subject, day)
    return isIn(subject.dialect, storedDay(subject), days, { bind, type: 'date' })
  },
  ordered(subject, sign, value) {
    const day = readDay(subject, value)
    if (day === undefined) return FALSE
    return sql`${storedDay(subject)} ${keyword(sign)} ${bindDay(subject, day)}`
  },
}
