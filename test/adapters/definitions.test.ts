import * as mysql from 'drizzle-orm/mysql-core'
import * as pg from 'drizzle-orm/pg-core'
import * as sqlite from 'drizzle-orm/sqlite-core'
import { columnsOf, toDrizzle } from 'fastify-gatehouse/drizzle'
import { toKysely } from 'fastify-gatehouse/kysely'
import { toMongo } from 'fastify-gatehouse/mongo'
import {
  allOf,
  assertion,
  createAuthorizer,
  createPrincipal,
  defineResources,
  me,
  outranks,
  where,
} from 'fastify-gatehouse/policy'
import { toPrisma } from 'fastify-gatehouse/prisma'
import { test } from 'tap'

const { filter } = createAuthorizer({ roles: { low: { priority: 1 }, high: { priority: 2 } } })
const user = createPrincipal({ sub: '7', roles: ['high'] })
const { folder } = defineResources({
  folder: {
    table: 'folders',
    columns: { id: 'integer', upId: 'integer', name: 'text', roles: 'text[]', 'why?': 'text' },
    relations: { up: { one: 'folder', by: 'upId' } },
  },
})
const own = folder.where({ name: me.id })
const adapters: Record<string, any> = { toDrizzle, toKysely, toPrisma, toMongo }

test('columnsOf gives names and types, less the columns that policies cannot compare', async (t) => {
  const docs = pg.pgTable('docs', {
    orgId: pg.uuid(),
    ownerId: pg.bigint('OwnerID', { mode: 'number' }),
    tags: pg.varchar().array(),
    flags: pg.boolean().array(),
    grid: pg.integer().array().array(),
    body: pg.jsonb(),
    ratio: pg.real(),
    code: pg.char({ length: 3 }),
  })
  t.strictSame(columnsOf(docs, { casing: 'snake_case' }), {
    orgId: { name: 'org_id', type: 'uuid' },
    ownerId: { name: 'OwnerID', type: 'integer' },
    tags: { name: 'tags', type: 'text[]' },
  })
  t.equal(columnsOf(docs).orgId.name, 'orgId')
  t.strictSame(
    columnsOf(
      mysql.mysqlTable('a', { fee: mysql.decimal(), at: mysql.datetime(), ratio: mysql.float() }),
    ),
    {
      fee: { name: 'fee', type: 'decimal' },
      at: { name: 'at', type: 'timestamp' },
    },
  )
  const flags = {
    open: sqlite.integer({ mode: 'boolean' }),
    at: sqlite.integer({ mode: 'timestamp' }),
  }
  t.strictSame(columnsOf(sqlite.sqliteTable('a', flags)), {
    open: { name: 'open', type: 'boolean' },
  })

  t.throws(() => columnsOf({} as any), { message: /Pass what pgTable\(\)/ })
  t.throws(() => columnsOf(docs, { casing: 'snake' as any }), { message: /"casing"/ })
})

test('every adapter refuses code, an unknown operator, a promise and an unknown option', async (t) => {
  const inCode = assertion('is pretty', () => true, { resource: true })
  const withCode = await filter(user, allOf(own, inCode))
  const list = await filter(user, own)
  const unknown = { ...list, condition: { op: 'near', field: 'name', value: 'a' } }
  for (const [name, adapter] of Object.entries(adapters)) {
    t.throws(
      () => adapter(withCode),
      { code: 'GATEHOUSE_NOT_FILTERABLE', message: /"is pretty"/ },
      name,
    )
    t.throws(() => adapter(unknown), { message: /"name near".*does not know that operator/ }, name)
    t.throws(() => adapter(filter(user, own)), { message: /Pass the awaited result/ }, name)
    t.throws(() => adapter(list, { dialekt: 'mysql' }), { code: 'GATEHOUSE_UNKNOWN_OPTION' }, name)
  }
  t.throws(() => toPrisma(list, { binary: 'Folder.name' as any }), { message: /"binary"/ })
  t.throws(() => toPrisma(list, { binary: ['Folder.name'] }), { message: /"model"/ })
  t.throws(() => toPrisma(list, { model: { fields: {} } }), { message: /such as prisma\.doc/ })
  t.throws(() => toMongo(list, { bson: {} as any }), { message: /"bson"/ })
})

test('what an adapter cannot express throws, and names the requirement', async (t) => {
  const inMysql = (list: any) => toKysely(list, { dialect: 'mysql' })
  const refusals: [(list: any) => unknown, any, RegExp][] = [
    [toPrisma, folder.along('up', own), /Prisma cannot express "folder\.along\('up'\)"/],
    [toMongo, folder.via('up', folder.along('up', own)), /MongoDB cannot express "folder\.along/],
    [toPrisma, folder.where({ name: { lt: 'm' } }), /"name lt": it orders text by/],
    [toPrisma, allOf(own, outranks('roles')), /"roles everyIn"/],
    [toPrisma, where({ 'owner.name': 'a' }), /"owner\.name eq": it has no nested fields/],
    [toPrisma, where({ size: 7.5 }), /"size eq": it would round/],
    [toPrisma, allOf(own, where({ id: { ne: true } })), /true does not fit the type integer/],
    [toMongo, where({ size: { in: [1, 'a'] } }), /"size in": its values have different types/],
    [
      toMongo,
      where({ ownerId: { ne: me.id } }),
      /"ownerId ne": the value may be text, or a number/,
    ],
    [toMongo, where({ name: { lt: 'm' } }), /"name lt": text has several orders/],
    [toMongo, outranks('role'), /"role everyIn": it may hold one role or a list/],
    [toMongo, where({ $comment: 'a' }), /"\$comment", because a \$ starts an operator/],
    [toMongo, folder.where({ id: { lt: 2n ** 64n } }), /BSON cannot hold the value/],
    [toDrizzle, where({ name: 'a' }), /does not know the column of "name"/],
    [inMysql, folder.where({ 'why?': 'a' }), /has a question mark/],
  ]
  for (const [adapter, policy, message] of refusals) {
    const list = await filter(user, policy)
    t.throws(() => adapter(list), { name: 'MisuseError', message })
  }
})
