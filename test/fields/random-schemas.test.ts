import t from 'tap'
import { anyOf, FromQuery, me, Restricted, role, Stage, where } from 'fastify-gatehouse'
import { as, buildApp } from '../support/app.js'
import { COMPOSITIONS, forgetRestrictions, STOPS } from './compositions.js'
import { LIBRARIES } from './libraries.js'

// Every value in a record is a number that occurs once, so a search of the text tells where it went.
// SEED and ROUNDS repeat or lengthen a run.

const SEED = Number(process.env.SEED ?? 1)
const ROUNDS = Number(process.env.ROUNDS ?? 30)
const RULE = { read: anyOf(role('finance'), where({ owner: me.id })), write: role('finance') }
const MINE = 1
const THEIRS = 2

function randomFrom(seed) {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** Gives a schema, and a function that makes a value of it and notes who may see each number. */
function generator(lib, app, random) {
  let last = 700_000
  let properties = 0
  const pick = (list) => list[random(list.length)]
  const number = () => ({
    schema: lib.number(),
    make(notes, { hidden, restricted }) {
      notes.push({ number: ++last, hidden, restricted })
      return last
    },
  })

  function property(depth) {
    let inner = depth > 0 && random(2) ? container(depth - 1) : number()
    const wrap = (change) => {
      inner = { ...inner, schema: change(inner.schema) }
    }
    const isRestricted = random(2) === 0
    if (random(6) === 0) wrap(lib.nullable)
    if (isRestricted) wrap((schema) => Restricted(schema, RULE))
    if (random(6) === 0) wrap(lib.nullable)
    if (random(25) === 0) wrap(lib.transform)
    return { ...inner, isRestricted, name: `someField${properties++}` }
  }

  function object(depth, more = {}) {
    const parts = Array.from({ length: 1 + random(3) }, () => property(depth))
    const names = parts.map(({ name }) => name)
    const declared = Object.fromEntries(parts.map(({ name, schema }) => [name, schema]))
    let schema = lib.object({ ...declared, ...more, spare: lib.number() }, [...names, 'spare'])
    schema = pick([
      () => schema,
      () => lib.omit(schema, ['spare']),
      () => lib.pick(schema, [...names, ...Object.keys(more)]),
      () => ('kind' in more ? schema : lib.partial(schema)),
    ])()
    const make = (notes, at, owner = pick([MINE, THEIRS])) => {
      const value: any = at.isResult ? { owner: String(owner) } : {}
      for (const { name, isRestricted, make } of parts) {
        if (isRestricted && at.omitsRestricted) continue
        value[at.spell(name)] = make(notes, {
          ...at,
          restricted: at.restricted || isRestricted,
          hidden: at.hidden || (isRestricted && owner === THEIRS),
        })
      }
      return value
    }
    return { schema, make }
  }

  function joined(join, depth) {
    const [a, b] = [object(depth), object(depth)]
    const make = (notes, at, owner = pick([MINE, THEIRS])) => ({
      ...a.make(notes, at, owner),
      ...b.make(notes, at, owner),
    })
    return { schema: join(a.schema, b.schema), make }
  }

  function tagged(depth) {
    const members = ['a', 'b'].map((kind) => ({
      kind,
      ...object(depth, { kind: lib.literal(kind) }),
    }))
    const make = (notes, at) => {
      const { kind, make } = pick(members)
      return { kind, ...make(notes, at) }
    }
    return { schema: lib.union(members[0].schema, members[1].schema), make }
  }

  function tree() {
    const secret = number()
    const schema = lib.recursive((self) =>
      lib.object({ secret: Restricted(secret.schema, RULE), next: self }, ['secret', 'next']),
    )
    const make = (notes, at, left = 2) => {
      const owner = pick([MINE, THEIRS])
      const hidden = at.hidden || owner === THEIRS
      return {
        ...(at.isResult && { owner: String(owner) }),
        ...(!at.omitsRestricted && { secret: secret.make(notes, { hidden, restricted: true }) }),
        ...(left > 0 && { next: make(notes, at, left - 1) }),
        // A form cannot spell an object with nothing in it.
        ...(!at.isResult && { pad: 1 }),
      }
    }
    return { schema, make }
  }

  function around(wrap, hold, depth) {
    const inner = object(depth)
    return { schema: wrap(inner.schema), make: (notes, at) => hold(() => inner.make(notes, at)) }
  }

  function record(depth) {
    const makers = [
      () => object(depth),
      () => tagged(depth),
      () => joined(lib.intersect, depth),
      () => joined(lib.composite, depth),
      lib.recursive && tree,
      lib.shared &&
        (() =>
          around(
            (schema) => lib.shared(app, schema),
            (one) => one(),
            0,
          )),
      random(4) === 0 && (() => around(lib.transform, (one) => one(), depth)),
    ]
    return pick(makers.filter(Boolean))()
  }

  function container(depth) {
    return pick([
      () => record(depth),
      () => around(lib.array, (one) => [one(), one(), one()], depth),
      () => around(lib.record, (one) => ({ x: one(), y: one() }), depth),
    ])()
  }

  /** An object that the library makes by merging, replacing or omitting a restricted property. */
  function composed(compose) {
    const inner = random(2) ? number() : container(0)
    const isWrapped = random(3) > 0
    const [name, key] = [`someField${properties++}`, `someField${properties++}`]
    // The restriction is on the property that is merged, or on one within it.
    const [secret, plain] = [Restricted(inner.schema, RULE), inner.schema].map((schema) =>
      isWrapped ? schema : lib.array(lib.object({ [key]: schema })),
    )
    const make = (notes, at) => {
      const owner = pick([MINE, THEIRS])
      const held = inner.make(notes, { ...at, restricted: true, hidden: owner === THEIRS })
      const own = at.isResult ? { owner: String(owner) } : {}
      return { ...own, [name]: isWrapped ? held : [{ ...own, [key]: held }] }
    }
    return { base: lib.object({ [name]: secret }), build: () => compose(name, secret, plain), make }
  }

  return { record, composed }
}

function flatten(value, name = '') {
  if (typeof value !== 'object') return [[name, String(value)]]
  return Object.entries(value).flatMap(([key, one]) => flatten(one, name ? `${name}[${key}]` : key))
}

const SENDERS = {
  json: (payload) => ({ payload }),
  form: (value) => ({
    payload: new URLSearchParams(flatten(value)).toString(),
    type: 'application/x-www-form-urlencoded',
  }),
  multipart: (value) => ({
    payload: `${flatten(value, 'data')
      .map(
        ([name, text]) =>
          `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`,
      )
      .join('')}--b--\r\n`,
    type: 'multipart/form-data; boundary=b',
  }),
  query: (value) => ({ query: `?${new URLSearchParams(flatten(value, 'body')).toString()}` }),
}

const WAYS = {
  returned: (result) => ({ handler: () => result }),
  'sent by hand': (result) => ({ handler: (_input, ctx) => ctx.reply.send(result) }),
  replaced: (result) => ({
    handler: () => undefined,
    use: {
      stage: Stage.PostHandler,
      middleware(ctx, next) {
        ctx.result = result
        return next()
      },
    },
  }),
  streamed: (result) => ({
    async *handler() {
      yield result
    },
  }),
}

const clerk = as({ sub: String(MINE) })
const finance = as({ sub: '9', roles: ['finance'] })
const LOSES = /loses|is lost|lets it through/

for (const [library, lib] of Object.entries(LIBRARIES)) {
  t.test(
    `${library}: a restricted value reaches only those who may read or write it`,
    async (t) => {
      const { app } = await buildApp(t)
      const checks: (() => Promise<void>)[] = []
      const faults: string[] = []
      const seen = { hidden: 0, refused: 0, accepted: 0, stopped: 0 }
      const declares = (options) => {
        try {
          app.endpoint({ authorize: true, ...options })
          return true
        } catch (error: any) {
          if (!LOSES.test(error.message)) throw error
          seen.stopped++
          return false
        }
      }

      for (let round = 0; round < ROUNDS; round++) {
        const random = randomFrom(SEED * 100_003 + round * 7919)
        const { schema, make } = generator(lib, app, random).record(2)
        const naming = random(2) ? 'snake_case' : undefined
        const url = `/${round}`
        const fault = (text) => faults.push(`round ${round}: ${text}`)

        const notes: any[] = []
        const result = make(notes, { isResult: true, spell: (name) => name })
        const before = JSON.stringify(result)
        const way: any = Object.values(WAYS)[round % 4](result)
        if (declares({ method: 'GET', url, naming, output: lib.finish(schema), ...way })) {
          checks.push(async () => {
            for (const headers of [clerk, finance]) {
              const { body } = await app.inject({ url, headers })
              for (const { number, hidden } of notes) {
                const isShown = !hidden || headers === finance
                if (!isShown) seen.hidden++
                if (body.includes(number) !== isShown) fault(`${number}, shown ${isShown}: ${body}`)
              }
            }
            if (JSON.stringify(result) !== before) fault('the result was changed')
          })
        }

        const sender = Object.keys(SENDERS)[random(4)]
        let body = sender === 'query' ? FromQuery(schema) : schema
        // Only a body that can hold a file takes multipart.
        if (sender === 'multipart') body = lib.object({ data: schema, file: lib.file() }, ['file'])
        const input = lib.finish(lib.object({ body }))
        let received
        const handler = (given) => {
          received = JSON.stringify(given)
        }
        if (!declares({ method: 'PUT', url, naming, input, handler })) continue
        const spell = (name) => (naming ? name.replace('someField', 'some_field') : name)
        for (const [headers, omitsRestricted] of [
          [clerk, false],
          [clerk, true],
          [finance, false],
        ] as any) {
          checks.push(async () => {
            const sent: any[] = []
            const value = { pad: 1, ...make(sent, { spell, omitsRestricted }) }
            const { payload, type, query = '' } = SENDERS[sender](value)
            received = undefined
            const { statusCode, body } = await app.inject({
              method: 'PUT',
              url: url + query,
              payload,
              headers: { ...headers, ...(type && { 'content-type': type }) },
            })
            const isRefused = headers === clerk && sent.some(({ restricted }) => restricted)
            seen[isRefused ? 'refused' : 'accepted']++
            const isRight = isRefused
              ? statusCode === 403 && received === undefined
              : statusCode === 204 && sent.every(({ number }) => received.includes(number))
            if (!isRight)
              fault(`${sender}, refused ${isRefused}: ${statusCode} ${body} ${received}`)
          })
        }
      }

      for (const check of checks) await check()
      t.same(faults.slice(0, 3), [], `seed ${SEED}`)
      t.ok(seen.hidden > ROUNDS / 2 && seen.refused > ROUNDS / 3, JSON.stringify(seen))
      t.ok(seen.accepted > ROUNDS && seen.stopped < ROUNDS, 'most schemas start and take writes')
    },
  )
}

for (const [library, lib] of Object.entries(LIBRARIES)) {
  t.test(
    `${library}: whatever a library merges or omits, the start stops or nothing leaks`,
    async (t) => {
      const compositions = Object.entries(COMPOSITIONS[library])
      const leaks: string[] = []
      const seen = { stopped: 0, guarded: 0 }

      async function attempt(round, direction) {
        forgetRestrictions()
        const random = randomFrom(SEED * 100_003 + round * 7919)
        const [how, compose] = compositions[round % compositions.length]
        const { app } = await buildApp(t)
        const { base, build, make } = generator(lib, app, random).composed(compose)
        const notes: any[] = []
        const isRead = direction === 'read'
        const value = { doc: make(notes, { isResult: isRead, spell: (name) => name }) }
        const route = { method: 'PUT', url: '/', authorize: true }
        let received = ''
        try {
          if (random(2))
            app.endpoint({ ...route, url: '/base', output: lib.finish(base), handler() {} })
          const schema = lib.object({ doc: build() })
          const input = lib.finish(lib.object({ body: schema }))
          const take = (given) => {
            received = JSON.stringify(given)
          }
          if (isRead) app.endpoint({ ...route, output: lib.finish(schema), handler: () => value })
          else app.endpoint({ ...route, input, handler: take })
          await app.ready()
        } catch (error: any) {
          if (!STOPS.test(error.message)) throw error
          seen.stopped++
          return
        }
        const passed = async (headers) => {
          const { body } = await app.inject({ method: 'PUT', url: '/', payload: value, headers })
          return notes.filter(({ number }) => (isRead ? body : received).includes(number))
        }
        if ((await passed(clerk)).some(({ hidden }) => hidden || !isRead))
          leaks.push(`round ${round}, ${direction}: ${how}`)
        if ((await passed(finance)).length === notes.length) seen.guarded++
      }

      const rounds = Math.max(ROUNDS, compositions.length)
      for (let round = 0; round < rounds; round++)
        for (const direction of ['read', 'write']) await attempt(round, direction)
      forgetRestrictions()
      t.same(leaks, [], `seed ${SEED}`)
      t.ok(seen.stopped > 0 && seen.guarded > rounds / 5, JSON.stringify(seen))
    },
  )
}
