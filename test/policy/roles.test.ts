import {
  allOf,
  anonymous,
  anyOf,
  claim,
  createAuthorizer,
  createPrincipal,
  not,
  outranks,
  permission,
  role,
  rolesWith,
  scope,
  where,
} from 'fastify-gatehouse/policy'
import { test } from 'tap'

const roles = {
  owner: { inherits: ['admin', 'viewer'] },
  admin: { inherits: ['editor'], permissions: ['manage'], priority: 100 },
  editor: { inherits: ['viewer'], permissions: ['write'], priority: 10 },
  viewer: { permissions: ['read'] },
  banned: { priority: -1 },
}
const authorizer = createAuthorizer({ roles })
const holding = (...names: string[]) => createPrincipal({ roles: names })

test('a role has the roles and permissions that it inherits, and the user keeps their own', async (t) => {
  const user = createPrincipal({ roles: ['editor', 'undeclared'], permissions: ['extra'] })
  const can = (policy: any) => authorizer.can(user, policy)
  t.strictSame(
    ['viewer', 'editor', 'undeclared', 'admin'].map((name) => can(role(name))),
    [true, true, true, false],
  )
  t.strictSame(
    ['read', 'write', 'extra', 'manage'].map((name) => can(permission(name))),
    [true, true, true, false],
  )
  t.equal(authorizer.can(holding('editor', 'undeclared'), permission('extra')), false)
  t.strictSame(user.roles, ['editor', 'undeclared'])
})

test("one authorizer's grants never reach another", async (t) => {
  const user = holding('admin')
  const other = createAuthorizer()
  const answers = [authorizer, other, authorizer, other].map(({ can }) =>
    can(user, permission('read')),
  )
  t.strictSame(answers, [true, false, true, false])
})

test("one user's answer never reaches the next, whatever the two have in common", async (t) => {
  const sales = { roles: ['sales'], permissions: ['read'] }
  const cutShort = { permissions: ['read'], _claim_names: { roles: 'elsewhere' } }
  const users = [
    createPrincipal({ ...sales, scope: 'api', team: 'a' }),
    createPrincipal(sales),
    createPrincipal({ ...sales, permissions: [] }),
    createPrincipal({ ...sales, roles: [] }),
    createPrincipal(cutShort),
    createPrincipal({}),
    anonymous,
  ]
  const both = allOf(role('sales'), permission('read'))
  const allowedBy = [
    [both, [0, 1]],
    [anyOf(role('other', 'sales'), permission('read')), [0, 1, 2, 3, 4]],
    [not(not(both)), [0, 1]],
    [not(both), [2, 3, 5]],
    [allOf(permission('read'), not(role('sales'))), [3]],
    [allOf(both, scope('api')), [0]],
    [allOf(both, claim('team', 'a')), [0]],
  ] as const
  const { can } = createAuthorizer()
  for (const [policy, allowed] of allowedBy) {
    const expected = users.map((_user, index) => allowed.some((one) => one === index))
    for (const earlier of users) {
      const afterEarlier = (user) => [earlier, user].map((one) => can(one, policy))[1]
      t.strictSame(users.map(afterEarlier), expected, String(policy))
    }
  }
})

test('a group of roles and permissions is decided again after setRoles', async (t) => {
  const { can, setRoles } = createAuthorizer({ roles })
  const policy = allOf(role('viewer'), permission('write'))
  const user = holding('editor')
  t.equal(can(user, policy), true)
  setRoles({ editor: { permissions: ['write'] } })
  t.equal(can(user, policy), false)
  setRoles(roles)
  t.equal(can(user, policy), true)
})

test('an authorizer lists a frozen copy of its roles, each at least as high as those it inherits', async (t) => {
  t.strictSame(authorizer.roles.owner, {
    inherits: ['admin', 'viewer'],
    permissions: [],
    priority: 100,
  })
  t.strictSame(authorizer.roles.viewer, { inherits: [], permissions: ['read'], priority: 0 })
  for (const part of [
    authorizer.roles,
    authorizer.roles.admin,
    authorizer.roles.admin!.permissions,
  ])
    t.ok(Object.isFrozen(part))
  t.notOk(Object.isFrozen(roles.admin.permissions))
})

test('mistakes in roles are refused, by name', async (t) => {
  const make = (given: any) => () => createAuthorizer({ roles: given })
  const code = 'GATEHOUSE_INVALID_ROLES'
  const mistakes: [unknown, RegExp][] = [
    [{ a: { inherits: 'b' } }, /"a" needs an array of role names as "inherits"/],
    [{ a: { permissions: 'p' } }, /"a" needs an array of names as "permissions"/],
    [{ a: { permissions: [''] } }, /"permissions"/],
    [{ a: { priority: '1' } }, /"a" has "1" as "priority"/],
    [{ a: { priority: NaN } }, /has NaN as "priority"/],
    [{ a: { inherits: ['constructor'] } }, /inherits "constructor", which is not declared/],
    [{ editor: {}, a: { inherits: ['editr'] } }, /not declared\. Did you mean "editor"/],
    [{ a: { inherits: ['a'] } }, /cycle: a > a\./],
    [
      { a: { inherits: ['b'] }, b: { inherits: ['c'] }, c: { inherits: ['b'] } },
      /cycle: b > c > b/,
    ],
    [new Map(), /The roles are a Map/],
    [Promise.resolve({}), /The roles are a promise/],
  ]
  for (const [given, message] of mistakes) t.throws(make(given), { code, message })
  t.throws(make(['a']), { code })
  t.throws(make({ a: { inherit: [] } }), { code: 'GATEHOUSE_UNKNOWN_OPTION' })
  t.throws(make({ a: undefined }), { code: 'GATEHOUSE_INVALID_OPTION' })
})

test('a chain of 20,000 roles works, and so do more kinds of user than are remembered', async (t) => {
  const chain = Array.from({ length: 20_000 }, (_, at) => [
    `r${at}`,
    { inherits: at ? [`r${at - 1}`] : [] },
  ])
  t.equal(
    createAuthorizer({ roles: Object.fromEntries(chain.reverse()) }).can(
      holding('r19999'),
      role('r0'),
    ),
    true,
  )
  const users = Array.from({ length: 2500 }, (_, at) =>
    holding(`team${at}`, at % 2 ? 'editor' : 'viewer'),
  )
  t.ok(users.every((user, at) => authorizer.can(user, permission('write')) === (at % 2 === 1)))
})

test('outranks needs a rank above every role of the resource, and knows nothing of undeclared roles', async (t) => {
  const cases = [
    [['admin'], ['editor', 'viewer'], true],
    [['admin', 'ghost'], 'editor', true],
    [['viewer'], ['banned'], true],
    [['banned'], [], true],
    [['admin'], ['viewer', 'admin'], false],
    [['editor'], ['owner'], false],
    [['editor'], ['ghost', 'admin'], false],
    [['admin'], ['viewer', 'ghost'], 'unknown'],
    [['admin'], ['constructor'], 'unknown'],
    [['admin'], [['viewer']], 'unknown'],
    [['admin'], null, 'unknown'],
    [['admin'], undefined, 'unknown'],
    [['editor', 'ghost'], ['admin'], 'unknown'],
    [['ghost'], [], 'unknown'],
    [[], [], 'unknown'],
  ] as const
  for (const [held, theirs, expected] of cases) {
    const answers = [outranks(), not(outranks())].map((policy) =>
      authorizer.can(holding(...held), policy, { roles: theirs }),
    )
    t.strictSame(answers, [expected === true, expected === false], JSON.stringify([held, theirs]))
  }
  t.equal(
    authorizer.can(holding('admin'), outranks('rank'), { rank: 'viewer', roles: ['owner'] }),
    true,
  )
  t.equal(authorizer.can(anonymous, not(outranks()), { roles: ['admin'] }), false)
})

test('with orEqual, the same priority is enough', async (t) => {
  const policy = outranks('roles', { orEqual: true })
  const answers = (theirs: string) =>
    [policy, not(policy)].map((one) => authorizer.can(holding('editor'), one, { roles: [theirs] }))
  t.strictSame(answers('editor'), [true, false])
  t.strictSame(answers('admin'), [false, true])
  t.throws(() => outranks('roles', { orEquals: true } as any), { code: 'GATEHOUSE_UNKNOWN_OPTION' })
})

test('setRoles reaches policies and principals that are already in use', async (t) => {
  const changing = createAuthorizer({ roles })
  const user = holding('editor')
  const answers = () => [
    changing.can(user, write),
    changing.can(user, above, { roles: ['viewer'] }),
    changing.can(user, writer, { role: 'viewer' }),
  ]
  const write = permission('write')
  const above = outranks()
  const writer = where({ role: { in: rolesWith('write') } })
  t.strictSame(answers(), [true, true, false])
  changing.setRoles({ editor: {}, viewer: { permissions: ['write'], priority: 1 } })
  t.strictSame(answers(), [false, false, true])
  t.strictSame(Object.keys(changing.roles), ['editor', 'viewer'])

  for (const mistake of [{ editor: { inherits: ['ghost'] } }, undefined]) {
    t.throws(() => changing.setRoles(mistake as any), { code: 'GATEHOUSE_INVALID_ROLES' })
  }
  t.strictSame(answers(), [false, false, true])
})

test('rolesWith lists the roles that grant a permission, by inheritance too', async (t) => {
  const { condition } = await authorizer.filter(anonymous, where({ a: { in: rolesWith('write') } }))
  t.strictSame((condition as any).value.toSorted(), ['admin', 'editor', 'owner'])
  const nobody = await authorizer.filter(anonymous, where({ a: { in: rolesWith('fly') } }))
  t.equal(nobody.kind, 'none')
})

test("with wildcards a role's pattern grants what it covers, and a token's never does", async (t) => {
  const patterns = { root: { permissions: ['*'] }, writer: { permissions: ['docs:*'] } }
  const { can } = createAuthorizer({ roles: patterns, wildcards: true })
  const granted = (user: any) =>
    ['docs:read', 'docs:files:read', 'docs', 'docsets:read'].map((name) =>
      can(user, permission(name)),
    )
  t.strictSame(granted(holding('writer')), [true, true, false, false])
  t.strictSame(granted(holding('root')), [true, true, true, true])
  t.strictSame(granted(createPrincipal({ permissions: ['*', 'docs:*'] })), [
    false,
    false,
    false,
    false,
  ])
  t.ok(can(anonymous, where({ role: { in: rolesWith('docs:read') } }), { role: 'writer' }))
  t.throws(() => createAuthorizer({ roles: { a: { permissions: ['*:read'] } }, wildcards: true }), {
    code: 'GATEHOUSE_INVALID_ROLES',
    message: /"\*:read"\. A wildcard must be/,
  })
  t.throws(() => createAuthorizer({ wildcards: 'false' as any }), {
    code: 'GATEHOUSE_INVALID_OPTION',
  })
})

test('a pattern without wildcards, and a list written as one name, each warn once', async (t) => {
  const warnings = t.capture(process, 'emitWarning', () => {})
  const { can } = createAuthorizer({
    roles: { writer: { permissions: ['docs:*'] }, 'Sales, North': {} },
    policies: {
      a: role('a, b'),
      again: not(role('a, b')),
      b: scope('read write'),
      c: permission('read,write'),
      meant: role('Sales, North', 'CN=Sales,OU=Groups'),
    },
  })
  t.notOk(can(holding('writer'), permission('docs:read')))
  const lines = warnings().map(({ args }: any) => `${args[1].code} ${args[0]}`)
  t.equal(lines.length, 4)
  t.match(lines, [
    /^GATEHOUSE_WILDCARDS_OFF .*"writer".*"docs:\*".*wildcards: true/,
    /^GATEHOUSE_LIST_IN_NAME role\("a, b"\).*role\('a', 'b'\)/,
    /^GATEHOUSE_LIST_IN_NAME scope\("read write"\)/,
    /^GATEHOUSE_LIST_IN_NAME permission\("read,write"\)/,
  ])
})
