import assert from 'node:assert/strict'
import fc from 'fast-check'
import { anonymous, createAuthorizer, createPrincipal, toSql } from 'fastify-gatehouse/policy'
import t, { test } from 'tap'
import { insert, mariadb, postgres, sqlite, withoutMariadb, type Engine } from '../engines.js'
import {
  decodeCondition,
  encodeCondition,
  Evaluation,
  matches,
  PolicyRegistry,
} from '../internals.js'
import {
  build,
  claims,
  define,
  KEYS,
  load,
  meaning,
  roles,
  shape,
  shapeOf,
  world,
} from './model.js'

t.setTimeout(280_000)

const seed = Number(process.env.SEED ?? 20_260_301)
const numRuns = Number(process.env.RUNS ?? 60)
const worlds = Object.keys(KEYS).map(
  (keyType, at) => fc.sample(world(keyType), { seed: seed + at, numRuns: 1 })[0],
)
const principal = (given: any) => (given ? createPrincipal(given) : anonymous)
const eitherWay = (tree: any) => [tree, ['not', tree]]
const throughJson = (value: unknown) => JSON.parse(JSON.stringify(value))

test('can, matches and the browser agree with the model, and a partly loaded record allows no more', async (t) => {
  const { can, filter } = createAuthorizer({ roles })
  const seen = { allowed: 0, refused: 0, lostByPartialLoad: 0 }
  const anyWorld = fc.constantFrom(...Object.keys(KEYS)).chain(world)
  await fc.assert(
    fc.asyncProperty(anyWorld, shape, claims, fc.nat(), async (world, given, stated, pattern) => {
      const user = principal(stated)
      const whole = load(world, () => true)
      let count = pattern
      const partial = load(world, () => count++ % 5 > 1)
      for (const tree of eitherWay(given)) {
        const policy = build(define(world), 'a', tree)
        const list = await filter(user, policy)
        const inBrowser = decodeCondition(throughJson(encodeCondition(list.condition)))
        for (const row of world.a.rows) {
          const allowed = can(user, policy, whole[row.n])
          const place = `${String(policy)}, row ${row.n}`
          // Where a key dangles, the user alone may still decide it.
          if (allowed) assert.equal(meaning(world, stated, false)(tree, row), 1, place)
          else assert.notEqual(meaning(world, stated, true)(tree, row), 1, place)
          for (const record of [whole[row.n], partial[row.n]]) {
            const answer = can(user, policy, record)
            assert.ok(allowed || !answer, place)
            assert.equal(list.matches(record), answer, place)
            assert.equal(matches(inBrowser, record), answer, place)
            if (allowed && !answer) seen.lostByPartialLoad++
          }
          seen[allowed ? 'allowed' : 'refused']++
        }
      }
    }),
    { seed, numRuns: numRuns * 10 },
  )
  t.ok(Math.min(...Object.values(seen)) > numRuns, JSON.stringify(seen))
})

const COLUMN_TYPES = {
  postgres: {
    uuid: 'uuid',
    price: 'numeric(20, 2)',
    due: 'timestamptz',
    day: 'date',
    tags: 'text[]',
  },
  sqlite: { uuid: 'TEXT', price: 'TEXT', due: 'TEXT', day: 'TEXT', tags: 'TEXT' },
  mysql: {
    uuid: 'CHAR(36)',
    price: 'DECIMAL(20, 2)',
    due: 'DATETIME(3)',
    day: 'DATE',
    tags: 'JSON',
  },
}

async function createTables(engine: Engine, dialect: keyof typeof COLUMN_TYPES, world: any) {
  const { uuid, price, due, day, tags } = COLUMN_TYPES[dialect]
  const key = { integer: 'bigint', text: 'varchar(9)', uuid }[world.keyType as string]
  for (const name of ['a', 'b']) {
    const table = `${world.keyType}_${name}`
    await engine.query(`CREATE TABLE ${table} (n integer, id ${key} PRIMARY KEY, up_id ${key}, link ${key},
      owner varchar(9), org integer, size bigint, price ${price}, open boolean, due ${due}, day ${day},
      role varchar(9), tags ${tags})`)
    for (const { up, ...row } of world[name].rows) {
      await insert(engine, dialect, { ...row, up_id: up }, table)
    }
    for (const [relation, pairs] of Object.entries<any>(world[name].pairs)) {
      await engine.query(`CREATE TABLE ${table}_${relation} (src ${key}, dst ${key})`)
      for (const pair of pairs) await insert(engine, dialect, pair, `${table}_${relation}`)
    }
  }
}

const engines = [
  ['PostgreSQL', 'postgres', postgres, false],
  ['SQLite', 'sqlite', sqlite, false],
  ['MariaDB', 'mysql', () => mariadb('execute'), withoutMariadb],
] as const

/** Random shapes seldom have the forms for which PostgreSQL gets SQL of its own: a walk behind a via, and relations in an anyOf. */
const walkBehindVia = fc
  .tuple(fc.constantFrom('parent', 'partner'), shapeOf(1))
  .map(([relation, inner]) => ['via', relation, ['along', 'parent', inner]])
const alternatives = fc.tuple(walkBehindVia, shapeOf(1), fc.constantFrom('children', 'friends'))
const sqlShape = fc.noBias(
  fc.oneof(
    { weight: 4, arbitrary: shape },
    walkBehindVia,
    alternatives.map(([walk, inner, relation]) => ['anyOf', [walk, ['some', relation, inner]]]),
  ),
)

const STRATEGIES = [undefined, 'index', 'hash'] as const

for (const [name, dialect, open, skip] of engines) {
  test(
    `in ${name}, a list and a decision through the database agree with the model`,
    { skip },
    async (t) => {
      const engine = await open()
      t.teardown(() => engine.close())
      let queries = 0
      const reached = { arrays: 0, parentWalkYes: 0, parentWalkNo: 0 }
      async function query(text: string, values: any[]) {
        queries++
        const rows = await engine.query(text, values)
        if (text.includes('(next, holds)'))
          reached[rows.length > 0 ? 'parentWalkYes' : 'parentWalkNo']++
        return rows
      }
      const registry = new PolicyRegistry({ roles, database: { dialect, query } })
      const { can, decide, filter } = registry.authorizer
      const seen = { partial: 0, asked: 0 }

      for (const [at, world] of worlds.entries()) {
        await createTables(engine, dialect, world)
        const resources = define(world)
        const table = `${world.keyType}_a`
        const bare = load(world, () => false)
        const returned = await engine.query(`SELECT *, up_id AS up FROM ${table} ORDER BY n`)

        await fc.assert(
          fc.asyncProperty(sqlShape, claims, fc.nat(), async (given, stated, pattern) => {
            const user = principal(stated)
            let count = pattern
            const partial = load(world, () => count++ % 3 > 0)
            for (const tree of eitherWay(given)) {
              const policy = build(resources, 'a', tree)
              const place = String(policy)
              const expected = world.a.rows.map(
                (row: any) => meaning(world, stated, false)(tree, row) === 1,
              )
              const list = await filter(user, policy)
              // Only PostgreSQL tells the other three apart.
              const other = dialect === 'postgres' ? STRATEGIES[pattern % 3] : undefined
              for (const strategy of [other, 'scan'] as const) {
                const { text, values } = toSql(list, { dialect, alias: 'o', strategy })
                const rows = await engine.query(`SELECT n FROM ${table} o WHERE ${text}`, values)
                if (text.includes('= ANY (ARRAY')) reached.arrays++
                const selected = bare.map((row) => rows.some(({ n }) => n === row.n))
                assert.deepEqual(selected, expected, `the list for ${place}, by ${strategy}`)
                assert.equal(rows.length, expected.filter(Boolean).length)
              }
              if (expected.includes(true) && expected.includes(false)) seen.partial++

              const mayWalk = tree[0] === 'via' || tree[0] === 'anyOf'
              for (const one of mayWalk ? bare.keys() : [pattern % bare.length]) {
                queries = 0
                const { allowed } = await decide(user, policy, bare[one])
                assert.equal(allowed, expected[one], `decide for ${place}`)
                assert.ok(queries <= 1)
                seen.asked += queries
              }

              queries = 0
              const compiled = registry.compile(policy, { place: 'A test' })
              const each = await compiled.testEach(new Evaluation(user), [...bare, ...partial])
              assert.deepEqual(each, [...expected, ...expected], `each record for ${place}`)
              assert.ok(queries <= 1)

              for (const row of returned)
                assert.ok(expected[row.n] || !can(user, policy, row), place)
            }
          }),
          { seed: seed + at, numRuns, endOnFailure: true },
        )
      }
      t.ok(Math.min(seen.partial, seen.asked) > numRuns, JSON.stringify(seen))
      if (dialect !== 'postgres') return
      t.ok(Math.min(...Object.values(reached)) > numRuns / 6, JSON.stringify(reached))
    },
  )
}
