import assert from 'node:assert/strict'
import { PGlite } from '@electric-sql/pglite'
import { citext } from '@electric-sql/pglite/contrib/citext'
import fc from 'fast-check'
import {
  allOf,
  anyOf,
  createAuthorizer,
  createPrincipal,
  defineResources,
  me,
  not,
  toSql,
} from 'fastify-gatehouse/policy'
import t, { test } from 'tap'
import { postgres } from '../engines.js'

t.setTimeout(120_000)

const engine = await postgres()
t.teardown(() => engine.close())

const { filter } = createAuthorizer()
const ann = createPrincipal({ sub: 'ann' })

function define(type: 'integer' | 'uuid' | 'text', table = `${type}_nodes`) {
  const { node, grant } = defineResources({
    node: {
      table,
      columns: { id: type, up: type, owner: 'text', open: 'boolean' },
      relations: {
        parent: { one: 'node', by: 'up' },
        children: { many: 'node', by: 'up' },
        grants: { many: 'grant', by: 'node' },
      },
    },
    grant: { table: `${type}_grants`, columns: { node: type, who: 'text' } },
  })
  const owned = node.where({ owner: me.id })
  return { node, owned, granted: node.some('grants', grant.where({ who: me.id })) }
}

const KEYS = [
  ['integer', 'bigint', 'n - 2000'],
  ['uuid', 'uuid', 'md5(n::text)::uuid'],
  ['text', 'varchar(40)', 'md5(n::text)'],
] as const

for (const [type, sqlType, key] of KEYS) {
  test(`a relation in an anyOf is found by index, with keys of the type ${type}`, async (t) => {
    const owner = `CASE WHEN n <= 3 THEN 'few' WHEN n <= 2003 THEN 'many' END`
    for (const statement of [
      `CREATE TABLE ${type}_nodes (id ${sqlType} PRIMARY KEY, up ${sqlType}, owner text)`,
      `INSERT INTO ${type}_nodes SELECT ${key}, NULL, ${owner} || '!' FROM generate_series(1, 20000) n`,
      `CREATE TABLE ${type}_grants AS SELECT ${key} AS node, ${owner} AS who FROM generate_series(1, 2003) n`,
      `CREATE INDEX ON ${type}_nodes (up)`,
      `CREATE INDEX ON ${type}_nodes (owner)`,
      `ANALYZE ${type}_nodes, ${type}_grants`,
    ]) {
      await engine.query(statement)
    }
    const { node, owned, granted } = define(type)
    const policies = {
      beside: anyOf(granted, node.along('parent', owned)),
      inside: node.along('parent', anyOf(granted, owned)),
    }
    for (const [place, policy] of Object.entries(policies)) {
      // A name with no mark is let in by grants, and the other as an owner.
      for (const [sub, size] of Object.entries({ few: 3, 'few!': 3, many: 2000, 'many!': 2000 })) {
        const list = await filter(createPrincipal({ sub }), policy)
        const { text, values } = toSql(list, { dialect: 'postgres' })
        const query = `SELECT id FROM ${type}_nodes WHERE ${text} ORDER BY id`
        t.equal((await engine.query(query, values)).length, size, `${place} a walk, for ${sub}`)
        const plan = await engine.query(`EXPLAIN ${query} LIMIT 20`, values)
        t.match(JSON.stringify(plan), 'BitmapOr')
      }
    }
  })
}

test('by default, keys go into an array only where every alternative can use an index', async (t) => {
  const { node, owned, granted } = define('integer')
  const isOpen = node.where({ open: true })
  const hasArray = async (policy: any, strategy?: any) =>
    toSql(await filter(ann, policy), { dialect: 'postgres', strategy }).text.includes(
      '= ANY (ARRAY',
    )

  t.equal(await hasArray(granted), false, 'the planner joins a relation that stands alone')
  for (const other of [owned, allOf(owned, isOpen), node.via('parent', owned)]) {
    t.equal(await hasArray(anyOf(other, granted)), true, String(other))
    t.equal(await hasArray(anyOf(other, granted), 'hash'), false)
  }
  const amongMany = (length: number) =>
    node.where({ up: { in: Array.from({ length }, (_, at) => at) } })
  t.equal(await hasArray(anyOf(amongMany(100), granted)), true)
  for (const other of [isOpen, not(owned), node.every('children', owned), amongMany(101)]) {
    t.equal(await hasArray(anyOf(other, granted)), false, String(other))
    t.equal(await hasArray(anyOf(other, granted), 'index'), true)
  }
})

test("'scan' walks up from each row, except in MySQL, where a walk cannot see the row", async (t) => {
  const { node, owned } = define('integer')
  const list = await filter(ann, node.along('parent', owned))
  for (const dialect of ['postgres', 'sqlite'] as const) {
    t.match(toSql(list, { dialect, strategy: 'scan' }).text, /EXISTS \(WITH RECURSIVE/)
  }
  t.strictSame(
    toSql(list, { dialect: 'mysql', strategy: 'scan' }),
    toSql(list, { dialect: 'mysql' }),
  )
  t.throws(() => toSql(list, { dialect: 'postgres', strategy: 'fast' as any }), {
    code: 'GATEHOUSE_INVALID_OPTION',
    message: /'index', 'hash' or 'scan'/,
  })
})

test("under not, 'scan' does not select a row for having no key to walk from", async (t) => {
  await engine.query('CREATE TABLE keyless (id integer, up integer, owner text)')
  await engine.query(`INSERT INTO keyless VALUES (NULL, NULL, 'ann'), (1, NULL, 'bob')`)
  const { node, owned } = define('integer', 'keyless')
  const list = await filter(ann, not(node.along('parent', owned)))
  const { text, values } = toSql(list, { dialect: 'postgres', strategy: 'scan' })
  t.strictSame(await engine.query(`SELECT owner FROM keyless WHERE ${text}`, values), [
    { owner: 'bob' },
  ])
})

test('the check of a record walks over keys that are stored as numeric, however large', async (t) => {
  const huge = 2n ** 70n
  await engine.query('CREATE TABLE wide (id numeric(30) PRIMARY KEY, up numeric(30), owner text)')
  await engine.query(
    `INSERT INTO wide VALUES (1, NULL, 'ann'), (2, 1, 'bob'), (${huge}, 2, 'bob'), (3, 3, 'bob')`,
  )
  const { node, owned } = define('integer', 'wide')
  const query = (text: string, values: any[]) => engine.query(text, values)
  const { decide } = createAuthorizer({ database: { dialect: 'postgres', query } })
  const policy = node.via('parent', node.along('parent', owned))
  for (const [up, expected] of [
    [2, true],
    [huge, true],
    [huge + 1n, false],
    [3, false],
  ] as const) {
    t.equal((await decide(ann, policy, { up })).allowed, expected, `below ${up}`)
  }
})

test('one query finds the one yes among any number of records that lack a relation', async (t) => {
  await engine.query('CREATE TABLE family (id integer PRIMARY KEY, up integer, owner text)')
  await engine.query(`INSERT INTO family VALUES (100, 1, 'ann'), (200, 2, 'bob')`)
  const { node, owned } = define('integer', 'family')
  const policy = node.some('children', node.some('children', owned))
  let queries = 0
  const query = (text: string, values: any[]) => (queries++, engine.query(text, values))
  const { decide } = createAuthorizer({ database: { dialect: 'postgres', query } })
  for (const count of [2, 8, 9, 5000]) {
    for (const last of [1, 2]) {
      const children = Array.from({ length: count }, (_, at) => ({ id: last + count - 1 - at }))
      queries = 0
      const { allowed } = await decide(ann, policy, { id: 0, children })
      t.strictSame({ allowed, queries }, { allowed: last === 1, queries: 1 })
    }
  }
})

test('several keys in one query match citext and an enum as one key does', async (t) => {
  const db = await PGlite.create({ extensions: { citext } })
  t.teardown(() => db.close())
  await db.exec(
    `CREATE EXTENSION citext; CREATE TYPE person AS ENUM ('ann', 'bob', 'eve', 'a"\\,{', 'NULL')`,
  )
  const query = async (text: string, values: any[]) => (await db.query(text, values)).rows
  const { decide } = createAuthorizer({ database: { dialect: 'postgres', query } })
  for (const [sqlType, banned] of Object.entries({ citext: 'ANN', person: 'ann' })) {
    await db.exec(`CREATE TABLE by_${sqlType} (id ${sqlType}, up ${sqlType}, owner text);
      INSERT INTO by_${sqlType} SELECT NULL, unnest('{ann, "a\\"\\\\,{", "NULL"}'::${sqlType}[]), 'ann'`)
    const { node, owned } = define('text', `by_${sqlType}`)
    const policy = node.every('children', not(node.some('children', owned)))
    for (const id of [banned, 'a"\\,{', 'NULL', 'eve']) {
      const { allowed } = await decide(ann, policy, { children: [{ id: 'bob' }, { id }] })
      t.equal(allowed, id === 'eve', `${id} in ${sqlType}`)
    }
  }
})

test('a statement that is filled in from an outline is the one that would be written anew', async (t) => {
  const { node, owned, granted } = define('integer')
  const policy = anyOf(owned, granted, node.along('parent', owned))
  const id = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.string({ minLength: 1, unit: 'binary' }),
    fc.constantFrom('text', 'a\n', 'a\0', '\ud800', 'é', ' ', '7', '?', '$1'),
  )
  let compared = 0
  await fc.assert(
    fc.asyncProperty(id, async (sub) => {
      const list = await filter(createPrincipal({ sub }), policy)
      for (const dialect of ['postgres', 'sqlite', 'mysql'] as const) {
        // With `columns`, no outline is kept.
        assert.deepEqual(toSql(list, { dialect }), toSql(list, { dialect, columns: {} }))
        compared++
      }
    }),
    { seed: 13, numRuns: 300 },
  )
  t.equal(compared, 900)
})
