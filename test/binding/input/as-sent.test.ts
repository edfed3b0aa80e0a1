import { brotliCompressSync, gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { FromCookie, FromQuery } from 'fastify-gatehouse'
import { test } from 'tap'
import { form, json, JSON_TYPE, probe, stopsStart } from '../probe.js'

const Text = Type.String()
const Int = Type.Integer()
const optional = (schema) => Type.Optional(schema)

test('in the body of a PATCH an optional property gets no default', async (t) => {
  const Create = Type.Object({
    title: Text,
    draft: Type.Boolean({ default: true }),
    note: Type.Union([Type.String({ default: '' }), Type.Null()]),
    size: Type.Ref('Size'),
    look: Type.Object({
      color: optional(Type.String({ default: 'red' })),
      width: Type.Integer({ default: 1 }),
    }),
  })
  const { binds } = await probe(
    t,
    { notify: optional(Type.Boolean({ default: false })), body: Type.Partial(Create) },
    {
      method: ['PUT', 'PATCH'],
      before: (app) => app.addSchema(Type.Integer({ $id: 'Size', default: 3 })),
    },
  )
  const patch = (request, body) => binds({ method: 'PATCH', ...request }, { notify: false, body })
  await patch(json({ title: 'New' }), { title: 'New' })
  await patch(form('title=New&draft='), { title: 'New' })
  await patch(json({ look: {} }), { look: { width: 1 } })
  await binds(
    { method: 'PUT', ...json({}) },
    { notify: false, body: { draft: true, note: '', size: 3 } },
  )
})

test('a body that is wrapped in one more object is a 400, and not an empty body', async (t) => {
  const member = Type.Partial(Type.Object({ nick: Text }))
  const { binds, refuses } = await probe(t, { member }, { method: 'PUT' })
  await refuses(json({ member: { nick: 'ivo' } }), /"member" stands for the whole body/)
  await refuses(form('member[nick]=ivo'), /"member" stands for the whole body/)
  await refuses(json({ data: { nick: 'ivo' } }), /"data" stands for the whole body/)
  await binds(json({ nick: 'ivo', member: { nick: 'x' } }), { member: { nick: 'ivo' } })
  await binds(json({ other: { a: 1 } }), { member: {} })
  const own = await probe(t, { user: Type.Object({ user: member }) }, { method: 'PUT' })
  await own.binds(json({ user: { nick: 'ivo' } }), { user: { user: { nick: 'ivo' } } })
})

test('a blank field is omitted wherever blank text cannot fit', async (t) => {
  const fields = {
    email: optional(Type.String({ format: 'email' })),
    day: optional(Type.Union([Text, Type.Null()], { format: 'date' })),
    zip: optional(Type.String({ pattern: '^\\d+$' })),
    password: optional(Type.String({ minLength: 8 })),
    site: Type.Union([Type.String({ format: 'uri' }), Type.Null()]),
    note: optional(Type.String({ maxLength: 9 })),
  }
  const blank = 'email=&day=&zip=&password=&site=&note='
  await (await probe(t, fields)).binds(`/?${blank}`, { site: null, note: '' })
  const { binds, refuses } = await probe(t, { body: Type.Object(fields) })
  await binds(form(blank), { body: { site: null, note: '' } })
  await refuses(json({ email: '', site: null }), /format email/)
  await (
    await probe(t, { email: Type.String({ format: 'email' }) })
  ).refuses('/?email=', /format email/)
})

test('a date keeps its year and its offset in every spelling', async (t) => {
  const { binds } = await probe(t, { body: Type.Object({ at: Type.Date() }) })
  for (const [at, expected] of [
    ['0001-01-01 00:00:00+00:00', '0001-01-01T00:00:00Z'],
    ['0049-03-02t01:00:00.5z', '0049-03-02T01:00:00.500Z'],
    ['0001-01-01 02:00:00+02', '0001-01-01T00:00:00Z'],
    ['2030-01-31T12:00:00.1234567-0130', '2030-01-31T13:30:00.123Z'],
  ]) {
    await binds(json({ at }), { body: { at: new Date(expected!) } })
  }
})

test('a compressed body that nothing unpacks is refused by the name of its encoding', async (t) => {
  const { binds, refuses } = await probe(t, { body: Type.Object({ a: Int }) })
  const encoded = (encoding, payload) => ({
    headers: { ...JSON_TYPE, 'content-encoding': encoding },
    payload,
  })
  await refuses(encoded('gzip', gzipSync('{"a":1}')), /Content-Encoding "gzip"/, 415)
  await refuses(encoded('br', brotliCompressSync('{"a":1}')), /Content-Encoding "br"/, 415)
  await refuses({ headers: JSON_TYPE, payload: gzipSync('{"a":1}') }, /compressed with gzip/)
  await binds(encoded('utf-8', '{"a":1}'), { body: { a: 1 } })
})

test('a DELETE may have a body', async (t) => {
  const { binds, refuses } = await probe(
    t,
    { body: Type.Object({ ids: Type.Array(Int) }) },
    { method: 'DELETE' },
  )
  await binds(json({ ids: [1] }), { body: { ids: [1] } })
  await refuses('/', /The body is required/)
})

test("the values of a browser's time controls bind to the formats with no offset", async (t) => {
  const formatted = (format) => optional(Type.String({ format }))
  const body = Type.Object({
    a: formatted('date-time-local'),
    b: formatted('iso-date-time'),
    c: formatted('time-local'),
    d: formatted('iso-time'),
    moment: formatted('date-time'),
  })
  const { binds, refuses } = await probe(t, { body })
  await binds(form('a=2030-01-31T12%3A30&b=2030-01-31T12%3A30&c=12%3A30&d=12%3A30%3A15'), {
    body: { a: '2030-01-31T12:30:00', b: '2030-01-31T12:30:00', c: '12:30:00', d: '12:30:15' },
  })
  await binds(json({ c: '12:30' }), { body: { c: '12:30' } })
  await refuses(form('a=2030-02-30T12:30'), /format date-time-local/)
  await refuses(form('c=24:30'), /format time-local/)
  await refuses(form('moment=2030-01-31T12:30'), /with seconds and an offset/)
})

test('a checkbox outranks the hidden field before it, in a form and nowhere else', async (t) => {
  const flag = optional(Type.Boolean())
  const nullable = optional(Type.Union([Type.Boolean(), Type.Null()]))
  const body = optional(
    Type.Object({ a: flag, b: nullable, list: optional(Type.Array(Type.Boolean())) }),
  )
  const { binds, refuses } = await probe(t, { q: flag, c: FromCookie(flag), body })
  await binds(form('a=0&a=1&b=&b=on&list=0&list=1'), {
    body: { a: true, b: true, list: [false, true] },
  })
  await binds(form('a=false'), { body: { a: false } })
  for (const payload of ['a=1&a=0', 'a=0&a=0', 'a=0&a=1&a=1'])
    await refuses(form(payload), /only once/)
  await refuses('/?q=0&q=1', /only once/)
  await refuses({ headers: { cookie: 'c=0; c=1' } }, /only once/)
})

test('a textarea at its maxlength fits, though its line ends are sent as CRLF', async (t) => {
  const { binds, refuses } = await probe(t, {
    body: Type.Object({ a: Type.String({ maxLength: 5 }) }),
  })
  await binds(form('a=a%0D%0Ab%0D%0Ac'), { body: { a: 'a\nb\nc' } })
  await binds(form('a=a%0D%0Ab'), { body: { a: 'a\r\nb' } })
  await refuses(form('a=a%0D%0Ab%0D%0Acd'), /at most 5/)
  await refuses(json({ a: 'a\r\nb\r\nc' }), /at most 5/)
})

test('a source on an object in the query cannot have a bracketed name', async (t) => {
  await stopsStart(t, { a: FromQuery(Type.Object({}), 'a[b]') }, /cannot have brackets/)
})

test('a wrapper is named as such where the body has a required property too', async (t) => {
  const { binds, refuses } = await probe(t, { body: Type.Object({ nick: Type.String() }) })
  await refuses(json({ data: { nick: 'ivo' } }), /"data" stands for the whole body/)
  await binds(json({ nick: 'ivo', data: { nick: 'eva' } }), { body: { nick: 'ivo' } })
})
