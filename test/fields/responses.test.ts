import { Readable } from 'node:stream'
import { Type } from '@sinclair/typebox'
import t from 'tap'
import { z } from 'zod'
import {
  anyOf,
  assertion,
  ConflictError,
  inTenant,
  me,
  permission,
  Restricted,
  role,
  Stage,
  Unrestricted,
  where,
} from 'fastify-gatehouse'
import { as, asRole, buildApp } from '../support/app.js'

const Person = Type.Object({
  id: Type.Integer(),
  basePay: Restricted(Type.Number(), { read: anyOf(role('hr'), where({ userId: me.id })) }),
})
const mine = Object.freeze({ id: 1, userId: 'u1', basePay: 111 })
const theirs = Object.freeze({ id: 2, userId: 'u2', basePay: 222 })

async function serve(t, endpoint, options = {}) {
  const { app } = await buildApp(t, options)
  app.endpoint({ method: 'GET', url: '/', output: Person, handler: () => theirs, ...endpoint })
  return (headers: any = as()) => app.inject({ url: '/', headers })
}

t.test('each row is judged by itself, on fields that are not sent', async (t) => {
  const output = Type.Array(Person)
  const get = await serve(t, { output, naming: 'snake_case', handler: () => [mine, theirs] })
  t.same((await get()).json(), [{ id: 1, base_pay: 111 }, { id: 2 }])
  t.same((await get({})).json(), [{ id: 1 }, { id: 2 }])
  t.match((await get(asRole('hr'))).json(), [{ base_pay: 111 }, { base_pay: 222 }])
})

t.test('a handler may leave out a required property that is restricted', async (t) => {
  const get = await serve(t, { handler: () => ({ id: 2 }) })
  t.same((await get()).json(), { id: 2 })
})

t.test('with only a write rule, everyone may read', async (t) => {
  const output = Type.Object({ basePay: Restricted(Type.Number(), { write: role('hr') }) })
  t.same((await (await serve(t, { output }))({})).json(), { basePay: 222 })
})

t.test('additionalProperties does not bring a hidden value back under either name', async (t) => {
  const output = Unrestricted(Type.Object(Person.properties, { additionalProperties: true }))
  const handler = () => ({ ...theirs, base_pay: 222 })
  const get = await serve(t, { output, naming: 'snake_case', handler })
  t.same((await get()).json(), { id: 2, userId: 'u2' })
})

t.test('the record is the object before its toJSON or its transform', async (t) => {
  const encoded = Type.Transform(Person)
    .Decode((value): any => value)
    .Encode(({ id, basePay }) => ({ id, basePay }))
  const model = (row) => ({
    userId: row.userId,
    toJSON: () => ({ id: row.id, basePay: row.basePay }),
  })
  for (const [item, rows] of [
    [encoded, [mine, theirs]],
    [Person, [model(mine), model(theirs)]],
  ] as any) {
    const get = await serve(t, { output: Type.Array(item), handler: () => rows })
    t.same((await get()).json(), [{ id: 1, basePay: 111 }, { id: 2 }])
  }
})

t.test('a tenant rule is decided by the tenant of each row', async (t) => {
  const budget = Restricted(z.number(), { read: inTenant('orgId', role('finance')) })
  const handler = () => ['a', 'b'].map((orgId) => ({ orgId, budget: 5 }))
  const get = await serve(t, { output: z.array(z.object({ budget })), handler })
  t.same((await get(as({ memberships: { b: ['finance'] } }))).json(), [{}, { budget: 5 }])
})

t.test(
  'an asynchronous rule about the user is decided once, for a list and a stream',
  async (t) => {
    let calls = 0
    const read = assertion('is cleared', async () => ++calls > 1)
    const Row = Type.Object({ pay: Restricted(Type.Number(), { read }) })
    const rows = Array.from({ length: 100 }, (_, pay) => ({ pay }))
    const list = await serve(t, { output: Type.Array(Row), handler: () => rows })
    t.same([(await list()).json(), calls], [rows.map(() => ({})), 1])
    const stream = await serve(t, {
      output: Row,
      async *handler() {
        yield* rows
      },
    })
    t.same([(await stream()).body.match(/pay/g).length, calls], [100, 2])
  },
)

t.test('an open stream follows setRoles from its next item on', async (t) => {
  const roles = (...permissions) => ({ clerk: { permissions } })
  const { app } = await buildApp(t, { roles: roles('pay:read') })
  app.endpoint({
    method: 'GET',
    url: '/',
    output: Type.Object({ pay: Restricted(Type.Number(), { read: permission('pay:read') }) }),
    async *handler() {
      yield { pay: 1 }
      app.gatehouse.setRoles(roles())
      yield { pay: 2 }
      app.gatehouse.setRoles(roles('pay:read'))
      yield { pay: 3 }
    },
  })
  const { body } = await app.inject({ url: '/', headers: asRole('clerk') })
  t.equal(body, '{"pay":1}\n{}\n{"pay":3}\n')
})

t.test(
  'a record in an error loses its writeOnly fields, and a message keeps its key',
  async (t) => {
    const passwordHash = Type.String({ writeOnly: true })
    const current = Object.freeze({ ...theirs, passwordHash: 'secret' })
    const given = Object.freeze({ rows: [current], errors: { passwordHash: 'Too short.' } })
    for (const more of [{ id: Type.Integer() }, Person.properties]) {
      for (const handler of [
        (_input, ctx) => ctx.reply.code(409).send(given),
        () => new ConflictError('Stale.', 'stale', { details: given }),
      ]) {
        const get = await serve(t, { output: Type.Object({ ...more, passwordHash }), handler })
        const { statusCode, body } = await get()
        const found = ['secret', '"id":2', 'Too short.'].map((text) => body.includes(text))
        t.same([statusCode, ...found], [409, false, true, true])
      }
    }
  },
)

t.test('messages about every field of a form are not taken for its record', async (t) => {
  const form = { email: Type.String(), password: Type.String({ writeOnly: true }) }
  const details = { email: 'Taken.', password: 'Too short.' }
  const handler = () => new ConflictError('Refused.', 'refused', { details })
  const withId = Type.Object({ id: Type.Integer(), ...form })
  for (const output of [Type.Object(form), withId, Type.Partial(withId)]) {
    const get = await serve(t, { output, handler })
    t.match((await get()).body, JSON.stringify(details))
  }
})

t.test('a rule that throws gives a 500 with no value', async (t) => {
  const read = assertion('fails', async () => Promise.reject(new Error('down')))
  const output = Type.Object({ basePay: Restricted(Type.Number(), { read }) })
  const { statusCode, body } = await (await serve(t, { output }))()
  t.same([statusCode, body.includes('222')], [500, false])
})

t.test('each status has its own restrictions', async (t) => {
  const get = await serve(t, {
    output: { 200: Type.Object({}), 409: Type.Object({ current: Person }) },
    handler: (_input, ctx) => ctx.reply.code(409).send({ current: theirs }),
  })
  t.same((await get()).json(), { current: { id: 2 } })
})

t.test('what is sent past the output loses its restricted names too', async (t) => {
  const both = { rows: [mine, theirs] }
  const replying = (stage) => ({ use: { stage, middleware: (ctx) => void ctx.reply.send(both) } })
  const ways = {
    'an error body': { handler: (_input, ctx) => ctx.reply.code(409).send(both) },
    'a reply of PreHandler middleware': replying(Stage.PreHandler),
    'a reply of PostHandler middleware': replying(Stage.PostHandler),
    'a reply of a hook': { preHandler: async (_request, reply) => reply.send(both) },
    "an error's details": {
      handler: () => new ConflictError('Stale.', 'stale', { details: both }),
    },
  }
  for (const [way, endpoint] of Object.entries(ways)) {
    const { body } = await (await serve(t, { naming: 'snake_case', ...endpoint }))()
    t.same([body.includes('111'), body.includes('222')], [true, false], way)
  }
})

t.test('JSON that the handler serialized itself is a 500, and other text is sent', async (t) => {
  const text = JSON.stringify(theirs)
  for (const handler of [
    (_input, ctx) => ctx.reply.send(text),
    (_input, ctx) => ctx.reply.type('application/json').send(Buffer.from(text)),
    (_input, ctx) => ctx.reply.type('application/json').send(Readable.from([text])),
    () => Response.json(theirs),
  ]) {
    const { statusCode, body } = await (await serve(t, { handler }))()
    t.same([statusCode, body.includes('222')], [500, false])
  }
  const csv = await serve(t, { handler: (_input, ctx) => ctx.reply.type('text/csv').send('id\n2') })
  t.equal((await csv()).body, 'id\n2')
})

t.test('canRead and canWrite answer for one property', async (t) => {
  const Team = z.object({
    name: z.string(),
    password: z.string().meta({ writeOnly: true }),
    costs: Restricted(z.array(z.object({ sum: z.number() })), { write: role('hr') }),
  })
  let ctx
  const handler = (_input, given) => {
    ctx = given
    return mine
  }
  await (
    await serve(t, { handler })
  )()
  const records = [mine, theirs, undefined]
  t.same(
    records.map((record) => ctx.canRead(Person, 'basePay', record)),
    [true, false, false],
  )
  t.same(
    records.map((record) => ctx.canWrite(Person, 'basePay', record)),
    [true, false, false],
  )
  const names = ['name', 'password', 'costs.sum']
  t.same(
    names.map((name) => ctx.canRead(Team, name)),
    [true, false, true],
  )
  t.same(
    names.map((name) => ctx.canWrite(Team, name)),
    [true, true, false],
  )
  t.throws(() => ctx.canRead(Person, 'basepay'), /Did you mean "basePay"/)
  const read = assertion('is cleared', async () => true)
  const Late = Type.Object({ pay: Restricted(Type.Number(), { read }) })
  t.throws(() => ctx.canRead(Late, 'pay'), { code: 'GATEHOUSE_ASYNC_HANDLER' })
})
