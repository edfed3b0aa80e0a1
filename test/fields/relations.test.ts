import { PGlite } from '@electric-sql/pglite'
import { Type } from '@sinclair/typebox'
import t from 'tap'
import { defineResources, me, Restricted, toSql } from 'fastify-gatehouse'
import { answers, as, buildApp } from '../support/app.js'

const { doc, folder } = defineResources({
  doc: {
    table: 'docs',
    columns: { id: 'integer', folder: 'integer' },
    relations: { parent: { one: 'folder', by: 'folder' } },
  },
  folder: { table: 'folders', columns: { id: 'integer', owner: 'text' } },
})
const inMyFolder = () => doc.via('parent', folder.where({ owner: me.id }))

t.test('field rules and changes follow relations through the database', async (t) => {
  const db = new PGlite()
  t.teardown(() => db.close())
  await db.exec(`
    create table folders as select id, 'u' || id % 2 as owner from generate_series(1, 100) id;
    create table docs as select id, id as folder, 5 as budget, 6 as cost from generate_series(1, 100) id`)
  const rows = async (text, values?): Promise<any[]> => (await db.query(text, values)).rows
  let queries = 0
  const query = (text, values) => {
    queries++
    return rows(text, values)
  }
  const built = await buildApp(t, { database: { dialect: 'postgres', query } })
  const { app, handler } = built
  const Doc = Type.Object({
    id: Type.Integer(),
    budget: Restricted(Type.Number(), { read: inMyFolder() }),
    cost: Restricted(Type.Number(), { read: inMyFolder(), write: inMyFolder() }),
  })
  app.endpoint({
    method: 'GET',
    url: '/docs',
    output: Type.Array(Doc),
    handler: () => rows('select * from docs order by id'),
  })
  const update = {
    method: 'PATCH',
    input: Type.Object({ body: Type.Object({ folder: Type.Integer() }) }),
    authorize: inMyFolder(),
    load: () => ({ id: 1, folder: 1, parent: { id: 1, owner: 'u1' } }),
    changes: ({ body }) => body,
  }
  app.endpoint({ ...update, url: '/docs/1', handler })
  app.endpoint({
    ...update,
    url: '/late',
    async handler({ body }, ctx) {
      await rows('update docs set folder = 2 where id = 1')
      const { text, values } = toSql(await ctx.filter(inMyFolder()), { dialect: 'postgres' })
      const set = `update docs set folder = $${values.length + 1}`
      return rows(`${set} where id = 1 and (${text}) returning id`, [...values, body.folder])
    },
  })

  app.endpoint({
    method: 'GET',
    url: '/can',
    handler: (_input, ctx) =>
      [update.load(), { id: 1, folder: 1 }].map((record) => ctx.canRead(Doc, 'budget', record)),
  })

  const can = (await app.inject({ url: '/can', headers: as() })).json()
  t.same([can, queries], [[true, false], 0], 'canRead denies what is not loaded, with no query')

  const list = (await app.inject({ url: '/docs', headers: as() })).json()
  const expected = list.map(({ id }) => (id % 2 ? { id, budget: 5, cost: 6 } : { id }))
  t.same([list.length, list, queries], [100, expected, 1], 'one query for 100 rows and two fields')

  const move = (url, to) => ({ method: 'PATCH', url, headers: as(), payload: { folder: to } })
  await answers(t, built, move('/docs/1', 3), 200)
  await answers(t, built, move('/docs/1', 2), 403)
  t.same((await app.inject(move('/late', 3))).json(), [], 'the filter in the WHERE closes the race')
})
