import assert from 'node:assert/strict'
import fc from 'fast-check'
import { toMongo } from 'fastify-gatehouse/mongo'
import {
  allOf,
  createAuthorizer,
  createPrincipal,
  defineResources,
  me,
  not,
  outranks,
  where,
} from 'fastify-gatehouse/policy'
import { Query } from 'mingo'
import mongoose from 'mongoose'
import { test } from 'tap'
import { load } from '../policy/resources/model.js'
import {
  can,
  casesFor,
  combined,
  countPartial,
  filter,
  numbersOf,
  seed,
  withoutWalks,
  worlds,
} from './cases.js'

const { Schema, Types } = mongoose
const { Decimal128, ObjectId, UUID } = Types
const bson = Types

/** In the order of their values. */
const DECIMALS =
  `-7.5 -7.49 -0.1 0 7 7.499999999999999999999 7.5 100 9007199254740993.01 9007199254740993.02`.split(
    ' ',
  )

/** mingo knows no Decimal128, so each becomes its rank, and no bigint. It compares other classes by their text. */
function forMingo(value: any): any {
  if (value instanceof Decimal128) {
    if (String(value).endsWith('Infinity')) return Number(String(value))
    const rank = DECIMALS.indexOf(String(value).replace(/\.0+$|(?<=\.\d)0$/, ''))
    assert.notEqual(rank, -1, String(value))
    return rank
  }
  if (typeof value === 'bigint') return Number(value)
  if (Array.isArray(value)) return Array.from(value, forMingo)
  if (value?.constructor !== Object) return value
  return Object.fromEntries(Object.entries(value).map(([key, held]) => [key, forMingo(held)]))
}

function select(documents: any[], query: object) {
  const compiled = new Query(forMingo(query))
  return numbersOf(documents.filter((document) => compiled.test(document)))
}

function modelOf(schema: mongoose.Schema): (query: object) => object {
  const Model = new mongoose.Mongoose().model('Thing', schema)
  return (query) => Model.find(query).cast(Model)
}

const ONE = ['parent', 'partner']
const MANY = ['children', 'peers', 'fans', 'friends']

/** The relations that a condition follows, as a tree. A document embeds those, as far down as they go. */
function pathsOf(condition: any, tree: any = {}) {
  for (const part of condition.conditions ?? []) pathsOf(part, tree)
  if (condition.relation) {
    tree[condition.relation.name] ??= {}
    pathsOf(condition.condition, tree[condition.relation.name])
  }
  return tree
}

function schemaOf(key: unknown, paths: any): mongoose.Schema {
  const fields: any = {
    n: Number,
    id: key,
    up: key,
    link: key,
    owner: String,
    org: Number,
    size: Number,
    price: Schema.Types.Decimal128,
    open: Boolean,
    due: Date,
    day: Date,
    role: String,
    tags: [String],
  }
  for (const name of Object.keys(paths)) {
    const embedded = schemaOf(key, paths[name])
    fields[name] = ONE.includes(name) ? embedded : [embedded]
  }
  return new Schema(fields, { strictQuery: 'throw' })
}

function embed(record: any, paths: any, spoil = (document: any) => document): any {
  if (record === null) return null
  const document = { ...record, _id: record.n }
  for (const name of [...ONE, ...MANY]) delete document[name]
  document.price &&= new Decimal128(record.price)
  document.day &&= new Date(record.day)
  for (const name of Object.keys(paths)) {
    const one = (other: any) => embed(other, paths[name], spoil)
    document[name] = ONE.includes(name) ? one(record[name]) : record[name].map(one)
  }
  return spoil(document)
}

test('toMongo selects exactly what can allows, alone, combined and cast by mongoose', async (t) => {
  let partial = 0
  for (const world of worlds) {
    const records = load(world, () => true)
    const cases = await casesFor(world, 40, withoutWalks)
    partial += countPartial(cases)
    for (const { name, user, policy, list } of cases) {
      const paths = pathsOf(list.condition)
      const documents = records.map((record) => embed(record, paths))
      const allowed = numbersOf(documents.filter((document) => can(user, policy, document)))
      const stored = forMingo(documents)
      const own = { n: { $lt: 3 } }
      const cast = modelOf(schemaOf(world.keyType === 'integer' ? BigInt : String, paths))
      for (const [query, prepare] of [
        [toMongo(list, { bson }), (given: object) => given],
        [toMongo(list), cast],
      ] as const) {
        const selected = {
          alone: select(stored, prepare(query)),
          and: select(stored, prepare({ ...query, ...own })),
          or: select(stored, prepare({ $or: [query, own] })),
        }
        assert.deepEqual(selected, combined(allowed), name)
      }
      const uncast = select(stored, toMongo(list))
      assert.ok(
        uncast.every((n) => allowed.includes(n)),
        `with decimals left as text: ${name}`,
      )
    }
  }
  t.ok(partial > 80, `${partial} cases select some documents and not all`)
})

test('absent fields select exactly what can allows, and wrong types and stale keys no more', async (t) => {
  const world = worlds[1]
  const records = load(world, () => true)
  const dice = fc.sample(fc.noBias(fc.nat(59)), { seed, numRuns: 4999 })
  let throws = 0
  const spoiling = (spoilers: ((held: any) => unknown)[]) => (document: any) => {
    for (const field of Object.keys(document).filter((key) => key !== 'n' && key !== '_id')) {
      const spoil = spoilers[dice[throws++ % dice.length]! % (spoilers.length * 6)]
      if (spoil) document[field] = spoil(document[field])
      if (document[field] === undefined) delete document[field]
    }
    return document
  }
  const absent = spoiling([() => undefined])
  const wrong = spoiling([(held) => [held], () => null, () => ({}), () => "k'1", () => [{}, 'x']])

  let selectedInAll = 0
  for (const { name, user, policy, list } of await casesFor(world, 300, withoutWalks)) {
    for (const spoil of [absent, wrong]) {
      const documents = records.map((record) => embed(record, pathsOf(list.condition), spoil))
      const allowed = numbersOf(documents.filter((document) => can(user, policy, document)))
      const selected = select(forMingo(documents), toMongo(list, { bson }))
      const expected = spoil === absent ? allowed : selected.filter((n) => allowed.includes(n))
      assert.deepEqual(selected, expected, name)
      selectedInAll += selected.length
    }
  }
  t.ok(selectedInAll > 500, `${selectedInAll} documents were selected`)
})

test('ObjectIds and UUIDs compare as such, and a query that nobody casts selects no more', async (t) => {
  const [mine, other] = [new ObjectId('a'.repeat(24)), new ObjectId('b'.repeat(24))]
  const [code, otherCode] = ['a', 'b'].map((last) => `0a1b2c3d-0000-4000-8000-00000000000${last}`)
  const user = createPrincipal({ sub: String(mine).toUpperCase() })
  const { note } = defineResources({
    note: { columns: { ownerId: 'objectId', readers: 'objectId[]', code: 'uuid' } },
  })
  const cast = modelOf(
    new Schema({
      ownerId: Schema.Types.ObjectId,
      readers: [Schema.Types.ObjectId],
      code: Schema.Types.UUID,
    }),
  )
  const documents = [
    { n: 0, ownerId: mine, readers: [other, mine], code: new UUID(code) },
    { n: 1, ownerId: other, readers: [other], code: new UUID(otherCode) },
    { n: 2 },
  ]
  for (const [policy, isObjectId] of [
    [note.where({ ownerId: me.id }), true],
    [note.where({ readers: { contains: me.id } }), true],
    [note.where({ code: code! }), false],
  ] as const) {
    for (const [one, n] of [
      [policy, 0],
      [not(policy), 1],
    ] as const) {
      const list = await filter(user, one)
      t.strictSame(numbersOf(documents.filter(list.matches)), [n])
      t.strictSame(select(documents, cast(toMongo(list))), [n], `cast: ${String(one)}`)
      t.strictSame(select(documents, toMongo(list, { bson })), isObjectId ? [n] : [])
      t.strictSame(select(documents, toMongo(list)), [], `not cast: ${String(one)}`)
    }
  }
})

test('a plain where reads nested objects, and never looks inside an array', async (t) => {
  const user = createPrincipal({ sub: 'a.n' })
  const documents = [
    { owner: { name: 'a.n' } },
    { owner: { name: 'ann' } },
    { owner: { name: null } },
    { owner: { name: ['a.n'] } },
    { owner: [{ name: 'a.n' }, { name: 'ann' }] },
    { owner: null },
    {},
  ].map((fields, n) => ({ n, ...fields }))
  for (const [policy, expected] of [
    [where({ 'owner.name': me.id }), [0]],
    [not(where({ 'owner.name': me.id })), [1, 2]],
    [where({ 'owner.name': null }), [2]],
    [where({ 'owner.name': { startsWith: me.id } }), [0]],
    [where({ 'owner.name': { contains: me.id } }), [3]],
  ] as const) {
    const list = await filter(user, policy)
    t.strictSame(numbersOf(documents.filter(list.matches)), expected)
    t.strictSame(select(documents, toMongo(list)), expected, String(policy))
  }
})

test('outranks reads one role or a list of them', async (t) => {
  const { filter } = createAuthorizer({ roles: { low: { priority: 1 }, high: { priority: 2 } } })
  const { member } = defineResources({ member: { columns: { role: 'text', roles: 'text[]' } } })
  const documents = [
    { role: 'low', roles: ['low'] },
    { role: 'high', roles: ['low', 'high'] },
    { role: 'ghost', roles: ['low', 'ghost'] },
    { role: null, roles: null },
  ].map((fields, n) => ({ n, ...fields }))
  for (const field of ['role', 'roles']) {
    for (const [policy, n] of [
      [outranks(field), 0],
      [not(outranks(field)), 1],
    ] as const) {
      const typed = allOf(member.where({ [field]: { ne: null } }), policy)
      const list = await filter(createPrincipal({ sub: '1', roles: ['high'] }), typed)
      t.strictSame(numbersOf(documents.filter(list.matches)), [n])
      t.strictSame(select(documents, toMongo(list)), [n], String(policy))
    }
  }
})

test("where Mongoose's strictQuery drops a field of the policy, nothing is selected", async (t) => {
  const user = createPrincipal({ sub: 'ann' })
  const { note, share } = defineResources({
    note: {
      columns: { id: 'integer', owner: 'text' },
      relations: { shares: { many: 'share', by: 'noteId' } },
    },
    share: { columns: { noteId: 'integer', who: 'text' } },
  })
  const documents = ['ann', 'bob'].map((who, n) => ({ _id: n, n, owner: who, shares: [{ who }] }))
  const strict = (fields: any) => new Schema(fields, { strictQuery: true })
  const whole = modelOf(strict({ owner: String, shares: [strict({ who: String })] }))
  for (const policy of [
    note.where({ owner: me.id }),
    note.some('shares', share.where({ who: me.id })),
  ]) {
    const list = await filter(user, policy)
    t.strictSame(select(documents, whole(toMongo(list))), [0])
    for (const fields of [{ n: Number }, { shares: [strict({ n: Number })] }]) {
      t.strictSame(select(documents, modelOf(strict(fields))(toMongo(list))), [], String(policy))
    }
  }
})

test("with Mongoose's sanitizeFilter, a query throws unless it is marked as trusted", async (t) => {
  const { note } = defineResources({ note: { columns: { owner: 'text', size: 'integer' } } })
  const policy = note.where({ owner: { ne: me.id }, size: { gt: 1 } })
  const list = await filter(createPrincipal({ sub: 'ann' }), policy)
  const documents = ['ann', 'bob'].map((owner, n) => ({ _id: n, n, owner, size: 2 }))
  const library = new mongoose.Mongoose()
  library.set({ sanitizeFilter: true, bufferCommands: false, autoCreate: false, autoIndex: false })
  const Note = library.model('Note', new Schema({ n: Number, owner: String, size: Number }))
  Object.assign(Note.collection, { countDocuments: (query: object) => select(documents, query) })

  await t.rejects(Note.countDocuments(toMongo(list)), /sanitizeFilter|Cast to/)
  const options = { trusted: mongoose.trusted }
  const beside = (own: object) => Note.countDocuments({ $and: [toMongo(list, options), own] })
  t.strictSame(await beside({ size: 2 }), [1])
  await t.rejects(beside({ size: { $ne: 0 } }), /Cast to/, 'other conditions are still sanitized')
  t.throws(() => toMongo(list, { trusted: true as any }), /mongoose\.trusted/)

  const asText = (query: object) => mongoose.mongo.BSON.EJSON.stringify(query)
  for (const { name, list } of await casesFor(worlds[1], 40, withoutWalks)) {
    const sanitized = mongoose.sanitizeFilter(toMongo(list, options))
    assert.equal(asText(sanitized), asText(toMongo(list)), name)
  }
})

test('a value that has the BSON type, and that can cannot read, is not selected', async (t) => {
  const user = createPrincipal({ sub: 'ann' })
  const [id, otherId] = ['a', 'b'].map((last) => `0a1b2c3d-0000-4000-8000-00000000000${last}`)
  const [day, noon] = [new Date('1969-05-17'), new Date('1969-05-17T12:34:56Z')]
  // Each has a type, its type in Mongoose, a test, a value that passes it, and values that do not fit.
  const cases: [string, unknown, any, unknown, unknown[]][] = [
    ['integer', Number, { gt: 7 }, 8, [7.5, Infinity]],
    ['integer', BigInt, { ne: 7 }, 2 ** 40, [7.5, -0.5]],
    ['integer[]', [Number], { contains: 7 }, [8], [[8, 7.5]]],
    [
      'decimal',
      Schema.Types.Decimal128,
      { gt: 0 },
      new Decimal128('7'),
      [new Decimal128('Infinity')],
    ],
    ['date', Date, { lt: '1969-05-18' }, day, [noon]],
    ['date', Date, { ne: '1969-05-18' }, day, [noon]],
    ['uuid', String, { ne: id }, otherId, ['1x', `${otherId}\n`, id!.replace('a', 'A')]],
    ['uuid[]', [String], { contains: id }, [otherId], [[otherId, '1x']]],
    ['objectId', String, { ne: 'a'.repeat(24) }, 'B'.repeat(24), ['b', `A${'a'.repeat(23)}`]],
  ]
  for (const [type, stored, comparison, good, misfits] of cases) {
    const columns = { id: 'integer', upId: 'integer', value: type }
    const parts = { many: 'thing', by: 'upId' }
    const { thing }: any = defineResources<any>({ thing: { columns, relations: { parts } } })
    const given = thing.where({ value: comparison })
    const passes = type.endsWith('[]') ? not(given) : given
    const documents = [good, ...misfits].map((value, n) => ({ n, value, parts: [{ value }] }))
    const cast = modelOf(
      new Schema({ id: Number, value: stored, parts: [{ value: stored }] } as any),
    )
    for (const policy of [passes, thing.some('parts', passes), thing.every('parts', passes)]) {
      const list = await filter(user, policy)
      const selected = select(forMingo(documents), cast(toMongo(list)))
      t.strictSame(
        [selected, numbersOf(documents.filter(list.matches))],
        [[0], [0]],
        String(policy),
      )
    }
  }
})

test("a fraction in a relation's where does not hide a document from every", async (t) => {
  const { thing } = defineResources({
    thing: {
      columns: { id: 'integer', upId: 'integer', size: 'integer', open: 'boolean' },
      relations: { parts: { many: 'thing', by: 'upId', where: { size: 7 } } },
    },
  })
  const documents = [8, 7.5, 7].map((size, n) => ({ n, parts: [{ size, open: false }] }))
  const policy = thing.every('parts', thing.where({ open: true }))
  const list = await filter(createPrincipal({ sub: 'ann' }), policy)
  t.strictSame(numbersOf(documents.filter(list.matches)), [0])
  t.strictSame(select(documents, toMongo(list)), [0])
})

test('a Mongoose setter that rewrites text selects no more than can', async (t) => {
  const many = Array.from({ length: 10_000 }, (_, at) => `team${at}`)
  const user = createPrincipal({ sub: 'Ann', teams: [...many, 'Ann', 'bob'] })
  const { note } = defineResources({
    note: {
      columns: { id: 'integer', upId: 'integer', owner: 'text', readers: 'text[]' },
      relations: { replies: { many: 'note', by: 'upId' } },
    },
  })
  const lowered = { type: String, lowercase: true }
  const replies = [new Schema({ owner: lowered })]
  const cast = modelOf(new Schema({ owner: lowered, readers: [lowered], replies }))
  const documents = ['ann', 'Ann', 'bob'].map((owner, n) => ({
    n,
    owner,
    readers: [owner],
    replies: [{ owner }],
  }))
  for (const [policy, expected] of [
    [note.where({ owner: me.id }), []],
    [note.where({ owner: { ne: me.id } }), [2]],
    [note.where({ owner: { in: me.claim('teams') } }), [2]],
    [note.where({ owner: { startsWith: me.id } }), [1]],
    [note.some('replies', note.where({ owner: me.id })), []],
    [note.every('replies', note.where({ owner: me.id })), []],
    [note.where({ readers: { contains: me.id } }), []],
    [not(note.where({ readers: { contains: me.id } })), [0, 2]],
  ] as const) {
    const list = await filter(user, policy)
    t.strictSame(select(documents, cast(toMongo(list))), expected, String(policy))
    t.strictSame(select(documents, toMongo(list)), numbersOf(documents.filter(list.matches)))
  }
})
