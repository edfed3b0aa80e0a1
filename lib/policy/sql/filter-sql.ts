import { MisuseError } from '../../errors/misuse.js'
import { expectOption, isRecord } from '../../options/checks.js'
import { firstRelationIn, type Condition, type ResourceShape } from '../model/condition.js'
import type { Filter } from '../model/filter.js'
import { showGiven } from '../model/show-value.js'
import { isName, isObject, ownProperty } from '../model/values.js'
import { readColumn } from '../resources/columns.js'
import type { Columns } from '../resources/types.js'
import { dottedName, identifier, isDialect, sql, type Dialect, type Sql } from './fragments.js'
import type { KeyArrays } from './indexed-alternatives.js'
import { fromOutline } from './outlines.js'
import { scopeOf, tableOf, type Scope, type Writer } from './scope.js'
import { createWriter, type WriterOptions } from './writer.js'

export type FilterData = Pick<Filter, 'condition' | 'resource'>

export type Strategy = 'index' | 'hash' | 'scan'

const STRATEGIES: readonly unknown[] = ['index', 'hash', 'scan', undefined]

export interface FilterSqlOptions {
  readonly dialect: Dialect
  readonly alias?: string
  readonly columns?: Columns
  readonly strategy?: Strategy
}

/** `owner` is the function that was called, as in `toSql()`. */
export function expectFilter(owner: string, filter: FilterData): void {
  if (isObject(filter) && isObject(filter.condition)) return
  throw new MisuseError(
    'INVALID_OPTION',
    `${owner} was given ${showGiven(filter)}. Pass the awaited result of filter().`,
  )
}

/** What to throw at an `opaque` node. `language` is what cannot express it, as in `SQL`. */
export function notFilterable(language: string, requirement: string): MisuseError {
  return new MisuseError(
    'NOT_FILTERABLE',
    `${language} cannot express "${requirement}", which needs code or an input that is not there. Use where(), or filter.matches().`,
  )
}

/** A filter as a condition for WHERE, in parentheses, with its parameters still apart from its text. */
export function filterSql(owner: string, filter: FilterData, options: FilterSqlOptions): Sql {
  const { dialect, alias, columns, strategy } = options
  expectFilter(owner, filter)
  expectOption(isDialect(dialect), owner, 'dialect', "'postgres', 'sqlite' or 'mysql'")
  expectOption(alias === undefined || isName(alias), owner, 'alias', "the outer table's alias")
  expectOption(columns === undefined || isRecord(columns), owner, 'columns', 'an object of types')
  expectOption(STRATEGIES.includes(strategy), owner, 'strategy', "'index', 'hash' or 'scan'")

  const related = firstRelationIn(filter.condition)?.source
  const resource = filter.resource ?? related
  // Inside a subquery, a column with no table before it could be the subquery's own.
  if (related !== undefined && alias === undefined) tableOf(dialect, related)
  const outerName = alias ?? resource?.table?.split('.').at(-1)
  const writerOptions: WriterOptions = {
    dialect,
    outerName,
    walks: strategy === 'scan' ? 'up' : 'down',
    arrays: dialect === 'postgres' ? keyArraysFor(strategy) : undefined,
    opaque(requirement) {
      throw notFilterable('SQL', requirement)
    },
  }
  function write(writer: Writer, condition: Condition): Sql {
    return writer.search(condition, outerScope(owner, options, resource, outerName))
  }
  const { condition } = filter
  // Without relations there is little to an outline, and `columns` may change from call to call.
  if (related === undefined || columns !== undefined)
    return write(createWriter(writerOptions), condition)
  const purpose = ['list', strategy, resource, outerName]
  return fromOutline({ purpose, options: writerOptions, condition, write })
}

function keyArraysFor(strategy: Strategy | undefined): KeyArrays | undefined {
  if (strategy === undefined) return 'where-indexable'
  return strategy === 'index' ? 'always' : undefined
}

function outerScope(
  owner: string,
  { dialect, columns }: FilterSqlOptions,
  resource: ResourceShape | undefined,
  outerName: string | undefined,
): Scope {
  const table = outerName === undefined ? undefined : identifier(dialect, outerName)
  return (field) => {
    const given = ownProperty(columns, field)
    if (given !== undefined) {
      const { name, type } = readColumn(`The column "${field}"`, field, given)
      const column = dottedName(dialect, name)
      const hasTable = table === undefined || name.includes('.')
      return { type, sql: hasTable ? column : sql`${table}.${column}` }
    }
    if (resource !== undefined) return scopeOf(dialect, resource, table)(field)
    if (columns !== undefined) {
      throw new MisuseError('UNKNOWN_COLUMN', `The policy uses "${field}". Add it to "columns".`)
    }
    throw new MisuseError(
      'INVALID_OPTION',
      `${owner} does not know the column of "${field}". Build the policy with a resource's where(), or pass "columns" to toSql().`,
    )
  }
}
