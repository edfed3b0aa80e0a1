import assert from 'node:assert/strict'
import type { PGlite } from '@electric-sql/pglite'
import { createPrincipal, defineResources, me, not, role, where } from 'fastify-gatehouse/policy'
import { toPrisma } from 'fastify-gatehouse/prisma'
import t, { test } from 'tap'
import {
  can,
  casesFor,
  combined,
  countPartial,
  filter,
  numbersOf,
  withoutWalks,
  worlds,
} from './cases.js'
import { openPrisma } from './prisma-client.js'
import { createTables } from './tables.js'

t.setTimeout(280_000)

const KEY_TYPES: Record<string, string> = { integer: 'BigInt', text: 'String', uuid: 'String' }
const sides = [
  ['a', 'b'],
  ['b', 'a'],
] as const

function modelsOf({ keyType }: any) {
  const key = KEY_TYPES[keyType]
  const native = keyType === 'uuid' ? '@db.Uuid' : ''
  return sides.map(([mine, theirs]) => {
    const [self, other] = [`${keyType}_${mine}`, `${keyType}_${theirs}`]
    return `model ${self} {
      n Int
      mark Int?
      id ${key} @id ${native}
      up ${key}? @map("up_id") ${native}
      link ${key}? ${native}
      owner String?
      org Int?
      size BigInt?
      price Decimal?
      open Boolean?
      due DateTime? @db.Timestamptz
      day DateTime? @db.Date
      role String?
      tags String[]
      parent ${self}? @relation("${self}_up", fields: [up], references: [id])
      children ${self}[] @relation("${self}_up")
      partner ${other}? @relation("${self}_link", fields: [link], references: [id])
      fans ${other}[] @relation("${other}_link")
      peers ${self}[] @relation("${self}_peers")
      peersOf ${self}[] @relation("${self}_peers")
      friends ${other}[] @relation("${self}_friends")
      friendsOf ${other}[] @relation("${other}_friends")
    }`
  })
}

const POSTS = `model Post {
  id Int @id
  state String
  pinned Boolean
  title String?
  at DateTime? @db.Timestamptz
  score Float?
  reviews Review[]
}
model Review {
  postId Int @id
  approved Boolean // not optional? }
  /// note String
  note String? @default("} // \\" ?")
  post Post @relation(fields: [postId], references: [id])
}`

async function prepare(db: PGlite) {
  const query = async (text: string, values?: any[]) => (await db.query(text, values)).rows
  for (const world of worlds) {
    await createTables(query, 'postgres', world)
    // The join tables, under the names that Prisma gives them.
    for (const [relation, a, b] of [
      ['a_peers', 'src', 'dst'],
      ['b_peers', 'src', 'dst'],
      ['a_friends', 'src', 'dst'],
      ['b_friends', 'dst', 'src'],
    ]) {
      const table = `${world.keyType}_${relation}`
      await query(`CREATE VIEW _${table} AS SELECT ${a} "A", ${b} "B" FROM ${table}`)
    }
  }
  await db.exec(`
    CREATE TABLE "Post" (id integer PRIMARY KEY, state text NOT NULL, pinned boolean NOT NULL, title text, at timestamptz, score float8);
    CREATE TABLE "Review" ("postId" integer PRIMARY KEY, approved boolean NOT NULL, note text);
    INSERT INTO "Post" VALUES (1, 'draft', true, 'a\\b', '2030-05-17 12:00:00.0004Z'), (2, 'live', false, 'ab', NULL),
      (3, 'live', false, NULL, '2030-05-17 12:00:00.001Z');
    INSERT INTO "Review" VALUES (1, false, NULL), (2, true, 'fine');
    UPDATE "Post" SET score = CASE id WHEN 1 THEN 'NaN'::float8 WHEN 2 THEN 7.5 END`)
}

const { prisma, close } = await openPrisma([...worlds.flatMap(modelsOf), POSTS].join('\n'), prepare)
t.teardown(close)

/** Prisma reads a list that is NULL as an empty one. */
function asPrismaReadsIt(world: any) {
  const read = (name: string) => ({
    ...world[name],
    rows: world[name].rows.map((row: any) => ({ ...row, tags: row.tags ?? [] })),
  })
  return { ...world, a: read('a'), b: read('b') }
}

test('toPrisma reaches exactly the allowed records, alone and beside another condition', async (t) => {
  let partial = 0
  for (const world of worlds) {
    const name = `${world.keyType}_a`
    const find = async (where: object) =>
      numbersOf(await prisma[name].findMany({ where, select: { n: true } }))
    const cases = await casesFor(asPrismaReadsIt(world), 40, withoutWalks)
    partial += countPartial(cases)
    for (const [mark, { name: place, list, allowed }] of cases.entries()) {
      const where = toPrisma(list, { model: prisma[name] })
      // With no schema, a list that holds both 'x' and 'X' cannot be told from a list of citext.
      const found = await find(toPrisma(list))
      const readsTags = place.includes('tags')
      const expected = readsTags ? allowed.filter((n) => found.includes(n)) : allowed
      assert.deepEqual(found, expected, `with no options: ${place}`)

      const own = { n: { lt: 3 } }
      const selected = {
        alone: await find(where),
        and: await find({ AND: [own, where] }),
        or: await find({ OR: [where, own] }),
      }
      assert.deepEqual(selected, combined(allowed), place)

      await prisma[name].updateMany({ where, data: { mark } })
      assert.deepEqual(await find({ mark }), allowed, `update: ${place}`)
      if (mark % 3 > 0) continue
      const rollBack = new Error('Roll back')
      const deletion = prisma.$transaction(async (tx: any) => {
        const { count } = await tx[name].deleteMany({ where: { ...where, ...own } })
        assert.equal(count, selected.and.length, `delete: ${place}`)
        throw rollBack
      })
      await deletion.catch((error: unknown) => assert.equal(error, rollBack))
    }
  }
  t.ok(partial > 80, `${partial} cases select some records and not all`)
})

const { post, review } = defineResources({
  post: {
    columns: {
      id: 'integer',
      state: 'text',
      pinned: 'boolean',
      title: 'text',
      at: 'timestamp',
      score: 'number',
    },
    relations: { reviews: { many: 'review', by: 'postId' } },
  },
  review: {
    columns: { approved: 'boolean', note: 'text', postId: 'integer' },
    relations: { post: { one: 'post', by: 'postId' } },
  },
})
const user = createPrincipal({ sub: 'draft', odd: 'a\0' })

async function agrees(policy: any, expected: number[], options?: any) {
  const ids = (posts: any[]) => posts.map(({ id }) => id)
  const all = await prisma.post.findMany({
    include: { reviews: { include: { post: true } } },
    orderBy: { id: 'asc' },
  })
  const where = toPrisma(await filter(user, policy), options)
  const selected = ids(
    await prisma.post.findMany({ where: { AND: [where] }, orderBy: { id: 'asc' } }),
  )
  const allowed = ids(all.filter((one: any) => can(user, policy, one)))
  assert.deepEqual({ selected, allowed }, { selected: expected, allowed: expected }, String(policy))
}

test('a required field is never tested for null, once the model is given', async (t) => {
  const notDraft = post.where({ state: { ne: 'draft' } })
  await t.rejects(agrees(notDraft, [2, 3]), { name: 'PrismaClientValidationError' })

  const options = { model: prisma.post }
  await agrees(notDraft, [2, 3], options)
  await agrees(not(post.where({ pinned: true })), [2, 3], options)
  await agrees(post.where({ state: null }), [], options)
  await agrees(post.where({ id: { ne: 1 } }), [2, 3])
  await agrees(post.every('reviews', review.where({ approved: true })), [2, 3], options)
  await agrees(post.some('reviews', not(review.via('post', notDraft))), [1], options)
  await agrees(post.every('reviews', role('admin')), [3])
})

test('every does not pass a record whose optional field is NULL', async () => {
  const titled = post.every('reviews', review.via('post', post.where({ title: { ne: null } })))
  const noted = post.every('reviews', review.where({ note: 'fine' }))
  for (const options of [undefined, { model: prisma.post }]) {
    await agrees(titled, [1, 2, 3], options)
    await agrees(noted, [2, 3], options)
  }
})

test('the model may come from a transaction or an extended client', async () => {
  const list = await filter(user, post.where({ state: { ne: 'draft' } }))
  const count = (model: any) => model.count({ where: toPrisma(list, { model }) })
  assert.equal(await count(prisma.$extends({}).post), 2)
  assert.equal(await prisma.$transaction((tx: any) => count(tx.post)), 2)
})

test('a field that the schema lacks, or gives another type, throws and names the fix', async (t) => {
  const { wrong } = defineResources({
    wrong: { columns: { score: 'integer', at: 'date', title: 'uuid', nope: 'text' } },
  })
  const id = '0a1b2c3d-0000-4000-8000-00000000000a'
  for (const [policy, message] of [
    [wrong.where({ score: { gt: 7 } }), /Post\.score is a Float.*the type 'number'/],
    [wrong.where({ at: { lt: '2030-05-18' } }), /Post\.at is a DateTime.*the type 'timestamp'/],
    [wrong.where({ title: { ne: id } }), /Post\.title can hold any text.*the type 'text'/],
    [wrong.where({ nope: 'a' }), /the model Post has no field "nope"/],
  ] as const) {
    const list = await filter(user, policy)
    t.throws(() => toPrisma(list, { model: prisma.post }), { message })
  }
})

test('a plain where, and a policy about the user alone, need no resource', async () => {
  await agrees(where({ state: me.id }), [1])
  await agrees(not(where({ state: me.id })), [2, 3], { model: prisma.post })
  await agrees(role('admin'), [])
  await agrees(not(role('admin')), [1, 2, 3])
})

test('a backslash, a NUL and microseconds mean what they do in memory', async () => {
  const noon = new Date('2030-05-17T12:00:00Z')
  await agrees(post.where({ title: { startsWith: 'a\\' } }), [1])
  await agrees(post.where({ title: { ne: me.claim('odd') } }), [1, 2, 3])
  await agrees(post.where({ at: noon }), [1])
  await agrees(post.where({ at: { gt: noon } }), [3])
})

test('NaN is neither above a number nor different from it', async () => {
  const ids = async (policy: any) => {
    const where = toPrisma(await filter(user, policy), { model: prisma.post })
    const found = await prisma.post.findMany({
      where,
      select: { id: true },
      orderBy: { id: 'asc' },
    })
    return found.map(({ id }: any) => id)
  }
  const high = post.where({ score: { gt: 1 } })
  assert.deepEqual(await ids(high), [2])
  assert.deepEqual(await ids(post.where({ score: { ne: 1 } })), [2, 3])
  assert.deepEqual(await ids(post.every('reviews', review.via('post', high))), [2, 3])
})

test('an update of one record that is not allowed finds nothing', async (t) => {
  const allowed = toPrisma(await filter(user, post.where({ state: me.id })))
  const update = (id: number) =>
    prisma.post.update({ where: { id, ...allowed }, data: { pinned: true } })
  await t.rejects(update(2), { code: 'P2025' })
  t.match(await update(1), { id: 1 })
})
