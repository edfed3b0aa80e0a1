import { FormatRegistry, Kind, Type, TypeRegistry } from '@sinclair/typebox'
import Fastify from 'fastify'
import gatehouse from 'fastify-gatehouse'
import t from 'tap'

// What is made of a schema is kept from its second use, so each test uses it twice before the use that matters.

async function application(logs: string[] = []) {
  const stream = { write: (line: string) => void logs.push(JSON.parse(line).msg) }
  const app: any = Fastify({ logger: { level: 'warn', stream } })
  await app.register(gatehouse)
  const calls: string[] = []
  const add = (url: string, options: object, scope = app) =>
    scope.endpoint({
      method: 'GET',
      url,
      handler(input) {
        calls.push(url)
        return input
      },
      ...options,
    })
  const addTwice = (options: object) => ['/first', '/second'].map((url) => add(url, options))
  const status = async (url: string) => (await app.inject(url)).statusCode
  const json = async (url: string) => (await app.inject(url)).json()
  return { app, add, addTwice, calls, status, json }
}

t.test('each endpoint validates and filters by a schema that it shares', async (t) => {
  const { add, calls, status, json } = await application()
  const input = Type.Object({ page: Type.Integer(), note: Type.String() })
  const output = Type.Object({ page: Type.Integer() })
  const urls = ['/a', '/b', '/c', '/d']
  for (const url of urls) add(url, { input, output })
  for (const url of urls) {
    t.equal(await status(`${url}?page=x&note=n`), 400)
    t.strictSame(await json(`${url}?page=2&note=n`), { page: 2 })
  }
  t.strictSame(calls, urls)
})

t.test('a schema that was changed deep inside is read again', async (t) => {
  const { add, addTwice, calls, status, json } = await application()
  const input = Type.Object({ page: Type.Integer(), size: Type.Integer({ default: 10 }) })
  const output: any = Type.Object({ page: Type.Integer(), size: Type.Optional(Type.Integer()) })
  addTwice({ input, output })
  input.properties.page.maximum = 5
  delete output.properties.size
  add('/third', { input, output })
  t.equal(await status('/third?page=6'), 400)
  t.strictSame(calls, [])
  t.strictSame(await json('/third?page=5'), { page: 5 })
})

t.test('a schema with a getter is read for each endpoint, and only its keywords', async (t) => {
  const { add, addTwice, calls, status } = await application()
  let maximum = 10
  const page = Object.defineProperty(Type.Integer(), 'maximum', {
    enumerable: true,
    get: () => maximum,
  })
  Object.defineProperty(page, 'hidden', { get: () => t.fail('a hidden getter was called') })
  const input = Type.Object({ page })
  addTwice({ input })
  maximum = 5
  add('/third', { input })
  t.equal(await status('/third?page=6'), 400)
  t.strictSame(calls, [])
})

t.test('a format or a kind that was registered anew applies to later endpoints', async (t) => {
  t.teardown(() => {
    FormatRegistry.Delete('shared-code')
    TypeRegistry.Delete('SharedCode')
  })
  const { add, addTwice, calls, status } = await application()
  const byFormat = Type.Object({ code: Type.String({ format: 'shared-code' }) })
  const byKind = Type.Object({ code: Type.Unsafe({ [Kind]: 'SharedCode', type: 'string' }) })
  FormatRegistry.Set('shared-code', () => true)
  TypeRegistry.Set('SharedCode', () => true)
  addTwice({ input: byFormat })
  for (const url of ['/one', '/two']) add(url, { input: byKind })
  FormatRegistry.Set('shared-code', (text) => text === 'ok')
  add('/format', { input: byFormat })
  TypeRegistry.Set('SharedCode', (_schema, value) => value === 'ok')
  add('/kind', { input: byKind })
  t.strictSame([await status('/format?code=no'), await status('/kind?code=no')], [400, 400])
  t.strictSame(calls, [])
})

t.test("the URL and the naming of each endpoint decide a value's source and name", async (t) => {
  const { add, addTwice, json } = await application()
  const schema = Type.Object({ orderId: Type.Integer() })
  const options = { input: schema, output: schema }
  addTwice(options)
  add('/route/:orderId', options)
  add('/snake', { ...options, naming: 'snake_case' })
  t.strictSame(await json('/route/1?orderId=2'), { orderId: 1 })
  t.strictSame(await json('/snake?order_id=3'), { order_id: 3 })
})

t.test('a mistake for one method stops that endpoint, though others took the schema', async (t) => {
  const { add, addTwice } = await application()
  const input = Type.Object({ body: Type.Object({ name: Type.String() }) })
  addTwice({ method: 'POST', input })
  for (const url of ['/third', '/fourth'])
    t.throws(() => add(url, { input }), new RegExp(`GET ${url}: the input .*GET has none`))
})

t.test('a reference is found in the scope of each endpoint', async (t) => {
  const { app, add, calls, status } = await application()
  const input = Type.Object({ page: Type.Ref('Page') })
  for (const maximum of [30, 20, 10]) {
    app.register(async (scope) => {
      scope.addSchema({ $id: 'Page', type: 'integer', maximum })
      add(`/to${maximum}`, { input }, scope)
    })
  }
  t.strictSame([await status('/to20?page=15'), await status('/to10?page=15')], [200, 400])
  t.strictSame(calls, ['/to20'])
})

t.test('each endpoint is warned of a keyword that is not checked', async (t) => {
  const logs: string[] = []
  const { add, addTwice } = await application(logs)
  const input = Type.Object({ page: Type.Integer({ maximun: 5 }) })
  addTwice({ input })
  add('/third', { input })
  t.match(logs, [/GET \/first.*maximun/, /GET \/second.*maximun/, /GET \/third.*maximun/])
})
