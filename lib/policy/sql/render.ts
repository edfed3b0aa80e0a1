import { MisuseError } from '../../errors/misuse.js'
import type { Parameter, Sql, SqlValue } from './fragments.js'

export interface RenderOptions {
  /** `$` gives `$1`, `?` gives `?` for each use of a value, and `named` gives `:gatehouse_1`. */
  readonly placeholders: '$' | '?' | 'named'
  /** The number of the first placeholder. The default is 1. */
  readonly first?: number
}

export function parameterName(number: number): string {
  return `gatehouse_${number}`
}

/** The text of some SQL, and its values in the order of their placeholders. */
export function render(
  pieces: Sql,
  { placeholders, first = 1 }: RenderOptions,
): { text: string; values: SqlValue[] } {
  if (placeholders === '?') expectNoQuestionMark(pieces)
  const values: SqlValue[] = []
  const numbers = new Map<Parameter, number>()
  let text = ''
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      text += piece
      continue
    }
    let number = placeholders === '?' ? undefined : numbers.get(piece)
    if (number === undefined) {
      number = first + values.length
      numbers.set(piece, number)
      values.push(piece.value)
    }
    text += placeholder(placeholders, number, piece.cast)
  }
  return { text, values }
}

function placeholder(style: RenderOptions['placeholders'], number: number, cast?: string): string {
  if (style === '$') return cast === undefined ? `$${number}` : `$${number}::${cast}`
  // To a library that fills in names, `::text` looks like the parameter `:text`.
  const mark = style === '?' ? '?' : `:${parameterName(number)}`
  return cast === undefined ? mark : `CAST(${mark} AS ${cast})`
}

/** Knex and mysql2's `query` fill in every question mark, even one inside a quoted name. */
function expectNoQuestionMark(pieces: Sql): void {
  const text = pieces.find((piece) => typeof piece === 'string' && piece.includes('?'))
  if (typeof text !== 'string') return
  const name = text.match(/"[^"]*"|`[^`]*`/g)?.find((quoted) => quoted.includes('?'))
  throw new MisuseError(
    'NOT_FILTERABLE',
    `The name ${name} has a question mark, which a driver could take for a placeholder. Rename it, or select it through a view.`,
  )
}
