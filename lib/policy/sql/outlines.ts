// Writing a statement takes longer than deciding a policy, and from one decision to the next only its
// values differ. So the rest, its outline, is written once for each shape of condition.
import {
  firstRelationIn,
  type Condition,
  type FieldCondition,
  type Relation,
} from '../model/condition.js'
import { isText, type Scalar } from '../model/values.js'
import { comparisonSql } from './comparisons.js'
import type { Dialect, Parameter, Sql } from './fragments.js'
import type { Scope, Writer } from './scope.js'
import { hasLongList } from './types/lists.js'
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
  /** All that `options` and `write` depend on, other than the dialect and the condition. Items are compared by `===`. */
  readonly purpose: readonly unknown[]
  readonly options: WriterOptions
  /** It has a relation. */
  readonly condition: Given
  /** Of the records that the statement starts from. `write` may use them only through a gap. */
  readonly keys?: readonly Scalar[]
  readonly write: (writer: Writer, condition: Given, gap: Gap) => Sql
}

interface Kept {
  /** The first statement of this shape. */
  readonly first: Pick<Statement<Condition>, 'purpose' | 'options' | 'condition'>
  readonly outline: Outline
}

/** A user's roles choose which branches of a policy are left, so there may be many shapes. */
const MAX_KEPT_FOR_RELATION = 100

/** By the first relation of the condition. */
const keptOutlines = /* @__PURE__ */ new WeakMap<Relation, Kept[]>()

/** The same SQL as `write` would give. */
export function fromOutline<Given extends Condition>(statement: Statement<Given>): Sql {
  const { condition, keys = [] } = statement
  return filled(outlineFor(statement), { comparisons: comparisonsIn(condition), keys })
}

function outlineFor<Given extends Condition>(statement: Statement<Given>): Outline {
  const { purpose, options, condition } = statement
  const relation = firstRelationIn(condition)!
  const kept = keptOutlines.get(relation) ?? []
  for (const { first, outline } of kept) {
    const isSame =
      first.options.dialect === options.dialect &&
      areAlike(first.purpose, purpose, Object.is) &&
      haveOneShape(first.condition, condition)
    if (isSame) return outline
  }
  const outline = outlineOf(statement)
  const newest = { first: { purpose, options, condition: copyOf(condition) }, outline }
  keptOutlines.set(relation, [newest, ...kept].slice(0, MAX_KEPT_FOR_RELATION))
  return outline
}

function areAlike<Item>(
  left: readonly Item[],
  right: readonly Item[],
  isAlike: (left: Item, right: Item) => boolean,
): boolean {
  return left.length === right.length && left.every((item, at) => isAlike(item, right[at]!))
}

/** Whether two conditions differ only in their values. */
function haveOneShape(left: Condition, right: Condition): boolean {
  if (left.op !== right.op) return false
  if ('conditions' in left) {
    return areAlike(left.conditions, (right as typeof left).conditions, haveOneShape)
  }
  if ('relation' in left) {
    const { relation, condition } = right as typeof left
    return left.relation === relation && haveOneShape(left.condition, condition)
  }
  if (left.op === 'opaque') return true
  const other = right as typeof left
  return (
    left.field === other.field &&
    left.type === other.type &&
    hasLongList(left) === hasLongList(other)
  )
}

/** In the order in which they are written. */
function comparisonsIn(condition: Condition, found: FieldCondition[] = []): FieldCondition[] {
  if ('conditions' in condition) for (const part of condition.conditions) comparisonsIn(part, found)
  else if ('relation' in condition) comparisonsIn(condition.condition, found)
  else if (condition.op !== 'opaque') found.push(condition)
  return found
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
  const places = comparisonsIn(copy)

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
