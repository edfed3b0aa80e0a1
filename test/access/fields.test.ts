import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import t from 'tap'
import {
  anyOf,
  defineResources,
  me,
  not,
  permission,
  Restricted,
  role,
  Unrestricted,
  where,
} from 'fastify-gatehouse'
import { z } from 'zod'
import { build, diff, run, save, snapshotOf } from '../cli/run.js'
import { SEED, subsets, trees } from './brute-force.js'

const [finance, clerk] = [role('finance'), role('clerk')]
const Money = (rules?) => (rules ? Restricted(Type.Number(), rules) : Type.Number())
const Person = (rules?, more = {}) =>
  Type.Object({ name: Type.String(), salary: Money(rules), ...more })

const application = (endpoint, options = {}) =>
  build(
    (app: any) =>
      app.endpoint({
        method: 'GET',
        url: '/people',
        authorize: role('clerk', 'finance'),
        handler: () => [],
        ...endpoint,
      }),
    options,
  )

async function change(before, after, options: object[] = []) {
  const { of } = await diff(
    await application(before, options[0]),
    await application(after, options[1]),
  )
  return of('/people', after.method)
}
const output = (schema) => ({ output: Type.Array(schema) })
const restricted = output(Person({ read: finance }))
const patch = (body, more = {}) => ({ method: 'PATCH', input: Type.Object({ body }), ...more })

t.test('a wider or lifted field rule is wider, and names who gains', async (t) => {
  const gain = ['wider', 'role clerk can now read salary of GET /people']
  t.same(await change(restricted, output(Person({ read: anyOf(finance, clerk) }))), gain)
  t.same(await change(restricted, output(Person())), gain)
  t.same(await change(restricted, output(Person({ write: finance }))), gain)
  t.same(
    await change(restricted, restricted, [
      { roles: { finance: {}, clerk: {} } },
      { roles: { finance: {}, clerk: { inherits: ['finance'] } } },
    ]),
    gain,
  )

  const saved = [save(await application(restricted)), save(await application(output(Person())))]
  t.match(await run('diff', ...saved), { code: 1, stdout: gain[1] }, 'between two saved snapshots')
})

t.test('a field rule that is the same or narrower passes', async (t) => {
  t.same(await change(restricted, { output: { 200: restricted.output } }), ['same'])
  t.same(await change(output(Person({ read: anyOf(finance, clerk) })), restricted), [
    'narrower',
    'role clerk can no longer read salary of GET /people',
  ])
  t.same(await change(output(Person()), restricted), [
    'narrower',
    'salary now has a rule on who may read it',
  ])
  const inZod = z.array(
    z.object({ name: z.string(), salary: Restricted(z.number(), { read: finance }) }),
  )
  t.same(await change(restricted, { output: inZod }), ['same'])
})

t.test('a restricted field may be removed, but not renamed or sent unfiltered', async (t) => {
  const named = (more) => output(Type.Object({ name: Type.String(), ...more }))
  t.same(await change(restricted, named({})), ['same'])
  t.same(await change(restricted, named({ pay: Money() })), [
    'possibly wider',
    'the restricted field salary may now travel without its rule, as pay',
  ])
  t.equal((await change(restricted, named({ pay: Money({ read: finance }) })))[0], 'narrower')
  for (const unfiltered of [
    {},
    output(Type.Unknown()),
    output(Type.Record(Type.String(), Type.Number())),
  ]) {
    t.equal((await change(restricted, unfiltered))[0], 'wider')
  }
  const open = (properties) =>
    output(Unrestricted(Type.Object(properties, { additionalProperties: Type.Number() })))
  t.equal((await change(open({ salary: Money({ read: finance }) }), open({})))[0], 'wider')
  const nested = output(Person({ read: finance }, { manager: Person() }))
  t.match(await change(restricted, nested), ['possibly wider', /as manager.salary$/])
})

t.test("between saved snapshots, a route's last restricted field may be removed", async (t) => {
  const release = async (schema, elsewhere) => {
    const app = await build((app: any) => {
      const route = { method: 'GET', authorize: clerk, handler: () => [] }
      app.endpoint({ ...route, url: '/people', ...output(schema) })
      if (elsewhere) app.endpoint({ ...route, url: '/staff', ...restricted })
    })
    return save(app)
  }
  const compare = async (later, elsewhere) =>
    run(
      'diff',
      await release(Person({ read: finance }), elsewhere),
      await release(later, elsewhere),
    )
  const nameOnly = Type.Object({ name: Type.String() })
  t.match(await compare(nameOnly, true), { code: 0 })
  t.match(await compare(Person(), true), { code: 1, stdout: 'can now read salary' })
  t.match(await compare(nameOnly, false), {
    code: 1,
    stdout: 'compare with the application itself',
  })
})

t.test("the example of who gains a field also meets the route's rule", async (t) => {
  const route = { authorize: where({ orgId: me.claim('org') }), load: () => ({}) }
  const [open, closed] = [output(Person()), restricted].map((one) => ({ ...route, ...one }))
  t.match(await change(closed, open), [
    'wider',
    /claim org .* can now read salary .* whose orgId is/,
  ])
  const wide = { ...route, ...output(Person({ read: anyOf(finance, clerk) })) }
  t.match(await change(wide, closed), [
    'narrower',
    /role clerk and claim org .* can no longer read/,
  ])
})

t.test('each member of a union, and each status, has rules of its own', async (t) => {
  const member = (kind, rules?) => Person(rules, { kind: Type.Literal(kind) })
  const union = (rules?) => output(Type.Union([member('a', { read: finance }), member('b', rules)]))
  t.equal((await change(union({ read: finance }), union()))[0], 'wider')
  const byStatus = (rules?) => ({ output: { 200: Person({ read: finance }), 409: Person(rules) } })
  t.same(await change(byStatus({ read: finance }), byStatus()), [
    'wider',
    'role clerk can now read salary (409) of GET /people',
  ])
})

t.test('a rule that moves to the object around its field admits nobody new', async (t) => {
  const inside = output(Type.Object({ pay: Person({ read: finance }) }))
  const around = output(Type.Object({ pay: Restricted(Person(), { read: finance }) }))
  t.equal((await change(inside, around))[0], 'narrower')
  t.match(await change(around, inside), ['wider', 'role clerk can now read pay of GET /people'])
})

t.test("a field's record is not the route's", async (t) => {
  const own = where({ ownerId: me.id })
  const route = { authorize: own, load: () => ({}) }
  t.equal(
    (
      await change(
        { ...route, ...output(Person({ read: own })) },
        { ...route, ...output(Person()) },
      )
    )[0],
    'wider',
  )

  const rule = (name: string) => {
    const { person } = defineResources({ person: { columns: { userId: { name, type: 'text' } } } })
    return output(Person({ read: person.where({ userId: me.id }) }))
  }
  t.match(await change(rule('user_id'), rule('boss_id')), [
    'possibly wider',
    /the column "userId" of person changed/,
  ])
})

t.test('who may write a field counts, in the body and in the query', async (t) => {
  t.same(
    await change(
      patch(Person({ read: finance })),
      patch(Person({ read: finance, write: anyOf(finance, clerk) })),
    ),
    ['wider', 'role clerk can now write salary of PATCH /people'],
  )
  const query = (rules?) => ({ input: Type.Object({ above: Type.Optional(Money(rules)) }) })
  t.same(await change(query({ write: finance }), query()), [
    'wider',
    'role clerk can now write above (query) of GET /people',
  ])
})

const ofOrg = { authorize: where({ orgId: me.claim('org') }), load: () => ({}) }
const Move = Type.Object({ orgId: Type.Integer() })

t.test('lifting "changes" is wider, and adding it is narrower', async (t) => {
  t.capture(process, 'emitWarning')
  const checked = patch(Move, { ...ofOrg, changes: ({ body }) => body })
  t.match(await change(checked, patch(Move, ofOrg)), ['wider', /"changes" is gone/])
  t.equal((await change(patch(Move, ofOrg), checked))[0], 'narrower')
})

t.test('the table shows field rules, "changes" and unchecked writes in every format', async (t) => {
  t.capture(process, 'emitWarning')
  const app = await build((app: any) => {
    const schema = Person({ read: finance, write: role('boss') })
    app.endpoint({
      ...patch(schema, ofOrg),
      url: '/a',
      output: schema,
      changes: () => ({}),
      handler() {},
    })
    app.endpoint({ ...patch(Move, ofOrg), url: '/b', handler() {} })
  })
  const text = (await run('routes', save(app))).stdout
  t.match(
    text,
    /^ +write +salary: role boss\n +read +salary: role finance\n +changes +the rule also/m,
  )
  t.match(text, /^PATCH \/b +UNCHECKED WRITES$/m)
  t.match(text, 'the body can set orgId, which the rule reads')
  const html = (await run('routes', save(app), '--html')).stdout
  for (const part of ['<dt>read</dt> <dd>salary: role finance</dd>', 'Unchecked writes'])
    t.match(html, part)
  t.has(snapshotOf(app), {
    version: 2,
    routes: [
      {
        changes: true,
        fields: [
          { in: 'body', path: 'salary' },
          { in: 'response', status: '200', path: 'salary' },
        ],
      },
      { uncheckedWrites: ['orgId'] },
    ],
  })
})

t.test('the diff agrees with real responses about who sees a field', async (t) => {
  const leaf = fc.constantFrom(
    role('a'),
    role('b'),
    not(role('a')),
    permission('p'),
    where({ open: true }),
  )
  const rule = fc.option(trees(leaf, 1), { nil: undefined })
  const cases = fc.sample(fc.tuple(trees(leaf, 1), rule, rule), { seed: SEED, numRuns: 40 })
  const header = { authenticate: ({ headers }: any) => JSON.parse(headers.claims) }
  const rows = [true, false, undefined].map((open) => ({ name: 'n', salary: 1, open }))
  const release = (side: number) =>
    build(
      (app: any) => {
        for (const [index, [authorize, ...rules]] of cases.entries()) {
          const load = ({ row }) => rows[row]
          const input = Type.Object({ row: Type.Integer() })
          const schema = Person(rules[side] && { read: rules[side] })
          app.endpoint({
            method: 'GET',
            url: `/${index}`,
            input,
            authorize,
            load,
            ...output(schema),
            handler: () => rows,
          })
        }
      },
      { schemes: { header }, roles: { b: { permissions: ['p'] } } },
    )
  const apps = [await release(0), await release(1)] as const
  const { of } = await diff(...apps)
  const callers = subsets(['a', 'b']).flatMap((roles) => [{ roles }, { roles, permissions: ['p'] }])

  const missed: number[] = []
  let gains = 0
  for (const index of cases.keys()) {
    let gained = false
    for (const caller of callers) {
      for (const row of [0, 1]) {
        const request = { url: `/${index}?row=${row}`, headers: { claims: JSON.stringify(caller) } }
        const [before, after] = await Promise.all(
          apps.map(async (app) => (await app.inject(request)).json()),
        )
        gained ||=
          Array.isArray(after) && after.some(({ salary }, at) => salary && !before[at].salary)
      }
    }
    gains += Number(gained)
    if (gained && of(`/${index}`)[0] !== 'wider') missed.push(index)
  }
  t.same(missed, [])
  t.ok(gains > 5 && gains < 35, `both outcomes are common: ${gains}`)
})
