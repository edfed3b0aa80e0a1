import { Type } from '@sinclair/typebox'
import t from 'tap'
import { anyOf, clientEndpoint, me, Restricted, role, where } from 'fastify-gatehouse'
import { createAuthState, fakeAuthState } from 'fastify-gatehouse/client'
import { checkAccess, testScheme } from 'fastify-gatehouse/testing'
import { as, asRole, buildApp, refusesToStart } from '../support/app.js'

const read = anyOf(role('hr'), where({ userId: me.id }))
const Person = Type.Object({
  name: Type.String(),
  pay: Type.Object({ base: Restricted(Type.Number(), { read, write: role('hr') }) }),
})

t.test('the browser is told what a form may show and edit', async (t) => {
  const { app } = await buildApp(t)
  app.controller(clientEndpoint({ fields: { person: Person } }))
  async function snapshotAs(headers) {
    const fetch = async () => {
      const { body } = await app.inject({ url: '/auth/state', headers })
      return new Response(body, { headers: { 'content-type': 'application/json' } })
    }
    const auth = createAuthState({ fetch })
    t.teardown(auth.close)
    return auth.refresh()
  }
  const { canRead, canWrite } = await snapshotAs(as())
  const records = [{ userId: 'u1' }, { userId: 'u2' }, {}, undefined]
  t.same(
    records.map((record) => canRead('person.pay.base', record)),
    [true, false, false, false],
  )
  t.same([canWrite('person.pay.base', records[0]), canWrite('person.name')], [false, true])
  t.equal((await snapshotAs(asRole('hr'))).canWrite('person.pay.base'), true)
})

t.test('a fake auth state answers for fields by the names of their policies', async (t) => {
  const auth = fakeAuthState({
    user: { id: 'u1' },
    policies: { 'read doc.budget': true, 'write doc.budget': false },
  })
  const { canRead, canWrite } = await auth.refresh()
  t.same([canRead('doc.budget'), canWrite('doc.budget')], [true, false])
})

t.test('an unknown policy in a schema for the browser stops the start', async (t) => {
  const person = Type.Object({ pay: Restricted(Type.Number(), { read: 'nope' }) })
  await refusesToStart(t, 'UNKNOWN_POLICY', /clientEndpoint/, {}, (app) =>
    app.controller(clientEndpoint({ fields: { person } })),
  )
})

t.test('checkAccess asserts which fields each user sees', async (t) => {
  const { app } = await buildApp(t, { schemes: { test: testScheme() } })
  const person = { name: 'A', pay: { base: 1 } }
  const route = { method: 'GET', authorize: true }
  app.endpoint({ ...route, url: '/list', output: Type.Array(Person), handler: () => [person] })
  app.endpoint({
    ...route,
    url: '/stream',
    output: Person,
    async *handler() {
      yield* [person, person]
    },
  })
  const users = { clerk: {}, hr: { roles: ['hr'] } }
  for (const request of ['GET /list', 'GET /stream']) {
    const check = (sees) =>
      checkAccess(app, { users, routes: { [request]: { allow: ['clerk', 'hr'], sees } } })
    await t.resolves(check({ 'pay.base': ['hr'], name: ['clerk', 'hr'] }))
    await t.rejects(check({ 'pay.base': [] }), /as hr should not show "pay.base", but does/)
    await t.rejects(check({ 'pay.base': ['clerk', 'hr'] }), /as clerk should show "pay.base"/)
    await t.rejects(check({ name: ['clerc'] }), /Did you mean "clerk"/)
  }
})
