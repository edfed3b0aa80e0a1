// The one query with which a decision asks about the relations that its records have not loaded.
import { keyTypeOf, type RelationCondition } from '../model/condition.js'
import { isText, type Scalar } from '../model/values.js'
import type { ColumnType } from '../values/column-types.js'
import { FALSE, joinSql, keyword, or, parameter, sql, type Dialect, type Sql } from './fragments.js'
import { fromOutline, type Gap } from './outlines.js'
import { parentWalk } from './parent-walk.js'
import { allRelatedRows, select, type HasKey } from './related-rows.js'
import { relationFromKey } from './relations.js'
import type { Writer } from './scope.js'
import { jsonArray } from './types/lists.js'
import { bindNumber, isInt64 } from './types/numbers.js'
import { isStorable } from './types/text.js'
import { createWriter, type WriterOptions } from './writer.js'

type Key = string | number | bigint

/** Does this condition hold for a record whose `sourceField` has each of these keys? */
export interface Question {
  readonly condition: RelationCondition
  readonly keys: readonly Scalar[]
}

/** The database cannot run code, so what depends on code stays unknown. */
function writerOptions(dialect: Dialect, aliasPrefix: string): WriterOptions {
  return { dialect, walks: 'up', opaque: () => FALSE, aliasPrefix }
}

/** It gives a row `{ question, item }`, with the indexes of a question and of a key, for each answer that is yes. */
export function everyYesQuery(questions: readonly Question[], dialect: Dialect): Sql {
  const selects = questions.map(({ condition, keys }, index) => {
    const options = writerOptions(dialect, `_gh${index}_`)
    if (keys.length === 1) return selectForOnlyKey(options, index, condition, keys)
    return selectForSeveral(createWriter(options), index, condition, keys as Key[])
  })
  return joinSql(selects, ' UNION ALL ')
}

/** Where one yes is enough. It gives the row `{ yes: 1 }` if any answer is yes. The database stops at the first. */
export function anyYesQuery(
  lookups: readonly { readonly question: RelationCondition; readonly key: Scalar }[],
  dialect: Dialect,
): Sql {
  const keys = lookups.map(({ key }) => key as Key)
  const hasHugeKey = keys.some((key) => typeof key === 'bigint' && !isInt64(key))
  return fromOutline({
    purpose: ['any yes', hasHugeKey],
    options: writerOptions(dialect, '_gh'),
    condition: { op: 'or', conditions: lookups.map(({ question }) => question) },
    keys,
    write(writer, { conditions }, gap) {
      const answers = conditions.map((node, place) => {
        const key = (cast: string): Sql =>
          gap((values) => parameter(withoutBigint(values.keys[place] as Key), cast))
        const walk = hasHugeKey ? undefined : parentWalk(writer, node, key)
        return walk ?? relationFromKey(writer, node, hasKeyAt(place, dialect, node, gap))
      })
      return rowIf(dialect, '1 AS yes', or(answers))
    },
  })
}

/** Most decisions are about one record, so this statement is kept as an outline. */
function selectForOnlyKey(
  options: WriterOptions,
  index: number,
  condition: RelationCondition,
  keys: readonly Scalar[],
): Sql {
  return fromOutline({
    purpose: ['question', index],
    options,
    condition,
    keys,
    write: (writer, node, gap) =>
      selectForKey(writer, index, 0, node, hasKeyAt(0, options.dialect, node, gap)),
  })
}

/** Leaves a gap in an outline for the key at this place among the statement's keys. */
function hasKeyAt(place: number, dialect: Dialect, node: RelationCondition, gap: Gap): HasKey {
  return (column) => gap(({ keys }) => hasThisKey(dialect, node, keys[place] as Key)(column))
}

function selectForSeveral(
  writer: Writer,
  index: number,
  condition: RelationCondition,
  keys: readonly Key[],
): Sql {
  const { dialect } = writer
  // A walk in MariaDB could not start from a row of a table of keys.
  if (dialect !== 'mysql') {
    return selectForKeys(writer, keyword(`${index} AS question`), condition, keys)
  }
  const selects = keys.map((key, item) =>
    selectForKey(writer, index, item, condition, hasThisKey(dialect, condition, key)),
  )
  return joinSql(selects, ' UNION ALL ')
}

function selectForKey(
  writer: Writer,
  index: number,
  item: number,
  condition: RelationCondition,
  hasKey: HasKey,
): Sql {
  const holds = relationFromKey(writer, condition, hasKey)
  return rowIf(writer.dialect, `${index} AS question, ${item} AS item`, holds)
}

function rowIf(dialect: Dialect, columns: string, holds: Sql): Sql {
  const from = keyword(dialect === 'mysql' ? ' FROM DUAL' : '')
  return sql`SELECT ${keyword(columns)}${from} WHERE ${holds}`
}

function hasThisKey(dialect: Dialect, { relation }: RelationCondition, key: Key): HasKey {
  if (isText(key) && !isStorable(dialect, key)) return () => FALSE
  const value = isText(key) ? parameter(key) : bindNumber(dialect, key)
  return equalTo(dialect, keyTypeOf(relation), value)
}

/** Not every driver takes a bigint. */
function withoutBigint(key: Key): string | number {
  return typeof key === 'bigint' ? String(key) : key
}

function selectForKeys(
  writer: Writer,
  question: Sql,
  condition: RelationCondition,
  keys: readonly Key[],
): Sql {
  const { dialect } = writer
  const type = keyTypeOf(condition.relation)
  const storable = keys.map((key) => (isText(key) && !isStorable(dialect, key) ? null : key))
  if (dialect === 'sqlite') {
    const json = jsonArray(dialect, storable)
    const holds = relationFromKey(writer, condition, equalTo(dialect, type, keyword('_k.value')))
    return sql`SELECT ${question}, _k.key AS item FROM json_each(${json}) _k WHERE ${holds}`
  }
  const isTextKey = type === 'text'
  const value = keyword(isTextKey ? '_k.value' : `CAST(_k.value AS ${postgresType(type, keys)})`)
  const holds = relationFromKey(writer, condition, equalTo(dialect, type, value))
  const elements = isTextKey
    ? sql`unnest(${keysInColumnType(writer, condition, storable)})`
    : sql`json_array_elements_text(${jsonArray(dialect, storable)})`
  const table = sql`${elements} WITH ORDINALITY _k(value, place)`
  return sql`SELECT ${question}, CAST(_k.place - 1 AS integer) AS item FROM ${table} WHERE ${holds}`
}

/**
 * An array of the keys, in the type of the column that they are compared with, as one key's parameter is. As `text`,
 * they would match citext by letter case, and an enum not at all. COALESCE only lends the parameter that type.
 */
function keysInColumnType(
  writer: Writer,
  { relation }: RelationCondition,
  keys: readonly (Key | null)[],
): Sql {
  const quoted = keys.map((key) =>
    key === null ? 'NULL' : `"${String(key).replace(/["\\]/g, '\\$&')}"`,
  )
  const related = allRelatedRows(writer, relation)
  const none = select(related.sourceKey, { ...related, where: [FALSE] })
  return sql`COALESCE(${parameter(`{${quoted.join(',')}}`)}, ARRAY(${none}))`
}

function postgresType(type: ColumnType, keys: readonly Key[]): string {
  if (type !== 'integer') return type === 'uuid' ? 'uuid' : 'text'
  return (keys as (number | bigint)[]).every(isInt64) ? 'bigint' : 'numeric'
}

/** Keys match as the database's own joins match them. An id that is stored as text may be in capitals. */
function equalTo(dialect: Dialect, type: ColumnType, key: Sql): HasKey {
  const isIdAsText = type === 'objectId' || (type === 'uuid' && dialect !== 'postgres')
  return (column) =>
    isIdAsText ? sql`${column} IN (${key}, upper(${key}))` : sql`${column} = ${key}`
}
