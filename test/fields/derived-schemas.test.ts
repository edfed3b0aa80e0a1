import { serialize } from 'node:v8'
import { Type as Box } from '@sinclair/typebox'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import t from 'tap'
import Box1 from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { FromHeader, Restricted, role, Unrestricted } from 'fastify-gatehouse'
import { answers, asRole, buildApp } from '../support/app.js'
import { forgetRestrictions } from './compositions.js'

const hr = (schema): any => Restricted(schema, { read: role('hr') })
const OPEN = { additionalProperties: true }
const ark = (definition): any => type.raw(definition)

/** What becomes of `pay` for a user with no role: 'hidden', 'shown', or the error that stops the start. */
async function fateOf(t, makeOutput, pay: unknown = 7, more: any[] = []) {
  const { app, logs } = await buildApp(t)
  try {
    for (const [at, output] of [makeOutput(), ...more].entries())
      app.endpoint({ method: 'GET', url: `/${at}`, output, handler: () => ({ id: 1, pay }) })
    await app.ready()
  } catch (error: any) {
    return error.message
  }
  const has = async (headers) => 'pay' in (await app.inject({ url: '/0', headers })).json()
  if (!(await has(asRole('hr')))) return 'never sent'
  const fate = (await has({})) ? 'shown' : 'hidden'
  return logs.some(({ code }) => code === 'GATEHOUSE_OPEN_SCHEMA')
    ? `${fate}, with a warning`
    : fate
}

/** Each case is a schema, its fate, and a value of `pay` if that is no number. */
async function expectFates(t, cases: any[][]) {
  for (const [make, expected, pay] of cases) {
    forgetRestrictions()
    const fate = await fateOf(t, make, pay)
    if (typeof expected === 'string') t.equal(fate, expected, String(make))
    else t.match(fate, expected, String(make))
  }
  forgetRestrictions()
}

t.test('typebox 1.x keeps the restriction of a property that is declared twice', async (t) => {
  const merged = (a, b) =>
    Box1.Evaluate(Box1.Intersect([Box1.Object({ pay: a }), Box1.Object({ pay: b })]))
  const lines = (price) => Box1.Array(Box1.Object({ price }))
  await expectFates(t, [
    [() => merged(hr(Box1.Number()), Box1.Number()), 'hidden'],
    [() => merged(Box1.Integer(), hr(Box1.Number())), 'hidden'],
    [() => merged(hr(Box1.Number()), hr(Box1.Number())), 'hidden'],
    [() => merged(hr(Box1.Unknown()), Box1.Number()), 'hidden'],
    [() => merged(hr(Box1.Object({})), Box1.Object({})), 'hidden', {}],
    [() => merged(hr(Box1.Number()), Box1.String()), /Declare the property once/],
    [() => merged(hr(Box1.Number()), Box1.Any()), /at "pay" is Type.Any/],
    [() => merged(hr(Box1.Number()), Unrestricted(Box1.Any())), /Declare the property once/],
    [() => merged(lines(hr(Box1.Number())), lines(Box1.Number())), /at "pay" is Type.Never/],
  ])
})

t.test(
  'a builder that consumes a restricted schema keeps the rule or stops the start',
  async (t) => {
    const [box, box1]: any[] = [Box, Box1].map((T: any) => (pay) => T.Object({ pay }))
    const valibot = (pay) => toStandardJsonSchema(v.object({ pay }))
    const node = () => Box1.Cyclic({ N: Box1.Object({ a: Box1.Number() }) }, 'N')
    const paid = () => v.object({ pay: hr(v.number()) })
    await expectFates(t, [
      [() => z.object({ pay: z.templateLiteral(['$', hr(z.number())]) }), /builds "pay" from/],
      [() => z.object({ pay: hr(z.templateLiteral(['$', z.number()])) }), 'hidden', '$7'],
      [() => z.object({ pay: z.success(hr(z.number())) }), /builds "pay" from/],
      [() => z.object({ pay: z.record(hr(z.string()), z.number()) }), /builds "pay" from/],
      [
        () => z.object({ pay: z.object({}).merge(hr(z.object({ a: z.number() }))) }),
        /takes "a" out/,
      ],
      [
        () => box1(Box1.TemplateLiteral([Box1.Literal('$'), hr(Box1.Number())])),
        /Wrap the whole template/,
      ],
      [() => box1(Box1.Pick(hr(node()), ['a'])), /takes "a" out/],
      [
        () => box1(Box1.Object({ ...hr(Box1.Object({ a: Box1.Number() })).properties })),
        /takes "a" out/,
      ],
      [
        () => box(Box.TemplateLiteral([Box.Literal('$'), hr(Box.Number())])),
        /Unexpected Kind 'Never'/,
      ],
      [() => box(Box.Uppercase(hr(Box.Literal('a')))), 'hidden', 'A'],
      [() => z.object({ pay: z.object({}).meta({ if: hr(Box.Object({})) }) }), /inside "if"/],
      [() => valibot(v.pipe(v.number(), hr(v.number()), v.number())), /restriction of "pay"/],
      [() => valibot(v.record(hr(v.string()), v.number())), /builds "pay" from/],
      [() => toStandardJsonSchema(v.pipe(v.any(), paid(), v.any())), /restriction of "pay"/],
      [() => toStandardJsonSchema(v.lazy((input) => (input ? paid() : v.any()))), /v.variant/],
    ])
  },
)

t.test('ArkType keeps a restriction, or refuses to fold it away', async (t) => {
  const pay = () => hr(type('number'))
  await expectFates(t, [
    [() => ark({ pay: pay() }).or({ pay: 'number' }), /Restricted[^]*Make their inputs disjoint/],
    [() => ark({ pay: pay(), id: '1' }).or({ pay: 'number', id: '2' }), 'hidden'],
    [() => ark({ pay: pay(), id: 'number' }).or({ pay: pay(), name: 'string' }), 'hidden'],
    [() => ark({ pay: pay().or('null') }), 'hidden'],
    [() => ark({ pay: hr(z.number()) }), /holds another library's schema/],
    [() => ark({ pay: pay().withContext({}) }), /holds another library's schema/],
    [() => ark({ pay: Unrestricted(ark(z.number())) }), 'shown'],
    [() => ark({ pay: pay().default(1) }), 'hidden'],
    [() => ark({ pay: hr(type("'a' | 'b'")) }).and({ pay: 'string' }), 'hidden', 'a'],
    [() => ark({ pay: pay() }).and({ pay: '7' }), /restriction of "pay"/],
  ])
})

t.test('a property that replaces a restricted one says whether it is restricted', async (t) => {
  const Zod = () => z.object({ id: z.number(), pay: hr(z.number()) })
  const Ark = () => ark({ id: 'number', pay: hr(type('number')) })
  const nested = (a) => ({ pay: z.object({ a }) })
  const fix = /restricts "pay".* or in Unrestricted\(\)/
  await expectFates(t, [
    [() => Zod().extend({ pay: z.number().min(0) }), fix],
    [() => Zod().omit({ pay: true }).extend({ pay: z.number() }), fix],
    [() => z.object(nested(hr(z.number()))).extend(nested(z.number())), /restricts "pay.a"/],
    [() => z.object(nested(hr(z.number()))).extend({ pay: z.any() }), /restricts "pay.a"/],
    [() => Zod().extend({ pay: Zod().shape.pay.min(0) }), 'hidden'],
    [() => Zod().extend({ pay: hr(z.int()), name: z.string().optional() }), 'hidden'],
    [
      () =>
        Zod()
          .extend({ pay: Unrestricted(z.number()) })
          .partial(),
      'shown',
    ],
    [() => Zod().omit({ pay: true }), 'never sent'],
    [() => Ark().merge({ pay: 'number > 0' }), fix],
    [() => Ark().merge({ pay: hr(type('number > 0')) }), 'hidden'],
    [() => Ark().merge({ pay: Unrestricted(type('number')) }), 'shown'],
    [() => Ark().omit('pay'), 'never sent'],
    [
      () => Box.Object({ ...Box.Object({ pay: hr(Box.Number()) }).properties, pay: Box.Number() }),
      'shown',
    ],
  ])
})

t.test(
  'an object that a restricted property may have been omitted from must be closed',
  async (t) => {
    const Open = () => Box.Object({ id: Box.Number(), pay: hr(Box.Number()) }, OPEN)
    const Loose = () => z.looseObject({ id: z.number(), pay: hr(z.number()) })
    const Rest = () => v.objectWithRest({ pay: hr(v.number()) }, v.number())
    const fix = /keeps undeclared keys.*Close the object, or wrap it in Unrestricted/
    await expectFates(t, [
      [() => Box.Omit(Open(), ['pay']), fix],
      [() => Box.Omit(Unrestricted(Open()), ['pay']), fix],
      [() => Box.Omit(Open(), ['pay'], { additionalProperties: false }), 'never sent'],
      [() => Unrestricted(Box.Omit(Open(), ['pay'])), 'shown'],
      [() => Unrestricted(Open()), 'hidden'],
      [() => toStandardJsonSchema(v.omit(Rest(), ['pay'])), fix],
      [() => toStandardJsonSchema(Unrestricted(Rest())), 'hidden'],
      [() => Loose(), 'hidden'],
      [() => Loose().omit({ id: true }), 'hidden'],
      [() => Loose().omit({ pay: true }), /restricts "pay".*close the object/],
      [() => Loose().strip().omit({ pay: true }), 'never sent'],
      [() => Unrestricted(Loose().omit({ pay: true })), 'shown'],
    ])
  },
)

t.test('Unrestricted covers a union, a list and a record, but no property', async (t) => {
  for (const T of [Box, Box1] as any[]) {
    const open = () => T.Object({}, OPEN)
    const beside = (meta) => T.Object({ pay: hr(T.Number()), meta: T.Optional(meta) })
    const Open = () => T.Object({ id: T.Number(), pay: hr(T.Number()) }, OPEN)
    // typebox 1.x closes the object that it omits from.
    const omitted = T === Box ? /keeps undeclared keys/ : 'never sent'
    await expectFates(t, [
      [() => beside(Unrestricted(T.Union([open(), T.Null()]))), 'hidden'],
      [() => beside(Unrestricted(T.Array(open()))), 'hidden'],
      [() => beside(Unrestricted(T.Record(T.String(), T.Unknown()))), 'hidden'],
      [() => beside(Unrestricted(T.Object({}, { additionalProperties: T.Any() }))), 'hidden'],
      [() => beside(Unrestricted(T.Object({ inner: open() }))), /at "meta.inner" keeps/],
      [() => T.Omit(Unrestricted(T.Union([Open(), T.Object({ a: T.Null() })])), ['pay']), omitted],
      [() => T.Omit(Unrestricted(T.Intersect([Open(), T.Object({})])), ['pay']), omitted],
    ])
  }
})

t.test('an Unrestricted schema also serves a plain route, and a reference', async (t) => {
  const built = await buildApp(t)
  const { app, handler } = built
  const open = () => Box.Object({ name: Box.String() }, { ...OPEN, $comment: 'Ours.' })
  const body = Unrestricted(open())
  app.addSchema({ ...body, $id: 'Ours' })
  app.addSchema({ ...Box.Object({ inner: open() }, OPEN), $id: 'Theirs' })
  const output = {
    200: Box.Object({ pay: hr(Box.Number()) }),
    404: Unrestricted(Box.Ref('Theirs')),
    409: Box.Ref('Ours'),
  }
  app.endpoint({ method: 'GET', url: '/', output, handler: () => ({ pay: 7 }) })
  app.post('/own', { schema: { body } }, handler)
  app.post('/shared', { schema: { body: { $ref: 'Ours#' } } }, handler)
  for (const url of ['/own', '/shared']) {
    await answers(t, built, { method: 'POST', url, payload: { name: 'A', more: 1 } }, 200)
    await answers(t, built, { method: 'POST', url, payload: {} }, 400)
  }
  t.match(body.$comment, /^Ours\.\n/)
  forgetRestrictions()
})

t.test('an open schema is reported once, with its status and the cause', async (t) => {
  forgetRestrictions()
  hr(Box.Number())
  const message = await fateOf(t, () => ({ 200: Box.Object({}), 409: Box.Object({}, OPEN) }))
  const [first, ...others] = message.split('\n')
  t.match(first, /GET \/0: the output for 409 keeps undeclared keys/)
  t.match(others, { length: 1, 0: /this process has called Restricted/ })
  forgetRestrictions()
})

t.test('restrictions that no route has take up no room', async (t) => {
  const size = () =>
    serialize(globalThis[Symbol.for('fastify-gatehouse.restriction-ledger')]).length
  forgetRestrictions()
  hr(z.number())
  const before = size()
  for (let count = 0; count < 50; count++) hr(z.number())
  t.equal(size(), before)
  forgetRestrictions()
})

t.test('unused restrictions, records and unrelated names raise no alarm', async (t) => {
  forgetRestrictions()
  for (const unused of [Box.Number(), Box1.Number(), z.number(), type('number'), v.number()])
    hr(unused)
  const others = [
    Box.Object({ id: Box.Number(), pay: hr(Box.Number()) }),
    z.object({ id: z.number(), pay: hr(z.number()) }),
    Box.Record(Box.String(), Box.Unknown()),
    Box1.Record(Box1.String(), Unrestricted(Box1.Unknown())),
    z.looseObject({}),
    type('Record<string, unknown>'),
    toStandardJsonSchema(v.record(v.string(), v.unknown())),
  ]
  for (const plain of [
    Box.Object({ id: Box.Number(), pay: Box.Number() }),
    z.object({ id: z.number(), pay: z.number() }),
  ])
    t.equal(await fateOf(t, () => plain, 7, others), 'shown')
  forgetRestrictions()
})

t.test(
  "another application's restrictions stop the start only if they may have been omitted",
  async (t) => {
    const open = () => Box.Object({}, OPEN)
    forgetRestrictions()
    t.equal(await fateOf(t, open), 'shown')
    t.equal(await fateOf(t, () => Box.Object({ pay: hr(Box.Number()) })), 'hidden')
    t.equal(await fateOf(t, open), 'shown, with a warning')
    const Base = Box.Object({ pay: hr(Box.Number()) }, OPEN)
    t.equal(await fateOf(t, () => Unrestricted(Base)), 'hidden')
    t.match(await fateOf(t, () => Box.Omit(Base, ['pay'])), /keeps undeclared keys/)
    forgetRestrictions()
  },
)

t.test(
  "a Zod schema keeps its restriction when its entry in Zod's registry is replaced",
  async (t) => {
    const registered = () => hr(z.number()).register(z.globalRegistry, { title: 'Pay' })
    await expectFates(t, [
      [() => z.object({ pay: registered() }), 'hidden'],
      [() => z.object({ pay: registered().min(0).optional() }), 'hidden'],
    ])
  },
)

t.test('Unrestricted lifts no restriction, and takes only a schema', async (t) => {
  await expectFates(t, [
    [() => Box.Object({ pay: Unrestricted(hr(Box.Number())) }), 'hidden'],
    [() => Box1.Object({ pay: Unrestricted(hr(Box1.Number())) }), 'hidden'],
    [() => z.object({ pay: Unrestricted(hr(z.number())) }), 'hidden'],
    [() => ark({ pay: Unrestricted(hr(type('number'))) }), 'hidden'],
    [() => toStandardJsonSchema(v.object({ pay: Unrestricted(hr(v.number())) })), 'hidden'],
  ])
  t.throws(() => Unrestricted(undefined as never), /takes a schema/)
})

t.test('a restricted ArkType schema keeps its source, inside or outside', async (t) => {
  const kinds = { boolean: true, 'string.integer.parse': 2, "'a' | 'b'": 'a', number: 3 }
  for (const [kind, value] of Object.entries(kinds)) {
    const built = await buildApp(t)
    const input = ark({ a: FromHeader(hr(ark(kind)), 'x-a'), b: hr(FromHeader(ark(kind), 'x-b')) })
    const handler = (given) => ({ ...(built.handler() as object), ...given })
    built.app.endpoint({ method: 'GET', url: '/', input, handler })
    const headers = { 'x-a': String(value), 'x-b': String(value) }
    const send = (more, status) =>
      answers(t, built, { url: '/', headers: { ...headers, ...more } }, status)
    t.same((await send(asRole('hr'), 200)).json(), { ok: true, a: value, b: value }, kind)
    t.same((await send({}, 403)).json().details.fields, ['x-a', 'x-b'])
  }
})

t.test('a restricted TypeBox schema keeps its limits, default, source and codecs', async (t) => {
  for (const [T, codec] of [
    [Box, (schema) => Box.Transform(schema)],
    [Box1, Box1.Codec],
  ] as any) {
    const doubled = (schema) =>
      codec(schema)
        .Decode((value) => value * 2)
        .Encode((value) => value / 2)
    const built = await buildApp(t)
    const input = T.Object({
      size: hr(T.Integer({ maximum: 9, default: 3 })),
      key: hr(T.Optional(FromHeader(T.String(), 'x-key'))),
      twice: T.Optional(doubled(hr(doubled(T.Number())))),
    })
    const handler = (given) => ({ ...(built.handler() as object), ...given })
    built.app.endpoint({ method: 'GET', url: '/', input, handler })
    const headers = { ...asRole('hr'), 'x-key': 'k' }
    const response = await answers(t, built, { url: '/?twice=1', headers }, 200)
    t.same(response.json(), { ok: true, size: 3, key: 'k', twice: 4 })
    await answers(t, built, { url: '/?size=10', headers }, 400)
    await answers(t, built, { url: '/?twice=1' }, 403)
  }
})
