// Writing a statement takes longer than deciding a policy, and from one decision to the next only its
// values differ. So the rest, its outline, is written once for each shape of condition.
import type { Condition, FieldCondition } from '../model/condition.js'
import { isText, type Scalar } from '../model/values.js'
import { comparisonSql } from './comparisons.js'
import type { Dialect, Parameter, Sql } from './fragments.js'
import type { Scope, Writer } from './scope.js'
import { createWriter, type WriterOptions } from './writer.js'

/** What an outline is filled with. */
interface Values {
  readonly comparisons: readonly FieldCondition[]
  readonly keys: readonly Scalar[]
}

type Fill = (values: Values) => Sql

/** Keeps a place for SQL that is written anew for each statement. */
export type Gap = (fill: Fill) => Sql

/** Finished pieces, and the gaps between them. */
type Outline = readonly (string | Parameter | Fill)[]

export interface Statement<Given extends Condition> {
  /** Tells apart all that `options` and `write` depend on, other than the dialect and the condition. */
  readonly purpose: string
  readonly options: WriterOptions
  readonly condition: Given
  /** Of the records that the statement starts from. `write` may use them only through a gap. */
  readonly keys?: readonly Scalar[]
  readonly write: (writer: Writer, condition: Given, gap: Gap) => Sql
}

/** A user's roles choose which branches of a policy are left, so there may be many shapes. */
const MAX_OUTLINES = 500

const outlines = /* @__PURE__ */ new Map<string, Outline>()
const serials = /* @__PURE__ */ new WeakMap<object, number>()
let lastSerial = 0

/** A number for a relation or a resource, to use in the key of an outline. Both are frozen, so it stays true. */
export function serialOf(definition: object): number {
  if (!serials.has(definition)) {
    lastSerial++
    serials.set(definition, lastSerial)
  }
  return serials.get(definition)!
}

/** The same SQL as `write` would give. */
export function fromOutline<Given extends Condition>(statement: Statement<Given>): Sql {
  const { purpose, options, condition, keys = [] } = statement
  const comparisons: FieldCondition[] = []
  const shape = `${options.dialect} ${shapeOf(condition, comparisons)} ${purpose}`
  let outline = outlines.get(shape)
  if (outline === undefined) {
    outline = outlineOf(statement)
    if (outlines.size >= MAX_OUTLINES) outlines.clear()
    outlines.set(shape, outline)
  }
  return filled(outline, { comparisons, keys })
}

/** A condition as text, without its values. It adds the comparisons to `found`, in order. */
function shapeOf(condition: Condition, found: FieldCondition[]): string {
  if ('conditions' in condition) {
    let parts = ''
    for (const part of condition.conditions) parts += `${shapeOf(part, found)},`
    return `${condition.op}(${parts})`
  }
  if (condition.op === 'opaque') return condition.op
  if ('relation' in condition) {
    return `${condition.op}${serialOf(condition.relation)}(${shapeOf(condition.condition, found)})`
  }
  found.push(condition)
  return `${condition.op} ${condition.type} ${condition.field.length}:${condition.field}`
}

/** Every comparison in the copy is an object of its own, and so has one place. */
function copyOf(condition: Condition): Condition {
  if ('conditions' in condition)
    return { ...condition, conditions: condition.conditions.map(copyOf) }
  if ('relation' in condition) return { ...condition, condition: copyOf(condition.condition) }
  return { ...condition }
}

function outlineOf<Given extends Condition>({
  options,
  condition,
  write,
}: Statement<Given>): Outline {
  const copy = copyOf(condition) as Given
  const places: FieldCondition[] = []
  shapeOf(copy, places)

  const gaps = new Map<Parameter, Fill>()
  function gap(fill: Fill): Sql {
    const mark = { value: '' }
    gaps.set(mark, fill)
    return [mark]
  }
  const writer = createWriter(options, (comparison, column, dialect) => {
    const place = places.indexOf(comparison)
    // Those of a relation's own `where` never change.
    if (place === -1) return comparisonSql(comparison, column, dialect)
    const write = writerOfComparison(comparison, column, dialect)
    return gap(({ comparisons }) => write(comparisons[place]!))
  })
  const pieces = write(writer, copy, gap)
  return pieces.map((piece) => (typeof piece === 'string' ? piece : (gaps.get(piece) ?? piece)))
}

const PLAIN_TEXT = /^[ -~]+$/

/**
 * Writes comparisons that differ from `like` only in their value. Most ask whether a text column equals the user's id.
 * That SQL is the same for all text in printable ASCII, so it is written once too.
 */
function writerOfComparison(
  like: FieldCondition,
  column: ReturnType<Scope>,
  dialect: Dialect,
): (comparison: FieldCondition) => Sql {
  const write = (comparison: FieldCondition): Sql => comparisonSql(comparison, column, dialect)
  if (like.op !== 'eq' || (like.type ?? column.type) !== 'text') return write
  const plain = write({ ...like, value: 'text' })
  return (comparison) => {
    const { value } = comparison
    if (!isText(value) || !PLAIN_TEXT.test(value)) return write(comparison)
    const given = { value }
    return plain.map((piece) => (typeof piece === 'string' ? piece : given))
  }
}

function filled(outline: Outline, values: Values): Sql {
  const result: (string | Parameter)[] = []
  for (const piece of outline) {
    if (typeof piece !== 'function') result.push(piece)
    else for (const part of piece(values)) result.push(part)
  }
  return result
}
