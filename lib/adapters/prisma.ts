import { checkOptions, expectOption } from '../options/checks.js'
import { isListOf, isName } from '../policy/model/values.js'
import { expectFilter, type FilterData } from '../policy/sql/filter-sql.js'
import { asQuery, conditionWhere } from './prisma/conditions.js'
import { readModel } from './prisma/schema.js'

interface PrismaOptions {
  /**
   * The model that you query, such as `prisma.doc`. Its schema tells the provider, the required fields and the enums.
   * By default the database is taken to be PostgreSQL, with optional fields and no enums, and Prisma throws a
   * validation error where that matters and is wrong.
   */
  readonly model?: { readonly fields: object }
  /**
   * For MySQL and SQLite: the `String` fields whose collation is binary, such as `['Doc.ownerId']`. A policy that
   * compares any other throws. The default is none.
   */
  readonly binary?: readonly string[]
}

const OWNER = 'toPrisma()'

/**
 * A Prisma `where` object that selects the records that the filter allows. Combine it with your own conditions in
 * an `AND`. It throws at what Prisma cannot express, such as `along`.
 *
 * @example
 * const allowed = toPrisma(await ctx.filter(read), { model: prisma.doc })
 * await prisma.doc.findMany({ where: { AND: [allowed, { state: 'open' }] }, take: 20 })
 */
export function toPrisma(filter: FilterData, options: PrismaOptions = {}): { AND: object[] } {
  expectFilter(OWNER, filter)
  checkOptions(OWNER, options, ['model', 'binary'])
  const { binary = [] } = options
  expectOption(
    isListOf(binary, isName),
    OWNER,
    'binary',
    "a list of fields, such as ['Doc.ownerId']",
  )
  const model = options.model === undefined ? undefined : readModel(options.model)
  expectOption(
    model !== undefined || binary.length === 0,
    OWNER,
    'model',
    'given with "binary", as in prisma.doc',
  )

  const { condition, resource } = filter
  const clause = conditionWhere(
    condition,
    { wanted: true, bound: 'sure' },
    { resource, model, binary },
  )
  // Under one key, so that a field which is spread in beside it cannot replace part of the policy.
  return { AND: [asQuery(clause, resource)] }
}
