// A filter as the texts and values of a template literal, which is what query builders take.
import { checkOptions } from '../../options/checks.js'
import { filterSql, type FilterData } from '../../policy/sql/filter-sql.js'
import type { Dialect, SqlValue } from '../../policy/sql/fragments.js'
import { render } from '../../policy/sql/render.js'

export interface QueryBuilderOptions {
  /** The default is `'postgres'`. */
  readonly dialect?: Dialect
  /** What the query calls the outer table. The default is the resource's table. */
  readonly alias?: string
  /** As in `toSql`. The default is `'index'` or `'hash'`, whichever suits the policy. */
  readonly strategy?: 'index' | 'hash' | 'scan'
}

export interface Template {
  readonly dialect: Dialect
  readonly texts: TemplateStringsArray
  readonly values: readonly SqlValue[]
}

/** `owner` is the function that was called, as in `toDrizzle()`. */
export function templateOf(
  owner: string,
  filter: FilterData,
  options: QueryBuilderOptions,
): Template {
  checkOptions(owner, options, ['dialect', 'alias', 'strategy'])
  const { dialect = 'postgres', alias, strategy } = options
  const pieces = filterSql(owner, filter, { dialect, alias, strategy })
  // This throws at a name with a question mark, which mysql2 would fill in as a placeholder.
  if (dialect === 'mysql') render(pieces, { placeholders: '?' })

  const texts: string[] = []
  const values: SqlValue[] = []
  let text = ''
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      text += piece
      continue
    }
    const { value, cast } = piece
    texts.push(cast === undefined ? text : `${text}CAST(`)
    values.push(value)
    text = cast === undefined ? '' : ` AS ${cast})`
  }
  texts.push(text)
  return { dialect, texts: Object.assign(texts, { raw: texts }), values }
}
