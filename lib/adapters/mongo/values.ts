// How each type is stored in MongoDB.
import type { Scalar } from '../../policy/model/values.js'
import { isInt64 } from '../../policy/sql/types/numbers.js'
import type { ValueType } from '../../policy/values/column-types.js'
import type { Query } from '../objects/clauses.js'
import { utcMidnightOf, type Comparison } from '../objects/comparison.js'

/** The classes of the driver in use. */
export interface Bson {
  readonly ObjectId: new (hex: string) => unknown
  readonly Decimal128: new (digits: string) => unknown
}

const UUID_DIGITS = '00000000-0000-0000-0000-000000000000'
const OBJECT_ID_DIGITS = '0'.repeat(24)

// A range matches only values of its own BSON type. So for an id it matches the type that the
// operands have in the end, whether or not Mongoose casts them.
const STORED_TYPES: Readonly<Record<ValueType, (bson: Bson | undefined) => Query>> = {
  text: () => ({ $type: 'string' }),
  uuid: () => ({ $gte: UUID_DIGITS, $lte: UUID_DIGITS.replaceAll('0', 'f') }),
  objectId: (bson) => ({
    $gte: toStored('objectId', OBJECT_ID_DIGITS, bson),
    $lte: toStored('objectId', OBJECT_ID_DIGITS.replaceAll('0', 'f'), bson),
  }),
  integer: () => ({ $type: 'number' }),
  number: () => ({ $type: 'number' }),
  decimal: () => ({ $type: ['decimal', 'int', 'long'], $nin: [Infinity, -Infinity] }),
  boolean: () => ({ $type: 'bool' }),
  timestamp: () => ({ $type: 'date' }),
  date: () => ({ $type: 'date' }),
}

/** The test that a stored value has the type. One of another type is unknown. */
export function hasType({ type }: Comparison, bson: Bson | undefined): Query {
  return STORED_TYPES[type](bson)
}

function toStored(type: ValueType, value: Scalar, bson: Bson | undefined): unknown {
  if (type === 'date') return utcMidnightOf(value as string)
  if (bson === undefined) return value
  if (type === 'objectId') return new bson.ObjectId(value as string)
  return type === 'decimal' ? new bson.Decimal128(value as string) : value
}

/** BSON would wrap a larger integer round, and replace half a surrogate pair. */
function isStorable(value: Scalar): boolean {
  if (typeof value === 'bigint') return isInt64(value)
  return typeof value !== 'string' || !/\p{Cs}/u.test(value)
}

/** The values as they are stored, less those that no document can hold. */
export function operandsOf({ type, values }: Comparison, bson: Bson | undefined): unknown[] {
  const storable = values.filter(isStorable)
  // An id that is stored as text may be in capitals.
  const isId = type === 'uuid' || (type === 'objectId' && bson === undefined)
  const capitals = isId ? (storable as string[]).map((id) => id.toUpperCase()) : []
  return [...new Set([...storable, ...capitals])].map((value) => toStored(type, value, bson))
}
