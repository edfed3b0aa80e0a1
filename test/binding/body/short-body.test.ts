import { EventEmitter, once } from 'node:events'
import { connect } from 'node:net'
import { Transform } from 'node:stream'
import { setTimeout } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { Type } from '@sinclair/typebox'
import { Stage } from 'fastify-gatehouse'
import { test } from 'tap'
import { fastifyHas } from '../../support/app.js'
import { FORM_TYPE, JSON_TYPE, probe } from '../probe.js'

// A short body from a socket has a reader of its own. `inject` always takes Fastify's, so the two can be compared.

const body = Type.Object({ name: Type.String() })
const sized = (length: number) => JSON.stringify({ name: 'a'.repeat(length - 11) })

async function listening(t, options = {}) {
  const probed = await probe(t, { body }, options)
  await probed.app.listen({ host: '127.0.0.1', port: 0 })
  const { port } = probed.app.server.address() as any

  /** Writes the head and then each piece in a packet of its own. */
  async function open(headers: object, ...pieces: (string | Buffer)[]) {
    probed.inputs.length = 0
    const socket = connect({ host: '127.0.0.1', port, noDelay: true })
    const received: Buffer[] = []
    socket.on('data', (chunk: Buffer) => received.push(chunk))
    const closed = once(socket, 'close').catch(() => {})
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`)
    socket.write(`POST / HTTP/1.1\r\nhost: a\r\nconnection: close\r\n${lines.join('')}\r\n`)
    for (const piece of pieces) {
      if (pieces.length > 1) await setTimeout(5)
      socket.write(piece)
    }
    return { socket, response: closed.then(() => Buffer.concat(received).toString()) }
  }

  async function post(headers: object, ...pieces: (string | Buffer)[]) {
    const length = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0)
    const framing = 'transfer-encoding' in headers ? {} : { 'content-length': length }
    const text = await (await open({ ...headers, ...framing }, ...pieces)).response
    const [head, answer] = text.split('\r\n\r\n')
    return { status: Number(head!.split(' ')[1]), answer, inputs: [...probed.inputs] }
  }

  return { ...probed, open, post }
}

const zoe = { status: 204, answer: '', inputs: [{ body: { name: 'Zoë' } }] }
const bytes = Buffer.from('{"name":"Zoë"}')

test('a body from a socket gets the answer that inject gets', async (t) => {
  const { post, send, inputs } = await listening(t)
  const typed = (type: string) => ({ 'content-type': type })
  const cases: [number, object, string | Buffer][] = [
    [204, JSON_TYPE, bytes],
    [204, JSON_TYPE, sized(2048)],
    [204, JSON_TYPE, sized(2049)],
    [204, JSON_TYPE, '{"name":"\ufffd"}'],
    [204, JSON_TYPE, Buffer.from('\ufeff{"name":"Zoë"}', 'utf16le')],
    [204, typed('application/x+json; charset=latin1'), Buffer.from('{"name":"Zoë"}', 'latin1')],
    [204, FORM_TYPE, 'name=Zo%C3%AB'],
    [400, JSON_TYPE, ''],
    [400, JSON_TYPE, '{"name":'],
    [400, JSON_TYPE, '{"name":"a","__proto__":{}}'],
    [400, JSON_TYPE, Buffer.from('{"name":"Zoë"}', 'latin1')],
    [400, JSON_TYPE, gzipSync(bytes)],
    [415, { ...JSON_TYPE, 'content-encoding': 'gzip' }, gzipSync(bytes)],
    [415, typed('application/json; charset=koi8-r'), bytes],
    [415, typed('application/x.fastify-gatehouse'), bytes],
    [415, typed('application/x.fastify-gatehouse-short'), bytes],
    [415, typed('application/x.fastify-gatehouse-upload'), bytes],
  ]
  for (const [status, headers, payload] of cases) {
    const { response } = await send({
      headers: { ...headers, 'content-length': Buffer.byteLength(payload) },
      payload,
    })
    const expected = { status, answer: response.body, inputs: [...inputs] }
    t.equal(inputs.length, status === 204 ? 1 : 0)
    t.strictSame(await post(headers, payload), expected, String(payload).slice(0, 30))
  }
})

test('only a short body with a Content-Length is handed over without a copy', async (t) => {
  const { post } = await listening(t)
  const text = sized(777)
  const concat = t.capture(Buffer, 'concat', Buffer.concat.bind(Buffer))
  const copiesOf = (length: number) => concat().filter(({ returned }) => returned.length === length)

  t.match(await post(JSON_TYPE, text), { status: 204 })
  t.equal(copiesOf(777).length, 0)
  const chunked = { ...JSON_TYPE, 'transfer-encoding': 'chunked' }
  t.match(await post(chunked, `309\r\n${text}\r\n0\r\n\r\n`), { status: 204 })
  t.equal(copiesOf(777).length, 1)
  t.match(await post(JSON_TYPE, sized(2049)), { status: 204 })
  t.equal(copiesOf(2049).length, 1)
})

test('a body may arrive in pieces, which may split a character', async (t) => {
  const { post } = await listening(t)
  t.strictSame(await post(JSON_TYPE, ...[...bytes].map((byte) => Buffer.of(byte))), zoe)
})

test('a body that has waited for middleware is read whole', async (t) => {
  const after = (app) =>
    app.gatehouse.use('/', (_ctx, next) => void setTimeout(30).then(() => next()), {
      stage: Stage.PreAuthorization,
    })
  const { post } = await listening(t, { after })
  t.strictSame(await post(JSON_TYPE, bytes.subarray(0, 12), bytes.subarray(12)), zoe)
})

test('the limit of the server, the route or an onRoute hook holds for a short body', async (t) => {
  const lower = (app) =>
    app.addHook('onRoute', (route) => void Object.assign(route, { bodyLimit: 100 }))
  for (const options of [{ server: { bodyLimit: 100 } }, { bodyLimit: 100 }, { before: lower }]) {
    const { post } = await listening(t, options)
    t.match(await post(JSON_TYPE, sized(100)), { status: 204, inputs: { length: 1 } })
    t.match(await post(JSON_TYPE, sized(101)), { status: 413, inputs: { length: 0 } })
  }
})

test('a client that leaves in the middle of its body is a 400, and runs no handler', async (t) => {
  const errors = new EventEmitter()
  const before = (app) =>
    app.addHook(
      'onError',
      async (request, _reply, error) => void errors.emit('seen', request, error),
    )
  const { open, inputs } = await listening(t, { before })
  const { socket } = await open({ ...JSON_TYPE, 'content-length': 100 }, '{"name":', '"a"}')
  await setTimeout(50)
  socket.destroy()
  const [request, error] = await once(errors, 'seen')
  t.match(error, { statusCode: 400, code: 'ECONNRESET' })
  t.equal(request.headers['content-type'], 'application/json')
  t.same(inputs, [])
})

test('a request is answered once, whatever its stream does after the body has been read', async (t) => {
  const errors: unknown[] = []
  const before = (app) =>
    app.addHook('onError', async (_request, _reply, error) => void errors.push(error))
  const preValidation = async ({ raw }) => {
    raw.on('error', () => {})
    raw.emit('data', bytes)
    raw.emit('end')
    raw.emit('error', new Error('Too late.'))
  }
  const { post } = await listening(t, { before, preValidation })
  t.strictSame(await post(JSON_TYPE, bytes), zoe)
  t.same(errors, [])
})

test("whatever a hook does to the request, the answer is that of Fastify's reader", async (t) => {
  const assign = (length: string) => async (request) => {
    request.headers = { 'content-length': length }
  }
  const failWith =
    (statusCode: number) =>
    async ({ raw }) => {
      setImmediate(() => raw.emit('error', Object.assign(new Error('Stop.'), { statusCode })))
    }
  const cases: [number, (request) => Promise<unknown>][] = [
    [400, async ({ raw }) => void Object.assign(raw.headers, { 'content-length': '14' })],
    [400, async ({ raw }) => void Object.assign(raw.headers, { 'content-length': '16' })],
    [400, assign('14')],
    [413, assign('2000000')],
    [400, async ({ raw }) => void (await once(raw, 'readable'), raw.read(1))],
    // Early releases of Fastify 5 cannot read bytes from a stream that gives text.
    [fastifyHas(12) ? 204 : 400, async ({ raw }) => void raw.setEncoding('utf8')],
    [204, async ({ raw }) => void Object.assign(raw, { receivedEncodedLength: 15 }).unshift(' ')],
    [408, failWith(408)],
    [400, failWith(200)],
  ]
  const pieces = [bytes.subarray(0, 5), bytes.subarray(5, 10), bytes.subarray(10)]
  for (const [status, hook] of cases) {
    const answerOf = async (options) => {
      const codes: unknown[] = []
      const before = (app) =>
        app
          .addHook('onRequest', hook)
          .addHook(
            'onError',
            async (_request, _reply, { name, code }) => void codes.push([name, code]),
          )
      const { post } = await listening(t, { before, ...options })
      return { ...(await post(JSON_TYPE, ...pieces)), codes }
    }
    const expected = await answerOf({ preParsing: async () => {} })
    t.match(expected, { status, inputs: { length: status === 204 ? 1 : 0 } }, String(hook))
    t.strictSame(await answerOf({}), expected, String(hook))
  }
})

test('a client cannot choose the reader, even where a hook rewrites the content type', async (t) => {
  let runs = 0
  const onRequest = async (request) => {
    if (request.mediaType?.startsWith('application/x.'))
      request.headers['content-type'] = 'application/json'
  }
  const after = (app) => void app.post('/', { onRequest }, () => ++runs)
  const { post } = await listening(t, { server: { bodyLimit: 100 }, url: '/endpoint', after })
  for (const length of [50, 1000, 30_000]) {
    const sent = await post(
      { 'content-type': 'application/x.fastify-gatehouse-short' },
      sized(length),
    )
    t.equal(sent.status, 415)
  }
  t.equal(runs, 0)
})

test("a hook that follows ours can still choose the application's own parser", async (t) => {
  const retype = async (request) => {
    request.headers['content-type'] = 'text/x-name'
  }
  const before = (app) => {
    app.addContentTypeParser('text/x-name', { parseAs: 'string' }, async () => ({ name: 'own' }))
    app.addHook('onRoute', (route) => {
      route.preParsing = [route.preParsing, retype].flat()
    })
  }
  const { post } = await listening(t, { before })
  t.strictSame((await post(JSON_TYPE, bytes)).inputs, [{ body: { name: 'own' } }])
})

test('a hook that replaces the stream is heard, whenever it was added', async (t) => {
  const rename = async (_request, _reply, payload) =>
    payload.pipe(
      new Transform({
        transform: (chunk, _encoding, done) => done(null, String(chunk).replace('Abc', 'Zoe')),
      }),
    )
  const onScope = (app) => app.addHook('preParsing', rename)
  const last = (app) =>
    app.addHook('onRoute', (route) => {
      route.preParsing = [route.preParsing, rename].flat()
    })
  for (const options of [
    { before: onScope },
    { after: onScope },
    { preParsing: rename },
    { before: last },
  ]) {
    const { post } = await listening(t, options)
    for (let round = 0; round < 2; round++)
      t.strictSame((await post(JSON_TYPE, '{"name":"Abc"}')).inputs, [{ body: { name: 'Zoe' } }])
  }
})
