/* eslint-disable no-restricted-imports -- Each test names the piece that another package's release has broken. */
import cors from '@fastify/cors'
import Fastify from 'fastify'
import gatehouse from 'fastify-gatehouse'
import t from 'tap'
import { PrivateType } from '../../lib/compat/content-type-swap.js'
import { isCorsPreflight } from '../../lib/compat/cors-preflight.js'
import { requestSerializerOf } from '../../lib/compat/pino-serializers.js'
import {
  bodyLimitOf,
  routeConfigOf,
  runsPreHandler,
  runsPreParsing,
  wouldOnlyStringify,
} from '../../lib/compat/route-context.js'
import { claimScope } from '../../lib/compat/route-observer.js'
import { routesInRouter } from '../../lib/compat/router-routes.js'
import { isWithin, lineageOf } from '../../lib/compat/scopes.js'
import { METADATA } from '../../lib/compat/symbol-metadata.js'
import { warn } from '../../lib/compat/warning.js'
import { bareApp, fastifyHas } from '../support/app.js'

const handler = () => 'ok'

t.test('route-observer: Fastify announces each instance before its first route', async (t) => {
  const { app } = bareApp(t)
  app.get('/first', { exposeHeadRoute: false }, handler)
  const { routes, observedFromCreation } = claimScope(app, () => {})
  t.ok(observedFromCreation)
  t.match([...routes.values()], [{ url: '/first', foundLate: false }])
})

t.test('router-routes: the router shows each route with its scope and config', async (t) => {
  const { app } = bareApp(t)
  t.same(routesInRouter(app), [])
  let scope
  const plugin = async (child) => {
    scope = child
    child.get('/', { config: { mark: 1 }, exposeHeadRoute: false }, handler)
    child.post('/:id', { constraints: { version: '1.0.0' } }, handler)
    child.post('/:id', { constraints: { version: '2.0.0' } }, handler)
  }
  await app.register(plugin, { prefix: '/a' })
  const routes = routesInRouter(app)!
  const addresses = routes.map(({ options }) => `${String(options.method)} ${options.url}`)
  // Fastify 5.0 gives the spelling with a slash a `config.url` of its own.
  t.same(addresses.filter((address) => fastifyHas(1) || address !== 'GET /a/').sort(), [
    'GET /a',
    'POST /a/:id',
    'POST /a/:id',
  ])
  t.ok(routes.every((route) => route.scope === scope))
  t.match(routes.find(({ options }) => options.method === 'GET')?.options.config, { mark: 1 })
})

t.test(
  'content-type-swap: a private type picks the parser, even once the type was read',
  async (t) => {
    const json = 'application/json'
    for (const method of ['claim', 'claimLast']) {
      for (const isRead of [true, false]) {
        const { app } = bareApp(t)
        const own = new PrivateType('application/x.own')
        app.addContentTypeParser(own.name, { parseAs: 'string' }, (request, _text, done) =>
          done(null, [request.headers['content-type'], own.release(request)]),
        )
        app.addHook('preParsing', async (request) => {
          if (isRead) t.equal(request.mediaType ?? json, json)
          own[method](request)
        })
        app.post('/', ({ body, headers, mediaType = json }) => [
          ...body,
          headers['content-type'],
          mediaType,
        ])
        const whileClaimed = method === 'claimLast' && fastifyHas(9) ? json : own.name
        for (let round = 0; round < 2; round++) {
          const response = await app.inject({ method: 'POST', url: '/', payload: {} })
          t.same(response.json(), [whileClaimed, json, json, json], method)
        }
      }
    }
  },
)

t.test("route-context: a route shows its own body limit, or else the server's", async (t) => {
  const { app } = bareApp(t, { bodyLimit: 100 })
  app.post('/server', (request) => bodyLimitOf(request))
  app.post('/own', { bodyLimit: 200 }, (request) => bodyLimitOf(request))
  t.equal((await app.inject({ method: 'POST', url: '/server' })).json(), 100)
  t.equal((await app.inject({ method: 'POST', url: '/own' })).json(), 200)
})

t.test('route-context: a route shows its config, and all that would see its payload', async (t) => {
  const { app } = bareApp(t)
  const seen = {}
  const look = (request, reply) => {
    t.equal(routeConfigOf(request), request.routeOptions.config)
    seen[request.url] = wouldOnlyStringify(reply)
    return 'ok'
  }
  const preSerialization = async (_request, _reply, payload) => payload
  app.get('/plain', look)
  app.get('/hook', { preSerialization }, look)
  app.get('/schema', { schema: { response: { 200: { type: 'string' } } } }, look)
  app.get('/reply', (request, reply) => look(request, reply.serializer(String)))
  app.get('/type', (request, reply) => look(request, reply.type('text/csv')))
  app.get('/raw', (request, reply) => {
    reply.raw.setHeader('Content-Type', 'text/csv')
    return look(request, reply)
  })
  app.register(async (child) => child.get('/scope', look).setReplySerializer(String))
  const others = ['/hook', '/schema', '/reply', '/type', '/raw', '/scope']
  for (const url of ['/plain', ...others]) await app.inject(url)
  t.same(seen, { '/plain': true, ...Object.fromEntries(others.map((url) => [url, false])) })
})

t.test('route-context: a hook is dropped only where nothing runs before it', async (t) => {
  const { app } = bareApp(t)
  await app.register(gatehouse)
  const hook = async () => {}
  const look = (request) => [runsPreParsing(request), runsPreHandler(request)]
  const schema = { querystring: { type: 'object' } }
  const routes = [
    ['/bare', {}, [false, false]],
    ['/onSend', { onSend: hook }, [false, false]],
    ['/onRequest', { onRequest: hook }, [true, false]],
    ['/preParsing', { preParsing: hook }, [true, true]],
    ['/preValidation', { preValidation: hook }, [false, true]],
    ['/schema', { schema }, [false, true]],
    ['/preHandler', { preHandler: hook }, [false, true]],
    ['/post', { method: ['GET', 'POST'] }, [false, true]],
  ] as const
  for (const [url, options] of routes) app.route({ method: 'GET', url, handler: look, ...options })
  for (const [url, , expected] of routes) t.same((await app.inject(url)).json(), expected, url)
})

t.test("route-context: an endpoint's body hook goes only where no other is left", async (t) => {
  const { app } = bareApp(t)
  await app.register(gatehouse)
  const hook = async () => {}
  const handler = (_input, { request }) => [runsPreParsing(request), request.body]
  const routes = [
    ['/bare', {}, false],
    ['/onRequest', { onRequest: hook }, true],
    ['/preParsing', { preParsing: hook }, true],
  ] as const
  for (const [url, options] of routes) app.endpoint({ method: 'POST', url, handler, ...options })
  const sent = { method: 'POST', headers: { 'content-type': 'application/x+json' }, payload: '[1]' }
  for (const [url, , runs] of [...routes, ...routes])
    t.same((await app.inject({ ...sent, url })).json(), [runs, [1]], url)
})

t.test('scopes: an encapsulated scope inherits from its parent', async (t) => {
  const { app } = bareApp(t)
  const scopes: any[] = []
  await app.register(async (child) => void scopes.push(child))
  await app.register(async (child) => void scopes.push(child))
  const [first, second] = scopes
  t.ok(isWithin(first, app) && !isWithin(app, first) && !isWithin(first, second))
  t.equal(lineageOf(first).length, 2)
  t.equal(lineageOf(first)[1], app)
})

t.test('cors-preflight: @fastify/cors adds one route that can be recognized', async (t) => {
  const { app } = bareApp(t)
  const routes: any[] = []
  app.addHook('onRoute', (route) => routes.push(route))
  await app.register(cors)
  app.options('/own', handler)
  t.same(
    routes.map((route) => isCorsPreflight(app, route)),
    [true, false],
  )
})

t.test('pino-serializers: a logger shows its request serializer', async (t) => {
  const req = () => ({})
  const { log } = Fastify({ logger: { serializers: { req }, stream: { write() {} } } })
  t.equal(requestSerializerOf(log), req)
})

t.test('warning: only a real logger has a level', async (t) => {
  const emitted = t.capture(process, 'emitWarning', () => {})
  const { app, logs } = bareApp(t)
  warn(app.log, 'GATEHOUSE_LOGGED', 'Logged.')
  warn(Fastify().log, 'GATEHOUSE_EMITTED', 'Emitted.')
  t.same(
    logs.map(({ code }) => code),
    ['GATEHOUSE_LOGGED'],
  )
  t.same(
    emitted().map(({ args }) => args),
    [['Emitted.', { code: 'GATEHOUSE_EMITTED' }]],
  )
})

t.test('symbol-metadata: a decorated class keeps its metadata under the symbol', async (t) => {
  const mark = (_class, context) => {
    context.metadata.marked = true
  }
  @mark
  class Marked {}
  t.equal(Marked[METADATA].marked, true)
})

t.test('unawaited-register: a missing await is named, and the plugin still loads', async (t) => {
  const { app } = bareApp(t)
  const expected = { code: 'GATEHOUSE_NOT_READY', message: /await app.register\(gatehouse\)/ }
  app.register(gatehouse)
  t.throws(() => app.endpoint({ method: 'GET', url: '/', handler }), expected)
  t.throws(() => app.controller([]), expected)
  t.throws(() => app.gatehouse.protect('/', true), expected)
  app.register(async (child) => child.endpoint({ method: 'GET', url: '/', handler }))
  t.equal((await app.inject('/')).json(), 'ok')
})

t.test('an application that never registers the plugin is left alone', async (t) => {
  const { app, logs } = bareApp(t)
  app.decorateRequest('gatehouse', 'its own')
  app.decorate('endpoint', 'its own')
  app.register(async (child) => {
    child.get('/', { config: { queryToken: true }, authorize: true }, ({ gatehouse, query }) => ({
      gatehouse,
      query,
    }))
  })
  const response = await app.inject('/?access_token=t')
  t.same(response.json(), { gatehouse: 'its own', query: { access_token: 't' } })
  t.equal(logs[0].req.url, '/?access_token=t')
})
