import { comparisonSql } from './comparisons.js'
import { and, keyword, or, type Dialect, type Sql } from './fragments.js'
import { withIndexedAlternatives, type KeyArrays } from './indexed-alternatives.js'
import { relationSql } from './relations.js'
import type { Writer } from './scope.js'

export interface WriterOptions {
  readonly dialect: Dialect
  readonly walks: Writer['walks']
  /** Where a search writes a relation as an array of keys. Only PostgreSQL has them. */
  readonly arrays?: KeyArrays
  /** What to write for code that must see the record. */
  readonly opaque: (requirement: string) => Sql
  /** The name of the outer table, which no alias may hide. */
  readonly outerName?: string
  /** Keeps apart the aliases of several writers in one statement. */
  readonly aliasPrefix?: string
}

export function createWriter(options: WriterOptions, compare = comparisonSql): Writer {
  const { dialect, walks, arrays, opaque, outerName, aliasPrefix = '_gh' } = options
  let aliases = 0
  const writer: Writer = {
    dialect,
    walks,
    newAlias() {
      aliases++
      const alias = `${aliasPrefix}${aliases}`
      return alias === outerName?.toLowerCase() ? writer.newAlias() : keyword(alias)
    },
    write(condition, scope) {
      if ('conditions' in condition) {
        const parts = condition.conditions.map((part) => writer.write(part, scope))
        return condition.op === 'and' ? and(parts) : or(parts)
      }
      if (condition.op === 'opaque') return and([opaque(condition.requirement)])
      if ('relation' in condition) return and([relationSql(writer, condition, scope)])
      return compare(condition, scope(condition.field), dialect)
    },
    search(condition, scope) {
      if (arrays === undefined) return writer.write(condition, scope)
      return withIndexedAlternatives(writer, arrays, condition, scope)
    },
  }
  return writer
}
