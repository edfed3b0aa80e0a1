import { and, eq } from 'drizzle-orm'
import type { NodePgDatabase } from 'drizzle-orm/node-postgres'
import * as pg from 'drizzle-orm/pg-core'
import * as sqlite from 'drizzle-orm/sqlite-core'
import { columnsOf, toDrizzle } from 'fastify-gatehouse/drizzle'
import { toKysely } from 'fastify-gatehouse/kysely'
import { toMongo } from 'fastify-gatehouse/mongo'
import { defineResources, me, now, type Filter } from 'fastify-gatehouse/policy'
import { toPrisma } from 'fastify-gatehouse/prisma'
import type { Kysely } from 'kysely'
import mongoose, { type mongo } from 'mongoose'

declare const filter: Filter

const docs = pg.pgTable('docs', {
  id: pg.serial().primaryKey(),
  folderId: pg.integer('folder_id'),
  title: pg.text().notNull(),
  due: pg.timestamp(),
  tags: pg.text().array().notNull(),
  grid: pg.integer().array().array(),
  body: pg.jsonb(),
})
const folders = sqlite.sqliteTable('folders', {
  id: sqlite.integer().primaryKey(),
  open: sqlite.integer({ mode: 'boolean' }),
  created: sqlite.integer({ mode: 'timestamp' }),
})

const { doc, folder } = defineResources({
  doc: {
    table: 'docs',
    columns: columnsOf(docs),
    relations: { folder: { one: 'folder', by: 'folderId' } },
  },
  folder: { table: 'folders', columns: { ...columnsOf(folders), labels: 'text[]' } },
})

doc.where({ title: me.id, due: { gt: now }, tags: { contains: 'a' } })
doc.via('folder', folder.where({ open: true, labels: { contains: 'a' } }))
// @ts-expect-error no such field
doc.where({ titel: 'a' })
// @ts-expect-error an integer column takes no text
doc.where({ folderId: 'a' })
// @ts-expect-error the elements are text
doc.where({ tags: { contains: 1 } })
// @ts-expect-error JSON is left out
doc.where({ body: null })
// @ts-expect-error so is an array of arrays
doc.where({ grid: null })
// @ts-expect-error and a time that SQLite holds as an integer
folder.where({ created: null })
// @ts-expect-error not a table
columnsOf({ id: docs.id })
defineResources({
  // @ts-expect-error the table has no such field to join by
  doc: { columns: columnsOf(docs), relations: { parent: { one: 'doc', by: 'parentId' } } },
})

declare const drizzle: NodePgDatabase
void drizzle.select().from(docs).where(toDrizzle(filter))
void drizzle.delete(docs).where(and(eq(docs.id, 1), toDrizzle(filter, { alias: 'docs' })))
// @ts-expect-error the filter must be awaited
toDrizzle(Promise.resolve(filter))
// @ts-expect-error no such dialect
toDrizzle(filter, { dialect: 'pg' })

declare const kysely: Kysely<{ docs: { id: number } }>
kysely.selectFrom('docs').where(toKysely(filter, { dialect: 'sqlite' }))
kysely.deleteFrom('docs').where((eb) => eb.or([eb('id', '=', 1), toKysely(filter)]))
// @ts-expect-error a policy is not a filter
toKysely(doc.where({ id: 1 }))

// The shape that Prisma generates.
interface DocWhereInput {
  AND?: DocWhereInput | DocWhereInput[]
  OR?: DocWhereInput[]
  id?: number
}
declare function findMany(args: { where?: DocWhereInput }): void
declare const model: { readonly fields: { readonly id: unknown }; findMany: typeof findMany }
findMany({ where: toPrisma(filter) })
findMany({ where: { id: 1, ...toPrisma(filter, { model }) } })
findMany({ where: { OR: [{ id: 1 }, toPrisma(filter, { model, binary: ['Doc.title'] })] } })
// @ts-expect-error a model, and not its name
toPrisma(filter, { model: 'doc' })

declare const Doc: mongoose.Model<{ title: string }>
declare const collection: mongo.Collection<{ title: string }>
void Doc.find(toMongo(filter))
void Doc.deleteMany({ $and: [toMongo(filter), { title: 'a' }] })
void Doc.aggregate([{ $match: toMongo(filter, { bson: mongoose.Types }) }])
collection.find({ $and: [toMongo(filter, { bson: mongoose.mongo }), { title: 'a' }] })
// @ts-expect-error the classes, and not an instance
toMongo(filter, { bson: new mongoose.Types.ObjectId() })
