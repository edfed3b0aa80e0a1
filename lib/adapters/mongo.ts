import { checkOptions, expectOption } from '../options/checks.js'
import { expectFilter, type FilterData } from '../policy/sql/filter-sql.js'
import { conditionQuery } from './mongo/conditions.js'
import { keepsEveryPath } from './mongo/dropped-paths.js'
import { markTrusted } from './mongo/trusted.js'
import type { Bson } from './mongo/values.js'
import type { Query } from './objects/clauses.js'

interface MongoOptions {
  /**
   * What has the classes `ObjectId` and `Decimal128`: the `mongodb` module, or `mongoose.Types`. By default such
   * values are text, which Mongoose casts in a query. The native driver and `aggregate` do not.
   */
  readonly bson?: Bson
  /** `mongoose.trusted`, if you set Mongoose's `sanitizeFilter`. By default that setting makes the query throw. */
  readonly trusted?: (test: object) => unknown
}

const OWNER = 'toMongo()'

/**
 * A MongoDB query that selects the documents that the filter allows. A relation is read from the documents that are
 * embedded under its name. Combine it with your own conditions in an `$and`. It throws at what a query cannot
 * express, such as `along`.
 *
 * @example
 * await Doc.find({ $and: [toMongo(await ctx.filter(read)), { state: 'open' }] }).limit(20)
 */
export function toMongo(
  filter: FilterData,
  options: MongoOptions = {},
): { $and: Record<never, never>[] } {
  expectFilter(OWNER, filter)
  checkOptions(OWNER, options, ['bson', 'trusted'])
  const { bson, trusted } = options
  const hasClasses = typeof bson?.ObjectId === 'function' && typeof bson.Decimal128 === 'function'
  expectOption(
    bson === undefined || hasClasses,
    OWNER,
    'bson',
    'the mongodb module, or mongoose.Types',
  )
  const canMark = trusted === undefined || typeof trusted === 'function'
  expectOption(canMark, OWNER, 'trusted', 'mongoose.trusted')

  const query = filterQuery(filter, bson)
  if (trusted !== undefined) markTrusted(query, trusted)
  return query
}

function filterQuery(
  { condition, resource }: FilterData,
  bson: Bson | undefined,
): { $and: Query[] } {
  const clause = conditionQuery(condition, { resource, prefix: '', isEmbedded: false, bson })
  // Under one key, so that a field which is spread in beside it cannot replace part of the policy.
  if (typeof clause !== 'boolean') {
    const guard = keepsEveryPath(condition)
    return { $and: typeof guard === 'boolean' ? [clause] : [clause, guard] }
  }
  return { $and: [clause ? { _id: { $exists: true } } : { _id: { $in: [] } }] }
}
