import { Type } from '@sinclair/typebox'
import t from 'tap'
import { z } from 'zod'
import {
  assertion,
  Controller,
  FromCookie,
  FromHeader,
  inTenant,
  me,
  Patch,
  Restricted,
  role,
  Unrestricted,
  where,
} from 'fastify-gatehouse'
import { answers, as, asRole, buildApp, refusesToStart } from '../support/app.js'

const byHr = (schema, read?): any =>
  Restricted(schema, { ...(read && { read }), write: role('hr') })
const partial = (properties) => Type.Partial(Type.Object(properties))
const stored = Object.freeze({
  orgId: 1,
  grade: '7',
  basePay: 222,
  pin: 1234,
  since: new Date(0),
  bank: { iban: 'X', note: 'n' },
  lines: [
    { id: 1, price: 5 },
    { id: 2, price: 90 },
  ],
})
const Body = partial({
  orgId: Type.Integer(),
  grade: byHr(Type.Integer()),
  basePay: byHr(Type.Number(), role('hr', 'audit')),
  pin: byHr(Type.Number({ writeOnly: true })),
  since: byHr(Type.Date()),
  bank: byHr(
    partial({
      iban: Restricted(Type.String(), { read: role('audit'), write: role('clerk') }),
      note: Type.String(),
    }),
  ),
  lines: Type.Array(partial({ id: Type.Integer(), price: byHr(Type.Number()) })),
})
const inOrg = where({ orgId: me.claim('org') })

async function serve(t, endpoint = {}, options = {}) {
  const built = await buildApp(t, options)
  const input = Type.Object({ body: Body })
  const base = { method: 'PATCH', url: '/', input, load: () => stored, handler: built.handler }
  const merged = Object.entries({ ...base, ...endpoint }).filter(([, value]) => value !== undefined)
  built.app.endpoint(Object.fromEntries(merged))
  const send = (payload, status, headers = as({ org: 1 }), url = '/') =>
    answers(t, built, { method: 'PATCH', url, payload, headers }, status)
  return { ...built, send }
}

t.test('a refused write is a 403 that lists the wire names', async (t) => {
  const events: any[] = []
  const onDecision = (event) => events.push(event.outcome)
  const { send } = await serve(t, { naming: 'snake_case', authorize: true }, { onDecision })
  const payload = { org_id: 1, base_pay: 1, lines: [{ id: 3 }, { price: 1 }] }
  t.same((await send(payload, 403)).json(), {
    message: 'You are not allowed to do this.',
    error_code: 'forbidden',
    details: { fields: ['base_pay', 'lines.1.price'] },
  })
  await send(payload, 200, asRole('hr'))
  t.same(events, ['forbidden', 'allowed'])
})

t.test('the present value may be sent back by someone who may read it', async (t) => {
  const { send } = await serve(t)
  await send({ grade: 7, since: new Date(0), lines: stored.lines }, 200)
  await send({ grade: 8 }, 403)
  await send({ since: new Date(1) }, 403)
  await send({ basePay: 222, bank: stored.bank }, 200, asRole('audit'))
  await send({ basePay: 223 }, 403, asRole('audit'))
})

t.test("a parent's value is not the present value of its child", async (t) => {
  const project = { id: 1, title: 'P', budget: 5 }
  const body = partial({
    id: Type.Integer(),
    title: Type.String(),
    due: Type.String(),
    budget: byHr(Type.Number()),
  })
  const cases: any[] = [
    ['PATCH /projects/:id', '/projects/1', { due: 'May' }, 200],
    ['POST /projects/:id', '/projects/1', {}, 200],
    ['PUT /orgs/:org/projects/:id', '/orgs/9/projects/1', { title: 'Q' }, 200],
    ['POST /projects/:id/edit', '/projects/1/edit', { id: 1 }, 200],
    ['POST /projects/:id/edit', '/projects/1/edit', {}, 200, { changes: ({ body }) => body }],
    ['POST /projects/:id/tasks', '/projects/1/tasks', { title: 'T' }, 403],
    ['POST /tasks', '/tasks', {}, 403],
    ['PUT /projects/:id/tasks/:task', '/projects/1/tasks/2', { title: 'T' }, 403],
    ['PUT /projects/:id/tasks/:task', '/projects/1/tasks/1', { due: 'May' }, 403],
    ['PUT /projects/:id/plan', '/projects/1/plan', { due: 'May' }, 403],
    ['PUT /projects/:id/plan', '/projects/1/plan', {}, 403, { load: () => ({ project }) }],
    ['PUT /tasks/:id', '/tasks/1', {}, 403, { load: () => ({ project }) }],
    ['PUT /tasks', '/tasks', { id: 2 }, 403],
  ]
  for (const [route, url, sent, status, more] of cases) {
    const [method, pattern] = route.split(' ')
    const input = Type.Object({ body })
    const built = await serve(t, { method, url: pattern, input, load: () => project, ...more })
    await answers(t, built, { method, url, payload: { ...sent, budget: 5 } }, status)
  }
})

t.test(
  'a getter of a #private field never answers for the changed record with an old value',
  async (t) => {
    class Order {
      #org = 1
      #state = 'open'
      title = 'A'
      get orgId() {
        return this.#org
      }
      get state() {
        return this.#state
      }
      get status() {
        return this.#state
      }
      get isOpen() {
        return this.#state === 'open'
      }
    }
    const literal = {
      state: 'open',
      get isOpen() {
        return this.state === 'open'
      },
    }
    const isOpen = where({ isOpen: true })
    const cases: any[] = [
      [inOrg, { title: 'B', state: 'paid' }, 200],
      [inOrg, { orgId: 2 }, 403],
      [inOrg, { org: 2 }, 500],
      [where({ status: 'open' }), { state: 'paid' }, 500],
      [isOpen, { state: 'paid' }, 500],
      [isOpen, { state: 'open' }, 200],
      [isOpen, { state: 'paid', isOpen: false }, 403],
      [isOpen, { state: 'paid' }, 403, literal],
    ]
    for (const [authorize, changed, status, record = new Order()] of cases) {
      const { send } = await serve(t, { authorize, load: () => record, changes: () => changed })
      await send({}, status)
    }
  },
)

t.test('a right guess at a hidden value gets the same answer as a wrong one', async (t) => {
  const output = partial({ grade: Restricted(Type.Integer(), { read: role('hr') }) })
  const { send } = await serve(t, { output })
  for (const [right, wrong] of [
    [{ basePay: 222 }, { basePay: 1 }],
    [{ pin: 1234 }, { pin: 1 }],
    [{ grade: 7 }, { grade: 1 }],
    [{ bank: stored.bank }, { bank: { ...stored.bank, iban: 'Y' } }],
  ]) {
    const clerk = asRole('clerk')
    t.equal((await send(right, 403, clerk)).body, (await send(wrong, 403, clerk)).body)
  }
})

t.test("one item of a list cannot take another's present value", async (t) => {
  const { send } = await serve(t)
  await send({ lines: [{ id: 2, price: 5 }] }, 403)
})

t.test('a value is compared as the handler would get it', async (t) => {
  const basePay = byHr(z.number().transform((euros) => euros * 100))
  const { send } = await serve(t, { input: z.object({ body: z.object({ basePay }) }) })
  await send({ basePay: 222 }, 403)
})

t.test('a restricted cookie is refused like any other value', async (t) => {
  const input = Type.Object({ tier: Type.Optional(FromCookie(byHr(Type.String()), 'tier')) })
  const { send } = await serve(t, { input })
  const cookie = 'tier=gold'
  t.same((await send(undefined, 403, { ...as(), cookie })).json().details.fields, ['tier'])
  await send(undefined, 200, { ...asRole('hr'), cookie })
})

t.test('a write rule may be asynchronous, or about a tenant', async (t) => {
  const isBoss = assertion('is the boss', async ({ user }) => user.id === 'boss')
  const body = partial({
    note: Restricted(Type.String(), { write: isBoss }),
    grade: Restricted(Type.Integer(), { write: inTenant('orgId', role('hr')) }),
  })
  const { send } = await serve(t, { input: Type.Object({ body }) })
  await send({ note: 'a' }, 403)
  await send({ note: 'a' }, 200, as({ sub: 'boss' }))
  await send({ grade: 1 }, 403, as({ memberships: { 2: ['hr'] } }))
  await send({ grade: 1 }, 200, as({ memberships: { 1: ['hr'] } }))
})

t.test('a default does not count as sent, in the query or a header', async (t) => {
  const input = Type.Object({
    deleted: byHr(Type.Boolean({ default: false })),
    actAs: Type.Optional(FromHeader(byHr(Type.String()), 'x-act-as')),
  })
  const { send } = await serve(t, { input })
  await send(undefined, 200)
  await send(undefined, 200, as(), '/?deleted=')
  t.same((await send(undefined, 403, as(), '/?DELETED=true')).json().details.fields, ['deleted'])
  const response = await send(undefined, 403, { ...as(), 'x-act-as': 'root' })
  t.same(response.json().details.fields, ['x-act-as'])
})

t.test(
  "a write rule is about the route's resource, and comes after the route's rule",
  async (t) => {
    const input = Type.Object({
      body: partial({ note: Restricted(Type.String(), { write: inOrg }) }),
    })
    const open = await serve(t, { input })
    await open.send({ note: 'a' }, 200)
    await open.send({ note: 'a' }, 403, as({ org: 2 }))
    const concealed = await serve(t, { input, authorize: inOrg, conceal: true })
    await concealed.send({ note: 'a' }, 404, as({ org: 2 }))
  },
)

t.test('with changes, the rule holds for the record as it is and as it would be', async (t) => {
  const changes = async ({ body }) => body
  const { send } = await serve(t, { authorize: inOrg, conceal: true, changes })
  await send({}, 200)
  await send({ orgId: 1 }, 200)
  await send({ orgId: 2 }, 403)
  await send({ orgId: 2 }, 404, as({ org: 2 }))
  await send({ grade: 1 }, 403)
})

t.test('with no load, changes describes a new record', async (t) => {
  const input = Type.Object({
    body: partial({
      orgId: Type.Integer(),
      grade: byHr(Type.Integer()),
      note: Restricted(Type.String(), { write: inOrg }),
    }),
  })
  const { send } = await serve(t, {
    input,
    load: undefined,
    authorize: inOrg,
    changes: ({ body }) => body,
  })
  await send({ orgId: 1, note: 'a' }, 200)
  await send({ orgId: 2 }, 403)
  await send({}, 403)
  await send({ orgId: 1, grade: 1 }, 403)
})

t.test('changes that gives no plain object is a 500', async (t) => {
  for (const given of [undefined, null, [], new Map([['orgId', 2]])]) {
    const { send } = await serve(t, { authorize: inOrg, changes: () => given })
    await send({ orgId: 2 }, 500)
  }
})

t.test('changes that leaves out a sent field which the rule reads is a 500', async (t) => {
  for (const changes of [({ body }) => ({ org: body.orgId }), (input) => input]) {
    const { send } = await serve(t, { authorize: inOrg, changes })
    await send({ orgId: 2 }, 500)
    await send({ lines: [] }, 200)
  }
  const { send } = await serve(t, { authorize: inOrg, changes: () => ({ orgId: undefined }) })
  await send({ orgId: 2 }, 200)
})

t.test("a controller's changes is called on the controller", async (t) => {
  const built = await buildApp(t)
  @Controller('/docs')
  class Docs {
    target = 2
    @Patch('/', {
      authorize: inOrg,
      load: () => stored,
      changes(this: Docs) {
        return { orgId: this.target }
      },
    })
    move() {
      return built.handler()
    }
  }
  built.app.controller(Docs)
  await answers(t, built, { method: 'PATCH', url: '/docs', headers: as({ org: 1 }) }, 403)
})

t.test('changes that could do nothing stops the start', async (t) => {
  const route = { method: 'PUT', url: '/', handler: () => ({}) }
  await refusesToStart(t, 'INVALID_OPTION', /changes/, {}, (app) =>
    app.endpoint({ ...route, changes: undefined }),
  )
  await refusesToStart(t, 'INVALID_ROUTE', /is raw/, {}, (app) =>
    app.endpoint({ ...route, raw: true, changes: () => ({}) }),
  )
})

t.test('the start warns of a body that can set what the rule reads', async (t) => {
  const warningOf = async (endpoint) => {
    const { app, logs } = await serve(t, { authorize: inOrg, ...endpoint })
    await app.ready()
    return JSON.stringify(logs.filter((line) => JSON.stringify(line).includes('UNCHECKED_WRITE')))
  }
  const taking = (body) => ({ input: Type.Object({ body }) })
  t.match(await warningOf({ naming: 'snake_case' }), /PATCH \/ takes \\"org_id\\" in its body/)
  t.match(
    await warningOf(taking(Unrestricted(Type.Object({}, { additionalProperties: true })))),
    /orgId/,
  )
  t.match(
    await warningOf({
      authorize: where({ 'lead.id': me.id }),
      ...taking(partial({ lead: partial({ id: Type.String() }) })),
    }),
    /lead\.id/,
  )
  t.equal(await warningOf({ changes: ({ body }) => body }), '[]')
  t.equal(await warningOf(taking(partial({ orgId: byHr(Type.Integer()) }))), '[]')
  t.equal(await warningOf(taking(partial({ title: Type.String() }))), '[]')
})
