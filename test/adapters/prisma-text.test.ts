// Text through a real Prisma client, in columns of every collation.
import assert from 'node:assert/strict'
import { allOf, anonymous, defineResources, not } from 'fastify-gatehouse/policy'
import { toPrisma } from 'fastify-gatehouse/prisma'
import t, { test } from 'tap'
import { withoutMariadb } from '../policy/engines.js'
import { can, filter } from './cases.js'
import { openPrisma, openPrismaOnMariadb, openPrismaOnSqlite } from './prisma-client.js'

t.setTimeout(280_000)

const WORDS = ['ann', 'Ann', 'ann ', 'änn', 'anna', 'a_n', 'a%', 'a\\n', '', '\u{10FFFF}', 'b']
const ASKED = ['ann', 'ANN', 'ann ', 'a_', 'a%', 'a\\', 'ä', '\u{10FFFF}']
const others = (count: number) => Array.from({ length: count }, (_, at) => `other${at}`)

/** A resource of rows that each have one child, which is the row itself. */
function rowsBy(field: string, type = 'text'): any {
  const definition = {
    columns: { id: 'integer', upId: 'integer', [field]: type },
    relations: { children: { many: 'row', by: 'upId' } },
  }
  return defineResources<any>({ row: definition }).row
}

const modelWith = (fields: string) => `model Row {
  id Int @id
  upId Int?
  up Row? @relation("up", fields: [upId], references: [id])
  children Row[] @relation("up")
  ${fields}
}`

function policiesOn(field: string) {
  const row = rowsBy(field)
  const tests = [
    ...ASKED.flatMap((text) => [text, { startsWith: text }]),
    { in: ['a', 'ann', 'anN', 'ann  '] },
  ]
  return tests
    .map((one) => row.where({ [field]: one }))
    .flatMap((policy) => [policy, not(policy)])
    .flatMap((policy) => [policy, row.every('children', policy)])
}

async function fill(prisma: any, columnsFor: (word: string) => object) {
  for (const [id, word] of WORDS.entries()) {
    await prisma.row.create({ data: { id, upId: id, ...columnsFor(word) } })
  }
  await prisma.row.create({ data: { id: 99, upId: 99 } })
}

/** Prisma selects the rows that `can` allows or, where `expected` is 'no more', some of them. */
async function compare(prisma: any, policies: any[], options: any, expected: 'exact' | 'no more') {
  const ids = (rows: any[]) => rows.map(({ id }) => id)
  const orderBy = { id: 'asc' }
  const all = await prisma.row.findMany({ include: { children: true }, orderBy })
  for (const policy of policies) {
    const where = toPrisma(await filter(anonymous, policy), options)
    const selected = ids(await prisma.row.findMany({ where, orderBy, select: { id: true } }))
    const allowed = ids(all.filter((row: any) => can(anonymous, policy, row)))
    const wanted = expected === 'exact' ? allowed : allowed.filter((id) => selected.includes(id))
    assert.deepEqual(selected, wanted, String(policy).slice(0, 200))
  }
}

const TEXT_KEYS = `model Team {
  name String @id NATIVE
  members Member[]
}
model Member {
  id Int @id
  teamName String NATIVE
  team Team @relation(fields: [teamName], references: [name])
}`

const { team, member } = defineResources({
  team: {
    key: 'name',
    columns: { name: 'text' },
    relations: { members: { many: 'member', by: 'teamName' } },
  },
  member: { columns: { id: 'integer', teamName: 'text' } },
})
const byTextKey = await filter(anonymous, team.some('members', member.where({ id: 1 })))

test('in PostgreSQL', async (t) => {
  const models = `model Tagged {
    id Int @id
    tags String[] @db.Citext
  }
  enum State {
    open @map("is (open)") // ajar
    shut
    @@map("State")
  }
  ${TEXT_KEYS.replaceAll('NATIVE', '@db.Citext')}
  ${modelWith(`plain String?
    folded String? @db.Citext
    collated String?
    padded String? @db.Char(4)
    state State?
    states State[]
    ref String?
    small Int? @db.SmallInt
    smalls Int[]
    big BigInt?
    code String? @db.Uuid
    plains String[]
    collateds String[]`)}`
  const { prisma, close } = await openPrisma(models, async (db) => {
    await db.exec(`CREATE EXTENSION citext;
      CREATE COLLATION loose (provider = icu, locale = '@colStrength=primary', deterministic = false);
      CREATE TYPE "State" AS ENUM ('is (open)', 'shut');
      CREATE TABLE "Row" (id integer PRIMARY KEY, "upId" integer, plain text, folded citext,
        collated text COLLATE loose, padded char(4), state "State", code uuid,
        states "State"[], ref text, small smallint, smalls integer[], big bigint,
        plains text[], collateds text[] COLLATE loose);
      CREATE TABLE "Tagged" (id integer PRIMARY KEY, tags citext[]);
      INSERT INTO "Tagged" VALUES (1, '{Ann,X}')`)
  })
  t.teardown(close)
  const code = '0a1b2c3d-0000-4000-8000-00000000000a'
  await fill(prisma, (word) => ({
    ...{ plain: word, folded: word, collated: word, padded: word },
    ...{ plains: [word, 'b'], collateds: [word] },
    ...(word === 'ann' ? { state: 'open', code, ref: code } : { state: 'shut' }),
    ...{ states: word === 'ann' ? ['open'] : [], small: word.length, smalls: [1], big: 1 },
  }))
  const withModel = { model: prisma.row }

  await t.test('text and citext are exact, with or without the model', async () => {
    for (const options of [undefined, withModel]) {
      await compare(prisma, [...policiesOn('plain'), ...policiesOn('folded')], options, 'exact')
    }
  })

  await t.test('char(n) and a nondeterministic collation select no more than can', async () => {
    for (const options of [undefined, withModel]) {
      await compare(
        prisma,
        [...policiesOn('padded'), ...policiesOn('collated')],
        options,
        'no more',
      )
    }
    const row = rowsBy('padded')
    const equalities = ['ann', 'ann ', 'anna'].map((padded) => row.where({ padded }))
    await compare(prisma, [...equalities, ...equalities.map((one) => not(one))], withModel, 'exact')
  })

  await t.test("a relation's where on a loose column hides no record from every", async () => {
    const { row } = defineResources({
      row: {
        columns: { id: 'integer', upId: 'integer', collated: 'text' },
        relations: { children: { many: 'row', by: 'upId', where: { collated: 'ann' } } },
      },
    })
    await compare(prisma, [row.every('children', row.where({ id: 99 }))], undefined, 'no more')
  })

  await t.test(
    'a list of 10,000 values is exact on text, and selects no more elsewhere',
    async () => {
      const among = (field: string, count: number) => {
        const policy = rowsBy(field).where({ [field]: { in: ['ann', ...others(count)] } })
        return [policy, not(policy)]
      }
      await compare(prisma, among('plain', 10_000), undefined, 'exact')
      await compare(prisma, among('folded', 200), withModel, 'exact')
      for (const field of ['folded', 'collated', 'padded']) {
        await compare(prisma, among(field, 200), undefined, 'no more')
      }
    },
  )

  await t.test(
    'a list column is exact on text, and selects no more or throws elsewhere',
    async (t) => {
      const containing = (field: string) => {
        const row = rowsBy(field, 'text[]')
        return ASKED.map((text) => row.where({ [field]: { contains: text } }))
          .flatMap((policy) => [policy, not(policy)])
          .flatMap((policy) => [policy, row.every('children', policy)])
      }
      for (const options of [undefined, withModel]) {
        await compare(prisma, containing('plains'), options, 'exact')
        await compare(prisma, containing('collateds'), options, 'no more')
      }
      for (const contains of ['ann', 'x']) {
        const list = await filter(anonymous, rowsBy('tags', 'text[]').where({ tags: { contains } }))
        t.equal(await prisma.tagged.count({ where: toPrisma(list) }), 0)
        t.throws(() => toPrisma(list, { model: prisma.tagged }), /a list of Citext/)
      }
    },
  )

  await t.test('an enum, and a uuid that is read as text, need the model', async (t) => {
    for (const policy of [
      rowsBy('state').where({ state: 'open' }),
      rowsBy('code').where({ code }),
      rowsBy('code').where({ code: { in: [code.toUpperCase(), 'no uuid'] } }),
    ]) {
      await compare(prisma, [policy, not(policy)], withModel, 'exact')
      await t.rejects(compare(prisma, [policy], undefined, 'exact'), /Unknown argument/)
    }
  })

  const eitherWay = (policies: any[]) => policies.flatMap((policy) => [policy, not(policy)])

  await t.test(
    'text that is not in an enum matches no row, and a prefix finds its values',
    async (t) => {
      const names = ['open', 'OPEN', 'ajar', 'is (open)', 'State']
      const tests = ['ajar', { in: names }, { startsWith: 'op' }, { startsWith: 'is' }]
      const policies = [
        ...tests.map((state) => rowsBy('state').where({ state })),
        rowsBy('states', 'text[]').where({ states: { overlaps: names } }),
      ]
      await compare(prisma, eitherWay(policies), withModel, 'exact')

      const list = await filter(anonymous, rowsBy('code').where({ code: { startsWith: '0a' } }))
      t.throws(() => toPrisma(list, withModel), /Row\.code is a native uuid/)
    },
  )

  await t.test("an integer outside its column's range compares as it does in memory", async () => {
    const policies = Object.entries({ small: 15n, upId: 31n, big: 63n }).flatMap(([field, bits]) =>
      [2n ** bits, -(2n ** bits) - 1n]
        .flatMap((value) => [{ in: [value, 3] }, { eq: value }, { lt: value }, { gte: value }])
        .map((one) => rowsBy(field, 'integer').where({ [field]: one })),
    )
    const listed = rowsBy('smalls', 'integer[]').where({ smalls: { overlaps: [1, 2 ** 31] } })
    await compare(prisma, eitherWay([...policies, listed]), withModel, 'exact')
  })

  await t.test('10,000 uuids that are stored as text fit in one query', async () => {
    const ids = Array.from({ length: 10_000 }, (_, at) => code.slice(0, -5) + (10_000 + at))
    const policy = rowsBy('ref', 'uuid').where({ ref: { in: [code, ...ids] } })
    await compare(prisma, [policy], withModel, 'exact')
  })

  await t.test('a relation that is joined by citext throws', async (t) => {
    t.throws(() => toPrisma(byTextKey, { model: prisma.team }), /Team\.name ignores letter case/)
  })
})

const databases = [
  {
    name: 'SQLite',
    open: openPrismaOnSqlite,
    columns: 'exact TEXT, loose TEXT COLLATE NOCASE',
    skip: false,
  },
  {
    name: 'MariaDB',
    open: openPrismaOnMariadb,
    columns: 'exact VARCHAR(9) COLLATE utf8mb4_bin, loose VARCHAR(9)',
    skip: withoutMariadb,
  },
]

for (const { name, open, columns, skip } of databases) {
  test(`in ${name}`, { skip }, async (t) => {
    const models = `${modelWith('exact String?\nloose String?')}\n${TEXT_KEYS.replaceAll('NATIVE', '')}`
    const { prisma, close } = await open(models)
    t.teardown(close)
    await prisma.$executeRawUnsafe(
      `CREATE TABLE \`Row\` (id INTEGER PRIMARY KEY, upId INTEGER, ${columns})`,
    )
    await fill(prisma, (word) => ({ exact: word, loose: word }))
    const model = prisma.row
    const row = rowsBy('loose')

    await t.test('with no options, Prisma refuses every comparison of text', async (t) => {
      for (const policy of policiesOn('loose')) {
        await assert.rejects(compare(prisma, [policy], undefined, 'exact'), /argument `mode`/)
      }
      await t.rejects(prisma.team.findMany({ where: toPrisma(byTextKey) }), /argument `mode`/)
    })

    await t.test('a policy that compares no text needs no options', async () => {
      const policy = allOf(row.where({ loose: { ne: null } }), row.where({ upId: { ne: 1 } }))
      await compare(prisma, [policy, row.every('children', policy)], undefined, 'exact')
    })

    await t.test('text that is not said to be binary throws, and names the fix', async (t) => {
      const list = await filter(anonymous, row.where({ loose: 'ann' }))
      t.throws(() => toPrisma(list, { model, binary: ['Row.exact'] }), {
        code: 'GATEHOUSE_NOT_FILTERABLE',
        message: /\{ binary: \['Row\.loose'\] \}/,
      })
      const options = { model: prisma.team, binary: ['Team.name'] }
      t.throws(() => toPrisma(byTextKey, options), /\['Member\.teamName'\]/)
    })

    await t.test('a binary column is exact, in prefixes and trailing spaces too', async () => {
      await compare(prisma, policiesOn('exact'), { model, binary: ['Row.exact'] }, 'exact')
    })

    await t.test('a column that is wrongly said to be binary selects no more', async () => {
      await compare(prisma, policiesOn('loose'), { model, binary: ['Row.loose'] }, 'no more')
    })
  })
}
