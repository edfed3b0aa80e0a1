import multipart from '@fastify/multipart'
import { Type } from '@sinclair/typebox'
import { test } from 'tap'
import { ANN, Browser, COOKIE, FOREIGN, FORM, KINDS, OWN, site } from './site.js'

const TRUSTED = 'https://app.example.com'
const host = 'shop.example.com'

for (const [kind, options] of Object.entries(KINDS)) {
  test(`with ${kind}`, async (t) => {
    const { app, ran } = await site(t, options({ trustedOrigins: [TRUSTED] }), async (app, ran) => {
      await app.register(multipart, { attachFieldsToBody: true })
      const handler = () => void ran.push('handler')
      const input = Type.Object({
        body: Type.Object({ sum: Type.Integer() }, { additionalProperties: false }),
      })
      app.endpoint({ method: 'POST', url: '/form', authorize: true, input, handler })
      app.endpoint({ method: 'POST', url: '/public', anonymous: true, handler })
      app.endpoint({ method: 'POST', url: '/exempt', authorize: true, antiforgery: false, handler })
      app.endpoint({
        method: 'POST',
        url: '/insist',
        authorize: true,
        antiforgery: 'token',
        handler,
      })
      app.post('/plain', { config: { authorize: true } }, async () => handler())
      app.post('/switch', async ({ gatehouse: ctx }) => {
        await ctx.signOut()
        await ctx.signIn({ sub: 'bob' })
        return ctx.antiforgeryToken()
      })
    })
    const signedIn = async (claims: object = ANN) => {
      const browser = new Browser(app)
      await browser.post('/in', { claims })
      return browser
    }
    const outcome = async (request: Promise<any>) => {
      const response = await request
      const calls = ran.splice(0).length
      if (response.statusCode < 300 && calls === 1) return 'ran'
      const refused =
        response.statusCode === 403 && response.json().error_code === 'antiforgery_failed'
      return refused && calls === 0 ? 'refused' : `${response.statusCode}, with ${calls} calls`
    }

    t.test('a request passes if it shows our own origin or a listed one', async (t) => {
      const browser = await signedIn()
      const cases: [Record<string, string>, string][] = [
        [OWN, 'ran'],
        [{ ...OWN, origin: 'null' }, 'ran'],
        [{ origin: `http://${host}` }, 'ran'],
        [{ origin: `https://${host}` }, 'ran'],
        [{ origin: TRUSTED, 'sec-fetch-site': 'same-site' }, 'ran'],
        [{}, 'refused'],
        [FOREIGN, 'refused'],
        [{ 'sec-fetch-site': 'none' }, 'refused'],
        [{ 'sec-fetch-site': 'same-site', origin: 'https://blog.example.com' }, 'refused'],
        [{ 'sec-fetch-site': 'cross-site', origin: `http://${host}` }, 'refused'],
        [{ origin: 'null' }, 'refused'],
        [{ origin: `https://${host}:8443` }, 'refused'],
        [{ origin: `${TRUSTED}.other.example` }, 'refused'],
        [{ origin: 'https://other.example', 'x-forwarded-host': 'other.example' }, 'refused'],
        [{ referer: `https://${host}/` }, 'refused'],
      ]
      for (const [headers, expected] of cases) {
        t.equal(
          await outcome(browser.post('/pay', {}, { host, ...headers })),
          expected,
          JSON.stringify(headers),
        )
      }
    })

    t.test('every unsafe method and kind of route is checked, and a GET is not', async (t) => {
      const browser = await signedIn()
      for (const method of ['PUT', 'PATCH', 'DELETE'] as const) {
        t.equal(await outcome(browser.send({ method, url: '/pay', headers: FOREIGN })), 'refused')
      }
      for (const url of ['/plain', '/public'])
        t.equal(await outcome(browser.post(url, {}, FOREIGN)), 'refused')
      t.equal(await outcome(browser.post('/pay', undefined, { ...FOREIGN, ...FORM })), 'refused')
      t.equal(
        await outcome(browser.post('/pay', 'a', { ...FOREIGN, 'content-type': 'text/plain' })),
        'refused',
      )
      t.equal(await outcome(browser.get('/me', { ...FOREIGN, upgrade: 'websocket' })), 'refused')
      t.equal(await outcome(browser.get('/me', FOREIGN)), 'ran')
      t.equal(await outcome(new Browser(app).post('/public', {}, FOREIGN)), 'ran')
    })

    t.test(
      'a token passes in the header, a form or a multipart form, and no other does',
      async (t) => {
        const browser = await signedIn()
        const ofGuest = await new Browser(app).token()
        const ofPhone = await (await signedIn()).token()
        const good = await browser.token()
        const sameBrowser = new Browser(app, {
          [`${COOKIE}.csrf`]: browser.cookies[`${COOKIE}.csrf`]!,
        })
        const beforeSignIn = await sameBrowser.token()
        await sameBrowser.post('/in', { claims: { sub: 'bob' } })
        const tokens = {
          good,
          ofGuest,
          ofPhone,
          beforeSignIn,
          ofBob: await sameBrowser.token(),
          cut: good.slice(0, -2),
          empty: '',
        }
        for (const [name, _csrf] of Object.entries(tokens)) {
          const parts = new FormData()
          parts.set('_csrf', _csrf)
          parts.set('file', new Blob(['text']))
          const seen = [
            await outcome(browser.post('/pay', {}, { 'x-csrf-token': _csrf })),
            await outcome(browser.submit('/form', { _csrf, sum: '5' }, {})),
            await outcome(browser.post('/plain', parts, {})),
          ]
          t.strictSame(seen, Array(3).fill(name === 'good' ? 'ran' : 'refused'), name)
        }
        t.equal(
          await outcome(browser.submit(`/form?_csrf=${good}`, { sum: 'not a number' }, {})),
          'refused',
        )
        t.equal((await browser.get('/token')).headers['cache-control'], 'no-store')
      },
    )

    t.test('a route can opt out, or insist on the token', async (t) => {
      const browser = await signedIn()
      t.equal(await outcome(browser.post('/exempt', {}, FOREIGN)), 'ran')
      t.equal(await outcome(browser.post('/insist', {})), 'refused')
      t.equal(await outcome(browser.submit('/insist', { _csrf: await browser.token() })), 'ran')
    })

    t.test('a sign-in is checked though nobody is signed in', async (t) => {
      const browser = new Browser(app)
      for (const headers of [
        FOREIGN,
        {},
        { 'x-csrf-token': await new Browser(app).token() },
      ] as Record<string, string>[]) {
        t.equal(await outcome(browser.post('/in', {}, headers)), 'refused')
      }
      t.strictSame(browser.cookies, {})
      await browser.submit('/in', { _csrf: await browser.token() }, {})
      t.equal(await browser.who(), 'ann')
    })

    t.test(
      "another site's form cannot sign a browser out, though it arrives with no cookie",
      async (t) => {
        const { statusCode, cookies } = await new Browser(app).submit('/out', {}, FOREIGN)
        t.strictSame([statusCode, cookies], [403, []])
        t.equal((await new Browser(app).post('/out')).statusCode, 204)
      },
    )

    t.test(
      'one token serves a handler that changes the user, and the next token is for the new one',
      async (t) => {
        const browser = await signedIn()
        const { body } = await browser.post(
          '/switch',
          {},
          { 'x-csrf-token': await browser.token() },
        )
        t.equal(await browser.who(), 'bob')
        t.equal(await outcome(browser.post('/pay', {}, { 'x-csrf-token': body })), 'ran')
      },
    )
  })
}

test('a bearer call is not checked, and a bad bearer token does not excuse a cookie', async (t) => {
  const { schemes, store } = KINDS['token cookies']()
  const { app, browser, ran } = await site(t, {
    schemes: { bearer: schemes.bearer, web: schemes.web },
    store,
  })
  const { accessToken } = await app.gatehouse.tokens.issue(ANN)
  await browser.post('/in')
  t.equal(
    (await browser.post('/pay', {}, { ...FOREIGN, authorization: 'Bearer bad' })).statusCode,
    403,
  )
  t.strictSame(ran, [])
  t.equal(
    (await browser.post('/pay', {}, { ...FOREIGN, authorization: `Bearer ${accessToken}` }))
      .statusCode,
    204,
  )
})

test('an unsafe method with no body cannot promise a token in a form', async (t) => {
  // The guard keeps one, two and three of its hooks on these.
  const routes = {
    '/cache/1': {},
    '/cache/2': { onRequest: async () => {} },
    '/cache/3': { preParsing: async () => {} },
  }
  const method: any = 'PURGE'
  const { browser, ran } = await site(t, KINDS['a ticket in the cookie'](), (app, ran) => {
    const handler = () => void ran.push('handler')
    app.addHttpMethod(method)
    for (const [url, hooks] of Object.entries(routes))
      app.endpoint({ method, url, authorize: true, handler, ...hooks })
  })
  await browser.post('/in', {})
  const token = await browser.token()
  for (const url of Object.keys(routes)) {
    const purge = async (headers, payload?) => {
      const { statusCode } = await browser.send({ method, url, headers, payload })
      return [statusCode, ran.splice(0).length]
    }
    t.same(await purge(OWN), [204, 1])
    t.same(await purge({ 'x-csrf-token': token }), [204, 1])
    t.same(await purge(FOREIGN), [403, 0])
    t.same(await purge({ ...FOREIGN, ...FORM }, `_csrf=${token}`), [403, 0])
  }
})
