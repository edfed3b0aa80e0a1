/* eslint-disable no-restricted-imports -- The generated code is held equal to the plain code, which no entry point shows. */
import assert from 'node:assert/strict'
import { Type } from '@sinclair/typebox'
import Decimal from 'decimal.js'
import fc from 'fast-check'
import { Restricted, role } from 'fastify-gatehouse'
import t from 'tap'
import { compileInputReader } from '../../lib/binding/generated/input-reader.js'
import { compileJsonReader } from '../../lib/binding/generated/json-reader.js'
import { numberText } from '../../lib/binding/generated/json-text.js'
import { compileSerializer } from '../../lib/binding/generated/serializer.js'
import { fieldReader } from '../../lib/binding/input/field-readers.js'
import { readerOf } from '../../lib/binding/input/reader.js'
import { writerOf } from '../../lib/binding/output/writer.js'
import { loadPackages } from '../../lib/binding/packages.js'
import { analyse } from '../../lib/binding/schema/analysis.js'
import { FAILED, Walk } from '../../lib/binding/values/walk.js'
import { loadTypeBoxFormats } from '../../lib/compat/typebox-registries.js'
import { probe, respond } from './probe.js'

await Promise.all([loadPackages(), loadTypeBoxFormats()])

const runs = { seed: Number(process.env.SEED ?? 17), numRuns: Number(process.env.RUNS ?? 300) }

// prettier-ignore
const ODD = ['"', "'", '\\', '`', '${a}', '*/', '\n', '\0', '\x1f', '\x7f', '\u2028', '\ud800', '\udfff', '😀', 'é', ' ', '"]; throw 1; ["']
const piece = fc.constantFrom(...ODD, 'a', 'some plain words')
const text = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''))
const name = fc.oneof(
  { weight: 6, arbitrary: text },
  { weight: 3, arbitrary: fc.constantFrom('2', '10', 'length', 'then', 'source', 'value0') },
  { weight: 1, arbitrary: fc.constantFrom('toString', 'constructor', 'toJSON') },
)

class Row {}
/** What drivers give, and what fits nowhere. */
// prettier-ignore
const stray = fc.constantFrom<unknown>(
  undefined, null, '7', '', 7n, 1, -0, 1.5, 2 ** 53, NaN, Infinity, true, new Date(0), new Date(NaN), Buffer.from('a"'),
  new Decimal('1.50'), [], {}, new Map([['a', 1]]), new Set([1]), Promise.resolve({}), { toJSON: () => 'a"' }, () => 1,
)

/** A schema, and values that mostly fit it. */
interface Kind {
  schema: any
  value: fc.Arbitrary<unknown>
}
const kind = (schema, value: fc.Arbitrary<unknown>): Kind => ({
  schema,
  value: fc.oneof({ weight: 14, arbitrary: value }, { weight: 1, arbitrary: stray }),
})
const small = fc.integer({ min: -1, max: 12 })
const price = fc.integer().map((hundredths) => hundredths / 100)
const Tree = Type.Recursive((Self) => Type.Object({ id: Type.Integer(), below: Type.Array(Self) }))
const doubled = Type.Transform(Type.Integer())
  .Decode((n) => n * 2)
  .Encode((n) => n / 2)

const SCALARS = [
  kind(Type.String(), text),
  kind(Type.String({ minLength: 1, maxLength: 17 }), text),
  kind(Type.String({ pattern: '^[^"]*$', default: "'\\" }), text),
  kind(Type.Integer(), fc.maxSafeInteger()),
  kind(Type.Integer({ minimum: 0, maximum: 10, default: 3 }), small),
  kind(Type.Integer({ not: { const: 1 } }), small),
  kind(Type.Number(), fc.oneof(fc.double(), price)),
  kind(Type.Boolean(), fc.boolean()),
  kind(doubled, small),
]
const LEAVES = [
  ...SCALARS,
  kind(Type.String({ writeOnly: true }), text),
  kind(Type.String({ format: 'date' }), fc.constantFrom('2030-01-31', new Date(0))),
  kind(Type.Union([...ODD, 1, true].map((one) => Type.Literal(one))), fc.oneof(piece, small)),
  kind(Type.Union([Type.Integer(), Type.String()]), fc.oneof(small, text)),
  kind(Type.Date(), fc.constantFrom(new Date(0), '2030-01-31')),
  kind(Type.BigInt(), fc.constantFrom(1n, '2', 3)),
  kind(Type.Unknown(), fc.jsonValue({ maxDepth: 1 })),
  kind(Type.Tuple([Type.Integer(), Type.String()]), fc.tuple(small, text)),
  kind(Tree, fc.record({ id: small, below: fc.constant([{ id: 1, below: [], more: 1 }]) })),
]

const GUISES = [
  ...Array(8).fill((fields) => fields),
  (fields) => ({ ...fields, passwordHash: 'secret' }),
  (fields) => Object.assign(new Row(), fields),
  (fields) => Object.assign(Object.create(null), fields),
  (fields) => ({ toJSON: () => fields }),
  (fields) => new Map(Object.entries(fields)),
]

function objectOf(entries: [string, Kind, boolean][], options: object): Kind {
  const properties = entries.map(([key, { schema }, optional]) => [
    key,
    optional ? Type.Optional(schema) : schema,
  ])
  const values = entries.map(([key, { value }, optional]) =>
    fc.tuple(fc.constant(key), optional ? fc.option(value, { nil: undefined, freq: 2 }) : value),
  )
  return kind(
    Type.Object(Object.fromEntries(properties), options),
    fc
      .tuple(fc.tuple(...values), fc.constantFrom(...GUISES))
      .map(([fields, guise]) => guise(Object.fromEntries(fields))),
  )
}

const objectOptions = fc.constantFrom(
  ...Array(4).fill({}),
  { additionalProperties: false },
  { additionalProperties: true },
  { minProperties: 2 },
)
const listOptions = fc.constantFrom({}, {}, { minItems: 1, maxItems: 2 }, { uniqueItems: true })

function objects(depth: number): fc.Arbitrary<Kind> {
  const entry = fc.tuple(name, kinds(depth - 1), fc.boolean())
  const entries = fc.uniqueArray(entry, { maxLength: 4, selector: ([key]) => key })
  return fc.tuple(entries, objectOptions).map((given) => objectOf(...given))
}

function kinds(depth: number): fc.Arbitrary<Kind> {
  const leaf = fc.constantFrom(...LEAVES)
  if (depth === 0) return leaf
  const list = fc
    .tuple(kinds(depth - 1), listOptions)
    .map(([item, options]) =>
      kind(Type.Array(item.schema, options), fc.array(item.value, { maxLength: 3 })),
    )
  const nullable = kinds(depth - 1).map(({ schema, value }) =>
    kind(Type.Union([schema, Type.Null()]), fc.option(value)),
  )
  return fc.oneof(leaf, leaf, objects(depth), list, nullable)
}

const cases = objects(3).chain(({ schema, value }) =>
  fc.tuple(fc.constant(schema), fc.array(value, { minLength: 8, maxLength: 8 })),
)

function orFailed(convert, value) {
  try {
    return convert(value, new Walk())
  } catch {
    return FAILED
  }
}

t.test(
  'the serializer writes the text of the plain writer, and nothing where that fails',
  async (t) => {
    const seen = { written: 0, declined: 0, misfits: 0 }
    fc.assert(
      fc.property(cases, ([schema, values]) => {
        const shape = analyse(schema, (key) => (key.length > 2 ? `${key}"` : key), undefined, {
          side: 'output',
        })
        const serialize = compileSerializer(shape)
        for (const value of values) {
          const copy = orFailed(writerOf.wire.loose(shape), value)
          const written = serialize(value)
          if (copy === FAILED) assert.equal(written, undefined)
          else if (written !== undefined) assert.equal(written, JSON.stringify(copy))
          if (copy === FAILED) seen.misfits++
          else seen[written === undefined ? 'declined' : 'written']++
        }
      }),
      runs,
    )
    t.ok(seen.written > seen.declined && seen.misfits > runs.numRuns / 2, JSON.stringify(seen))
  },
)

t.test(
  'a number is written as JSON.stringify writes it, also next to a short decimal',
  async (t) => {
    const numbers = [0, -0, 1e-7, 0.1 + 0.2, 1.005, 1e21, Number.MIN_VALUE, Number.MAX_VALUE]
    for (const start of [-500, 99_000, 1e9 - 1000, 2 ** 53 - 2000]) {
      for (let hundredths = start; hundredths < start + 2000; hundredths++) {
        const decimal = hundredths / 100
        const [above, below] = [1 + Number.EPSILON, 1 - Number.EPSILON]
        numbers.push(decimal, decimal * above, decimal * below, hundredths / 1000)
      }
    }
    t.same(
      numbers.filter((number) => numberText(number) !== JSON.stringify(number)),
      [],
    )
  },
)

t.test('booleans are written in any place among other properties', async (t) => {
  const parts = [
    [Type.Boolean(), true],
    [Type.Boolean(), false],
    [Type.Boolean({ default: true }), undefined],
    [Type.Optional(Type.Boolean()), undefined],
    [Type.Optional(Type.Boolean()), false],
    [Type.String(), 'a'],
  ]
  const rows = parts.flatMap((a) => parts.flatMap((b) => parts.map((c) => [a, b, c])))
  const wrong = rows.filter((row) => {
    const objectAt = (index) => Object.fromEntries(row.map((part, i) => [`p"${i}`, part[index]]))
    const shape = analyse(Type.Object(objectAt(0)), undefined, undefined, { side: 'output' })
    const copy = writerOf.wire.loose(shape)(objectAt(1), new Walk())
    return compileSerializer(shape)(objectAt(1)) !== JSON.stringify(copy)
  })
  t.same(wrong, [])
})

t.test(
  'the reader of valid JSON accepts only what the plain one does, with an equal copy',
  async (t) => {
    const seen = { read: 0, declined: 0, invalid: 0 }
    fc.assert(
      fc.property(cases, ([schema, values]) => {
        const shape = analyse(schema, undefined, undefined, { isRequest: true })
        const readValid = compileJsonReader(shape)
        for (const value of readValid ? values : []) {
          const expected = orFailed(readerOf.json(shape), value)
          const copy = readValid!(value)
          if (copy !== FAILED) {
            assert.deepEqual(copy, expected)
            assert.deepEqual(Object.keys(copy as object), Object.keys(expected))
            assert.notEqual(copy, value)
          }
          if (expected === FAILED) seen.invalid++
          else seen[copy === FAILED ? 'declined' : 'read']++
        }
      }),
      runs,
    )
    t.ok(seen.read > seen.declined && seen.invalid > runs.numRuns / 2, JSON.stringify(seen))
  },
)

t.test('a value of the route or the query is read as the plain reader reads it', async (t) => {
  // prettier-ignore
  const spelling = fc.constantFrom('', '0', '1', '007', '-0', '+5', '11', '1.5', '1e3', ' 1', '9007199254740993', 'ON', 'a\r\n'.repeat(6), ['1', '2'], undefined)
  const sent = fc.array(fc.oneof(spelling, spelling, text), { minLength: 8, maxLength: 8 })
  const sources = fc.constantFrom('route', 'query')
  let accepted = 0
  fc.assert(
    fc.property(name, fc.constantFrom(...SCALARS), fc.boolean(), sources, sent, (...given) => {
      const [key, { schema }, optional, source, values] = given
      const shape = analyse(schema, undefined, undefined, { isRequest: true })
      const field = {
        name: key,
        wireName: key,
        shape,
        optional,
        source,
        required: !optional,
        deep: false,
      }
      const read = compileInputReader([field], fieldReader)
      for (const value of values) {
        const request: any = { [source === 'route' ? 'params' : 'query']: { [key]: value } }
        const expected = fieldReader(field)(request, new Walk())
        assert.deepEqual(
          read(request, new Walk(), []),
          expected === undefined ? {} : { [key]: expected },
        )
        if (expected !== FAILED) accepted++
      }
    }),
    runs,
  )
  t.ok(accepted > runs.numRuns)
})

const Output = Type.Object({ id: Type.Integer() })
const row = { id: '7', passwordHash: 'secret' }

t.test('whoever takes part in serializing is given the filtered object', async (t) => {
  const wrapped = (payload) => JSON.stringify({ seen: payload })
  const onRequest = (change) => (app) =>
    app.addHook('onRequest', async (_request, reply) => void change(reply))
  const watchers = [
    (app) => app.addHook('preSerialization', async (_request, _reply, seen) => ({ seen })),
    (app) => app.setReplySerializer(wrapped),
    onRequest((reply) => reply.serializer(wrapped)),
    onRequest((reply) => {
      const send = reply.send.bind(reply)
      reply.send = (seen) => send({ seen })
    }),
  ]
  for (const watcher of watchers) {
    for (const when of ['before', 'after']) {
      const response = await respond(t, Output, row, { [when]: watcher })
      t.equal(response.body, '{"seen":{"id":7}}')
      const unfiltered = await respond(t, undefined, { id: 7n }, { [when]: watcher })
      t.equal(unfiltered.body, '{"seen":{"id":"7"}}')
    }
  }
})

t.test('a restricted property takes the plain path, in and out', async (t) => {
  const Person = Type.Object({
    id: Type.Integer(),
    pay: Type.Optional(Restricted(Type.Integer(), { read: role('hr'), write: role('hr') })),
  })
  t.equal((await respond(t, Type.Array(Person), [{ id: 1, pay: 2 }])).body, '[{"id":1}]')
  const { send } = await probe(t, { body: Person })
  t.match(await send({ payload: { id: 1, pay: 2 } }), { status: 403, ran: false })
})

t.test('a codec decodes once, even in a body that is invalid', async (t) => {
  let calls = 0
  const counted = Type.Transform(Type.Integer())
    .Decode(() => ++calls)
    .Encode(Number)
  const { refuses } = await probe(t, { body: Type.Object({ a: counted, b: Type.Integer() }) })
  await refuses({ payload: { a: 1, b: 'x' } }, /b/)
  t.equal(calls, 1)
})
