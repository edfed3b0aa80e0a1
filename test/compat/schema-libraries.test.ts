import { Type as Box } from '@sinclair/typebox'
import { Value as BoxValue } from '@sinclair/typebox/value'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import t from 'tap'
import Box1 from 'typebox'
import Box1Value from 'typebox/value'
import * as v from 'valibot'
import { z } from 'zod'
import { Restricted, role } from 'fastify-gatehouse'
import { buildApp, refusesToStart } from '../support/app.js'

// Each of these fails if a library changes what lib/compat/schema-libraries relies on.

const hr = (schema): any => Restricted(schema, { read: role('hr') })
const route = { method: 'GET', url: '/', handler: () => ({ pay: 7 }) }
const stops = (t, message, output) =>
  refusesToStart(t, 'INVALID_OUTPUT_SCHEMA', message, {}, (app) =>
    app.endpoint({ ...route, output }),
  )

t.test('Zod shows new objects to its global hook, and copies their definitions', async (t) => {
  const output = z.object({ pay: hr(z.number()) }).extend({ pay: z.number() })
  await stops(t, /is derived from a schema that restricts "pay"/, output)
})

t.test('a hook of Zod that is assigned later runs beside ours', async (t) => {
  const Person = z.object({ pay: hr(z.number()) })
  const config = (globalThis as any).__zod_globalConfig
  const before = config.postProcessor
  const calls = { replacing: 0, chaining: 0 }
  try {
    config.postProcessor = () => calls.replacing++
    const earlier = config.postProcessor
    config.postProcessor = (schema) => {
      calls.chaining++
      earlier(schema)
    }
    z.number()
    t.same(calls, { replacing: 1, chaining: 1 })
    config.postProcessor = undefined
    await stops(t, /restricts "pay"/, z.object(Person.shape).extend({ pay: z.number() }))
  } finally {
    config.postProcessor = before
  }
})

t.test("the start stops if Zod's hook was taken away", async (t) => {
  hr(z.number())
  const config = (globalThis as any).__zod_globalConfig
  const before = Object.getOwnPropertyDescriptor(config, 'postProcessor')!
  try {
    delete config.postProcessor
    const output = z.object({ pay: hr(z.number()) }).extend({ pay: z.number() })
    await stops(t, /GET \/: the output .*"postProcessor".*Set that hook by assignment/, output)
  } finally {
    Object.defineProperty(config, 'postProcessor', before)
  }
})

t.test('Restricted refuses a Zod that calls no hook, and names the version', async (t) => {
  // Up to 4.4, Zod makes a schema without a call of the hook.
  const plain = z.number()
  const early = Object.create(plain, { meta: { value: () => plain } })
  t.throws(() => hr(early), { code: 'GATEHOUSE_INVALID_OPTION', message: /Zod 4\.5 or later/ })
})

t.test('Restricted refuses an ArkType whose structures cannot be watched', async (t) => {
  const unused = { merge() {}, omit() {}, pick() {}, map() {} }
  const cases: any[] = [{}, { structure: Object.create({}) }, { structure: Object.create(unused) }]
  const { $, '~standard': standard } = type('number') as any
  // In this one, objects are derived without a call of the watched methods.
  const unwatched = { type: (given) => (typeof given === 'string' ? $.type(given) : unused) }
  for (const list of cases) {
    const other = { '~standard': standard, $: unwatched, array: () => list }
    const refusal = { code: 'GATEHOUSE_INVALID_OPTION', message: /npm install arktype@/ }
    t.throws(() => hr(other), refusal)
    t.throws(() => hr(other), refusal, 'again')
  }
})

t.test('ArkType never drops a morph, and derives objects through its structure', async (t) => {
  const Person = type.raw({ pay: hr(type('number')) }) as any
  t.throws(() => Person.or('unknown'), /indeterminate/)
  t.throws(() => type.raw({ '...': Person, pay: 'number' }), /merge\(\) is derived from/)
})

t.test(
  'ArkType calls the schema of another library from a morph that names ~standard',
  async (t) => {
    await stops(t, /holds another library's schema/, type.raw({ pay: hr(z.number()) }))
  },
)

t.test("Valibot's converter gives away the schema that it wraps", async (t) => {
  const middle = v.pipe(v.any(), v.object({ pay: hr(v.number()) }), v.any())
  await stops(t, /loses the restriction of "pay"/, toStandardJsonSchema(middle))
})

t.test('typebox 1.x keeps an object among the members that it merges', async (t) => {
  const members = [hr(Box1.Number()), Box1.Number()].map((pay) => Box1.Object({ pay }))
  const { app } = await buildApp(t)
  app.endpoint({ ...route, output: Box1.Evaluate(Box1.Intersect(members as never)) })
  t.equal((await app.inject('/')).body, '{}')
})

t.test('each library still validates a restricted schema by itself', async (t) => {
  const fits = [
    (value) => BoxValue.Check(hr(Box.Number()), value),
    (value) => Box1Value.Check(hr(Box1.Number()), value),
    (value) => hr(z.number()).safeParse(value).success,
    (value) => hr(type('number')).allows(value),
    (value) => v.is(hr(v.number()), value),
  ]
  for (const test of fits) t.same([7, 'a', {}].map(test), [true, false, false], String(test))
})
