import {
  anonymous,
  createAuthorizer,
  createPrincipal,
  defineResources,
  me,
  not,
  toSql,
} from 'fastify-gatehouse/policy'
import knex from 'knex'
import sequelizeSql from 'sequelize/lib/utils/sql'
import { Sequelize } from 'sequelize'
import t, { test } from 'tap'
import { DataSource } from 'typeorm'
import { betterSqlite, insert, mariadb, postgres, withoutMariadb } from '../engines.js'
import { columns } from '../model.js'
import {
  doc,
  folder,
  inOrganization,
  inOwnFolder,
  ownsFolder,
  read,
  roles,
  share,
} from './drive.js'

t.setTimeout(120_000)

const ann = createPrincipal({ sub: 'ann', memberships: { 1: 'reader' } })
const { filter } = createAuthorizer({ roles })

// Folders 0 to 9,999 are one chain, whose top is Ann's. Folders 20,000 and 20,001 are a cycle.
const TABLES = [
  'CREATE TABLE folders (id integer PRIMARY KEY, owner_id varchar(9), parent_id integer)',
  'CREATE INDEX folders_parent ON folders (parent_id)',
  'CREATE TABLE docs (id integer PRIMARY KEY, org_id integer, folder_id integer)',
  'CREATE TABLE shares (doc_id integer, user_id varchar(9), until timestamp, revoked boolean)',
  `INSERT INTO folders VALUES (0, 'ann', NULL), (20000, 'bob', 20001), (20001, 'bob', 20000),
    ${Array.from({ length: 9999 }, (_, at) => `(${at + 1}, 'bob', ${at})`).join()}`,
  'INSERT INTO docs VALUES (1, 1, NULL), (2, 2, 5), (3, 9999, 9999), (4, 70000, 20000)',
]

const engines = [
  ['postgres', postgres, false],
  ['sqlite', betterSqlite, false],
  ['mysql', () => mariadb('execute'), withoutMariadb],
] as const

for (const [dialect, open, skip] of engines) {
  test(`in ${dialect}`, { skip }, async (t) => {
    const engine = await open()
    t.teardown(() => engine.close())
    for (const statement of TABLES) await engine.query(statement)
    if (dialect === 'postgres') await engine.query('ANALYZE')
    const database = { dialect, query: (text: string, values: any[]) => engine.query(text, values) }
    const { decide } = createAuthorizer({ roles, database })

    const ids = async (text: string, values: any, table = 'docs') =>
      (await engine.query(`SELECT id FROM ${table} WHERE ${text} ORDER BY id`, values)).map(
        ({ id }) => id,
      )
    const listed = async (policy: any, user = ann, table = 'docs') => {
      const { text, values } = toSql(await filter(user, policy), { dialect })
      return ids(text, values, table)
    }
    const decided = async (policy: any) => {
      const allowed = []
      for (const record of await engine.query(
        'SELECT id, folder_id AS "folderId" FROM docs ORDER BY id',
      )) {
        if ((await decide(ann, policy, record)).allowed) allowed.push(record.id)
      }
      return allowed
    }

    if (dialect === 'mysql') {
      t.test('a walk that the server cuts off never allows', async (t) => {
        t.strictSame([await listed(inOwnFolder), await decided(inOwnFolder)], [[2], [2]])
        t.strictSame(
          [await listed(not(inOwnFolder)), await decided(not(inOwnFolder))],
          [[1], [1, 4]],
        )
        await engine.query('SET max_recursive_iterations = 20000')
      })
    }

    t.test('a chain of 10,000 parents and a cycle both end', async (t) => {
      for (const select of [listed, decided]) {
        t.strictSame(
          [await select(inOwnFolder), await select(not(inOwnFolder))],
          [
            [2, 3],
            [1, 4],
          ],
        )
      }
    })

    t.test('a record that is not saved is decided by its own values', async (t) => {
      const allows = async (record: object) => (await decide(ann, ownsFolder, record)).allowed
      t.equal(await allows({ ownerId: 'bob', parentId: 3 }), true)
      t.equal(await allows({ id: 3, ownerId: 'bob', parentId: 20_000 }), false)
    })

    t.test('a user with 10,000 memberships gets a list', async (t) => {
      const memberships = Array.from({ length: 10_000 }, (_, tenant) => ({
        tenant,
        roles: ['reader'],
      }))
      const user = createPrincipal({ memberships })
      t.strictSame(
        [await listed(inOrganization, user), await listed(not(inOrganization), user)],
        [[1, 2, 3], [4]],
      )
    })

    t.test('a long list of any type is one parameter or a few', async (t) => {
      const { thing }: any = defineResources({ thing: { table: 'things', columns } })
      const nth = (n: number): any => ({
        name: `ä"${n}`,
        count: 2n ** 62n + BigInt(n),
        score: n + 0.1,
        price: `${n}.50`,
        code: `0A1B2C3D-0000-4000-8000-${String(n).padStart(12, '0')}`,
        ...(dialect !== 'mysql' && { due: new Date(n) }),
      })
      await insert(engine, dialect, { id: 1, ...nth(69_998), tags: [nth(4).name] })
      await insert(engine, dialect, { id: 2, ...nth(69_997), name: 'Ä"2', tags: [nth(5).name] })
      const evens = Array.from({ length: 35_000 }, (_, at) => nth(at * 2))
      for (const field of [...Object.keys(nth(0)), 'tags']) {
        const user = createPrincipal({ list: evens.map((one) => one[field] ?? one.name) })
        const policy = thing.where({
          [field]: { [field === 'tags' ? 'overlaps' : 'in']: me.claim('list') },
        })
        t.ok(toSql(await filter(user, policy), { dialect }).values.length < 9)
        t.strictSame(
          [await listed(policy, user, 'things'), await listed(not(policy), user, 'things')],
          [[1], [2]],
          field,
        )
      }
    })

    t.test('names stay names, and values stay parameters', async (t) => {
      const [table, column, value] = ['t"`; --', 'c\'"`) OR (1=1', "') OR 1=1 --"]
      const quote = dialect === 'postgres' ? '"' : '`'
      const quoted = (name: string) => quote + name.replaceAll(quote, quote + quote) + quote
      await engine.query(
        `CREATE TABLE ${quoted(table)} (id integer, ${quoted(column)} integer, label varchar(20))`,
      )
      await engine.query(
        `INSERT INTO ${quoted(table)} VALUES (1, NULL, ''') OR 1=1 --'), (2, 1, 'b'), (3, NULL, 'c')`,
      )
      const { odd } = defineResources({
        odd: {
          table,
          columns: { id: 'integer', upId: { name: column, type: 'integer' }, label: 'text' },
          relations: { up: { one: 'odd', by: 'upId' } },
        },
      })
      const policy = odd.along('up', odd.where({ label: value }))
      t.strictSame(await listed(policy, ann, quoted(table)), [1, 2])
      t.ok((await decide(ann, policy, { id: 2, upId: 1, label: 'b' })).allowed)

      const { text, values } = toSql(await filter(ann, odd.via('up', odd.where({ id: 1 }))), {
        dialect,
        alias: '_gh1',
      })
      t.strictSame(
        await ids(text, values, `${quoted(table)} _gh1`),
        [2],
        'an alias like one of ours is not hidden',
      )
    })

    if (dialect !== 'postgres') return
    t.test("Knex and Sequelize take placeholders: '?'", async (t) => {
      const { text, values } = toSql(await filter(ann, read), { dialect, placeholders: '?' })
      const built = knex({ client: 'pg' })('docs')
        .where('id', '<', 3)
        .whereRaw(text, values)
        .toSQL()
        .toNative()
      t.equal((await engine.query(built.sql, built.bindings as any)).length, 2)
      const sequelize: any = new Sequelize({ dialect })
      t.strictSame(
        await ids(sequelizeSql.injectReplacements(text, sequelize.dialect, values), []),
        [1, 2, 3],
      )
    })

    t.test("TypeORM takes placeholders: 'named', for two clauses in one query", async (t) => {
      const builder = new DataSource({ type: dialect })
        .createQueryBuilder()
        .select('d.id', 'id')
        .from('docs', 'd')
      for (const policy of [read, doc.where({ orgId: 2 })]) {
        const { text, values } = toSql(await filter(ann, policy), {
          dialect,
          alias: 'd',
          placeholders: 'named',
        })
        builder.andWhere(text, values)
      }
      t.strictSame(await engine.query(...builder.getQueryAndParameters()), [{ id: 2 }])
    })
  })
}

test('a list walks down once, and the check of a record walks up from it', async (t) => {
  const { text } = toSql(await filter(ann, inOwnFolder), { dialect: 'postgres' })
  t.match(text, /^\("docs"\."folder_id" IN \(WITH RECURSIVE/)
  t.equal(text.split('"docs"').length, 2, 'the walk does not refer to the outer row')

  const nested = doc.via('folder', folder.via('parent', ownsFolder))
  for (const [dialect] of engines) {
    for (const policy of [inOwnFolder, nested]) {
      const query = (text: string) => (
        t.match(text, /EXISTS \(WITH RECURSIVE/),
        t.notMatch(text, /IN \(WITH/),
        []
      )
      await createAuthorizer({ database: { dialect, query } }).decide(ann, policy, { folderId: 1 })
    }
  }
})

test('the outer table goes by its own name, less its schema, or by its alias', async (t) => {
  const { a } = defineResources({ a: { table: 'app.things', columns: { id: 'boolean' } } })
  const list = await filter(anonymous, a.where({ id: true }))
  t.equal(toSql(list, { dialect: 'postgres' }).text, '("things"."id" IN ($1))')
  t.equal(toSql(list, { dialect: 'postgres', alias: 'o' }).text, '("o"."id" IN ($1))')
})

test('what SQL cannot reach throws, and says the fix', async (t) => {
  const dialect = 'sqlite'
  const { a } = defineResources({
    a: {
      columns: { id: 'integer', b: { name: 'b?', type: 'text' } },
      relations: { all: { many: 'a', by: 'id' } },
    },
  })
  const sql = async (policy: any, more = {}) =>
    toSql(await filter(ann, policy), { dialect, ...more })
  await t.rejects(sql(a.some('all', a.where({ id: 1 }))), { message: /"a"\. Give it a "table"/ })
  await t.rejects(sql(a.where({ b: 'x' })), { message: /has a question mark/ })
  await t.rejects(sql(share.where({ docId: 1 }), { placeholders: '$' }), {
    message: /"placeholders"/,
  })
  await t.rejects(sql(share.where({ docId: 1 }), { alias: '' }), { message: /"alias"/ })
})

test('a statement has the values of its own user, though its shape was written before', async (t) => {
  const seen: unknown[][] = []
  const query = (_text: string, values: unknown[]) => (seen.push(values), [])
  const { decide } = createAuthorizer({ database: { dialect: 'postgres', query } })
  for (const [sub, folderId] of [
    ['ann', 1],
    ['bob', 2],
  ] as const) {
    const user = createPrincipal({ sub })
    await decide(user, inOwnFolder, { folderId })
    const list = await filter(user, inOwnFolder)
    const { text, values } = toSql(list, { dialect: 'postgres', alias: sub })
    t.strictSame([seen.at(-1), values], [[folderId, sub], [sub]])
    t.match(text, `"${sub}"."folder_id"`)
  }
})
