import { setTimeout } from 'node:timers/promises'
import { Type } from '@sinclair/typebox'
import gatehouse, { FromQuery, Stage, role, where } from 'fastify-gatehouse'
import t from 'tap'
import { answers, asRole, bareApp, buildApp, headerScheme } from '../support/app.js'

// The guard runs two of its hooks as one where nothing lies between them. No application may be able to tell.

const admin = asRole('admin')
const authorize = role('admin')
const HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler']
const STAGES = [Stage.Routing, Stage.PreAuthorization, Stage.PostAuthorization, Stage.PreHandler]

const subsetsOf = (items: string[]): string[][] =>
  items.reduce<string[][]>((all, item) => all.flatMap((some) => [some, [...some, item]]), [[]])

t.test("each step keeps its place among any of the application's hooks", async (t) => {
  const built = bareApp(t)
  const { app, handler } = built
  let seen: string[] = []
  const note = (name) => async () => void seen.push(name)
  await app.register(gatehouse, { schemes: { claims: headerScheme() } })
  for (const stage of STAGES) {
    const middleware = (_ctx, next) => {
      seen.push(stage)
      setImmediate(next)
    }
    app.gatehouse.use('/', middleware, { stage })
  }
  const subsets = subsetsOf(HOOKS)
  for (const [index, hooks] of subsets.entries()) {
    const options = Object.fromEntries(hooks.map((name) => [name, note(name)]))
    app.get(`/${index}`, { ...options, config: { authorize } }, handler)
  }

  const order = [
    Stage.Routing,
    'onRequest',
    Stage.PreAuthorization,
    Stage.PostAuthorization,
    'preParsing',
    'preValidation',
    Stage.PreHandler,
    'preHandler',
  ]
  for (const [index, hooks] of subsets.entries()) {
    const url = `/${index}`
    const expected = order.filter((name) => !HOOKS.includes(name) || hooks.includes(name))
    for (const method of ['GET', 'GET', 'HEAD']) {
      seen = []
      await answers(t, built, { method, url, headers: admin }, 200)
      t.same(seen, expected, `${method} with ${hooks.join() || 'no hook'}`)
    }
    await answers(t, built, url, 401)
    await answers(t, built, { url, headers: asRole('sales') }, 403)
  }
})

t.test(
  "a rule about the record is decided once, among any of the application's hooks",
  async (t) => {
    let seen: string[] = []
    const built = await buildApp(t, { onDecision: ({ outcome }) => void seen.push(outcome) })
    const { app, handler } = built
    for (const stage of [Stage.PostAuthorization, Stage.PreHandler]) {
      const middleware = (_ctx, next) => {
        seen.push(stage)
        next()
      }
      app.gatehouse.use('/', middleware, { stage })
    }
    const load = async ({ state }) => {
      seen.push('load')
      return { state }
    }
    const endpoint = {
      input: Type.Object({ state: FromQuery(Type.String()) }),
      authorize: where({ state: 'open' }),
      load,
      handler,
    }
    const routes = subsetsOf(HOOKS).flatMap((hooks, index) =>
      ['GET', 'POST'].map((method) => ({ method, url: `/${index}`, hooks })),
    )
    for (const { method, url, hooks } of routes) {
      const options = Object.fromEntries(hooks.map((name) => [name, async () => {}]))
      app.endpoint({ method, url, ...endpoint, ...options })
    }

    const cases = [
      ['State=open', admin, 200, ['load', 'allowed', Stage.PostAuthorization, Stage.PreHandler]],
      ['state=closed', admin, 403, ['load', 'forbidden']],
      ['', admin, 400, ['undecided']],
      ['state=open', {}, 401, ['challenged']],
    ] as const
    for (const { method, url, hooks } of routes) {
      for (const [query, headers, status, expected] of cases) {
        seen = []
        await answers(t, built, { method, url: `${url}?${query}`, headers }, status)
        t.same(seen, expected, `${method} with ${hooks.join() || 'no hook'}`)
      }
    }
  },
)

t.test('first requests that overlap are all checked', async (t) => {
  const { app, handler } = bareApp(t)
  let delay = 20
  app.addHook('onRequest', (_request, _reply, done) => {
    delay -= 5
    void setTimeout(delay).then(() => done())
  })
  await app.register(gatehouse, { schemes: { claims: headerScheme() } })
  app.get('/', { config: { authorize } }, handler)
  const callers = [{}, asRole('sales'), {}, admin]
  const responses = await Promise.all(callers.map((headers) => app.inject({ url: '/', headers })))
  t.same(
    responses.map(({ statusCode }) => statusCode),
    [401, 403, 401, 200],
  )
  t.equal(handler.calls, 1)
})

t.test('load sees what Fastify has validated and parsed', async (t) => {
  const { app, handler } = bareApp(t)
  app.addHttpMethod('GET', { hasBody: true, overrideExisting: true })
  await app.register(gatehouse, { schemes: { claims: headerScheme() } })
  const loaded: unknown[] = []
  const loading = (pick) => ({ authorize, load: (request) => loaded.push(pick(request)) })
  const schema = { params: Type.Object({ id: Type.Integer() }) }
  app.get('/body', { config: loading(({ body }) => body) }, handler)
  app.head('/id/:id', { schema, config: loading(({ params }) => params.id) }, handler)
  for (let round = 0; round < 2; round++) {
    await app.inject({ url: '/body', headers: admin, payload: { id: 1 } })
    await app.inject({ method: 'HEAD', url: '/id/7', headers: admin })
  }
  t.strictSame(loaded, [{ id: 1 }, 7, { id: 1 }, 7])
})

t.test('nothing is loaded once a scheme has taken the reply over', async (t) => {
  let reply
  const built = bareApp(t)
  built.app.addHook('onRequest', async (_request, given) => {
    reply = given
  })
  const authenticate = () => void reply.hijack().raw.writeHead(418).end()
  await built.app.register(gatehouse, { schemes: { own: { authenticate } } })
  const load = t.captureFn(() => ({}))
  built.app.get('/', { config: { load } }, built.handler)
  await answers(t, built, '/', 418)
  t.equal(load.calls.length, 0)
})

t.test('nobody is authenticated once middleware has taken the reply over', async (t) => {
  const authenticate = t.captureFn(() => undefined)
  const built = await buildApp(t, { schemes: { own: { authenticate } } })
  const takeOver = (ctx, next) => {
    ctx.reply.hijack().raw.writeHead(418).end()
    next()
  }
  built.app.gatehouse.use('/', takeOver, { stage: Stage.Routing })
  built.app.get('/', built.handler)
  await answers(t, built, '/', 418)
  t.equal(authenticate.calls.length, 0)
})

async function withSlow404(t, authenticate = (_request): unknown => undefined) {
  const built = bareApp(t)
  const notFound = t.captureFn(async (_request, reply) => {
    await setTimeout(5)
    return reply.code(404).send('nothing')
  })
  built.app.decorateRequest('ownReply', null)
  built.app.addHook('onRequest', async (request, ownReply) => {
    request.ownReply = ownReply
  })
  await built.app.register(gatehouse, { schemes: { own: { authenticate } } })
  built.app.setNotFoundHandler(notFound)
  return { ...built, notFound }
}

t.test('nothing is loaded once a scheme has called the 404 handler', async (t) => {
  const built = await withSlow404(t, (request) => void request.ownReply.callNotFound())
  const load = t.captureFn(() => ({}))
  built.app.get('/', { config: { load } }, built.handler)
  await answers(t, built, '/', 404)
  t.equal(load.calls.length, 0)
})

t.test('nothing more runs once middleware has called the 404 handler', async (t) => {
  const kinds = {
    'and next': (ctx, next) => {
      ctx.reply.callNotFound()
      next()
    },
    'and has ended': async (ctx) => void ctx.reply.callNotFound(),
  }
  for (const stage of [Stage.Infrastructure, ...STAGES]) {
    for (const [kind, middleware] of Object.entries(kinds)) {
      const built = await withSlow404(t)
      const later = t.captureFn((_ctx, next) => next())
      built.app.gatehouse.use('/', middleware, { stage })
      built.app.gatehouse.use('/', later, { stage: Stage.PreHandler })
      built.app.endpoint({ method: 'GET', url: '/get', handler: built.handler })
      built.app.endpoint({ method: 'POST', url: '/post', handler: built.handler })
      await answers(t, built, '/get', 404)
      await answers(t, built, { method: 'POST', url: '/post', payload: {} }, 404)
      t.same([later.calls.length, built.notFound.calls.length], [0, 2], `${stage} ${kind}`)
    }
  }
})

t.test('a method with no body keeps the content type that was sent', async (t) => {
  const { app } = await buildApp(t)
  app.addHttpMethod('PURGE')
  const handler = (_input, { request }) => [request.headers['content-type']]
  const subsets = subsetsOf(HOOKS)
  for (const [index, hooks] of subsets.entries()) {
    const options = Object.fromEntries(hooks.map((name) => [name, async () => {}]))
    app.endpoint({ method: 'PURGE', url: `/${index}`, handler, ...options })
  }
  for (const index of subsets.keys()) {
    const response = await app.inject({ method: 'PURGE', url: `/${index}`, payload: {} })
    t.same(response.json(), ['application/json'])
  }
})

t.test('a route that has taken requests still reaches the 404 handler', async (t) => {
  const built = await buildApp(t)
  built.app.get('/', { config: { authorize } }, (_request, reply) => reply.callNotFound())
  for (let round = 0; round < 2; round++) {
    await answers(t, built, { url: '/', headers: admin }, 404)
    await answers(t, built, '/', 401)
  }
})
