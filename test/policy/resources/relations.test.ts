import {
  allOf,
  anyOf,
  assertion,
  createAuthorizer,
  createPrincipal,
  me,
  not,
  outranks,
  role,
  where,
} from 'fastify-gatehouse/policy'
import { test } from 'tap'
import { Evaluation, PolicyRegistry, readsOf, withChanges } from '../internals.js'
import { doc, folder, inOwnFolder, ownsFolder, read, roles, share, shared } from './drive.js'

const { can, decide } = createAuthorizer({ roles })
const ann = createPrincipal({ sub: 'ann', memberships: { 5: 'reader' } })
function truth(policy: any, record: unknown) {
  if (can(ann, policy, record)) return true
  return can(ann, not(policy), record) ? false : 'unknown'
}
const own = doc.via('folder', folder.where({ ownerId: me.id }))

test('a one relation is unknown unless it is loaded and agrees with its key', async (t) => {
  const cases = [
    [{ folderId: 1, folder: { id: '1', ownerId: 'ann' } }, true],
    [{ folderId: 1, folder: { ownerId: 'ann' } }, true],
    [{ folderId: 1, folder: { id: 1, ownerId: 'bob' } }, false],
    [{ folderId: null }, false],
    [{ folderId: null, folder: null }, false],
    [{ folderId: 1 }, 'unknown'],
    [{ folderId: 1, folder: null }, 'unknown'],
    [{ folderId: 2, folder: { id: 1, ownerId: 'ann' } }, 'unknown'],
    [{ folderId: null, folder: { id: 1, ownerId: 'ann' } }, 'unknown'],
    [{ folderId: 1, folder: 1 }, 'unknown'],
    [{ folderId: 1, folder: Promise.resolve({}) }, 'unknown'],
    [{ folder: null }, 'unknown'],
    [undefined, 'unknown'],
  ]
  for (const [record, expected] of cases)
    t.equal(truth(own, record), expected, JSON.stringify(record))
})

test('a many relation that is not loaded is unknown, never empty', async (t) => {
  const mine = share.where({ userId: me.id })
  const [live, revoked] = [false, true].map((revoked) => ({ userId: 'ann', revoked }))
  const cases = [
    [[], false, true],
    [[live], true, true],
    [[live, { ...live, userId: 'bob' }], true, false],
    [[revoked], false, true],
    [[{ userId: 'ann' }], 'unknown', 'unknown'],
    [[{ ...live, docId: 2 }], 'unknown', 'unknown'],
    [[7], 'unknown', 'unknown'],
    [null, 'unknown', 'unknown'],
    [undefined, 'unknown', 'unknown'],
  ]
  for (const [shares, ...expected] of cases) {
    const answers = [doc.some, doc.every].map((builder) =>
      truth(builder('shares', mine), { id: 1, shares }),
    )
    t.strictSame(answers, expected, JSON.stringify(shares))
  }
})

test('a chain of 10,000 parents and a cycle both end', async (t) => {
  const chain = (top: object) => {
    let record: any = { id: 0, parentId: null, ...top }
    for (let id = 1; id <= 10_000; id++)
      record = { id, ownerId: 'bob', parentId: id - 1, parent: record }
    return record
  }
  t.equal(truth(ownsFolder, chain({ ownerId: 'ann' })), true)
  t.equal(truth(ownsFolder, chain({ ownerId: 'bob' })), false)
  t.equal(truth(ownsFolder, chain({ ownerId: 'bob', parentId: -1 })), 'unknown')

  // Each step gives a new object, as a lazy ORM's does.
  const cycle = (id: number): any => ({
    ...{ id, ownerId: 'bob', parentId: (id + 1) % 3 },
    get parent() {
      return cycle((id + 1) % 3)
    },
  })
  t.equal(truth(ownsFolder, cycle(0)), false)
})

test('code inside a relation is given the related record', async (t) => {
  const isRoot = assertion<any>('is a root', async ({ resource }) => resource.parentId === null, {
    resource: true,
  })
  const record = { folderId: 1, folder: { id: 1, parentId: null } }
  t.equal((await decide(ann, doc.via('folder', isRoot), record)).allowed, true)
})

test('without a database, decide names the relation that is not loaded', async (t) => {
  t.strictSame(
    (
      await decide(ann, read, {
        orgId: 6,
        folderId: 1,
        folder: { id: 1, ownerId: 'bob', parentId: 2 },
      })
    ).failed,
    [
      'in the tenant of its orgId (has the permission "docs:read")',
      `${String(shared)}: the relation "shares" of doc is not loaded, and "id" gives no key for it`,
      `${String(inOwnFolder)}: the relation "parent" of folder is not loaded. Load it, or set the "database" option`,
    ],
  )
  const named = createAuthorizer({
    policies: { mine: anyOf(role('a'), folder.where({ ownerId: me.id })) },
  })
  const record = { folderId: 1, folder: { id: 1, ownerId: 'ann' } }
  t.strictSame((await named.decide(ann, not(doc.via('folder', 'mine')), record)).failed, [
    `not (for its folder (has the role "a" or ownerId is the user's id))`,
  ])
})

const withDatabase = (query: any, more = {}) =>
  createAuthorizer({ roles, database: { dialect: 'postgres', query, ...more } })
const bare = { id: 1, orgId: 6, folderId: 2 }

test('no query is made where the user or what is loaded decides, nor ever by can', async (t) => {
  const { can, decide } = withDatabase(() => t.fail('It queried.'))
  const decisions = [
    await decide(ann, read, { ...bare, orgId: 5 }),
    await decide(ann, read, { ...bare, folder: { id: 2, ownerId: 'ann' } }),
    await decide(ann, read, { ...bare, folderId: null, shares: [] }),
    await decide(ann, allOf(read, role('admin')), bare),
    await decide(createPrincipal({}), read, bare),
  ]
  t.strictSame(
    decisions.map(({ allowed }) => allowed),
    [true, true, false, false, false],
  )
  t.equal(can(ann, read, bare), false)
})

test('once the database has refused, the explanation blames no relation', async (t) => {
  t.strictSame((await withDatabase(() => []).decide(ann, inOwnFolder, bare)).failed, [
    String(inOwnFolder),
  ])
})

test('a database that fails, hangs or gives no rows fails the decision, under not too', async (t) => {
  const notFound = Object.assign(new Error('Gone.'), { statusCode: 404 })
  const failing = [
    () => Promise.reject(notFound),
    () => {
      throw notFound
    },
    () => new Promise(() => {}),
  ]
  for (const policy of [inOwnFolder, not(inOwnFolder)]) {
    for (const query of failing) {
      await t.rejects(withDatabase(query, { timeout: 0.01 }).decide(ann, policy, bare), {
        status: 503,
      })
    }
    for (const rows of [
      undefined,
      { rows: [] },
      [[], []],
      [{}],
      [{ question: 0, item: null }],
      [{ question: 0, item: 1 }],
      [{ yes: 0 }],
    ]) {
      await t.rejects(withDatabase(() => rows).decide(ann, policy, bare), {
        message: /did not return the rows/,
      })
    }
  }
})

test('a wrong database option is refused at once', async (t) => {
  const query = () => []
  for (const database of [
    null,
    { query },
    { dialect: 'pg', query },
    { dialect: 'mysql' },
    { dialect: 'mysql', query, timeout: 0 },
  ]) {
    t.throws(() => createAuthorizer({ database } as any), { code: 'GATEHOUSE_INVALID_OPTION' })
  }
})

test('for many records, a policy about the user alone is decided once', async (t) => {
  let asked = 0
  const compiled = new PolicyRegistry().compile(
    assertion('a', async () => ++asked > 0),
    { place: 'A test' },
  )
  t.strictSame(
    [await compiled.testEach(new Evaluation(ann), [{}, {}, {}]), asked],
    [[true, true, true], 1],
  )
})

const reads = (policy: any) =>
  readsOf([new PolicyRegistry().compile(policy, { place: 'A test' }).root])

test("a policy reads its own fields and the keys of its relations, and not a related record's", async (t) => {
  t.strictSame(
    [...reads(anyOf(read, outranks(), where({ 'a.b': 1 }))).fields],
    ['orgId', 'id', 'folderId', 'roles', 'a.b'],
  )
  t.strictSame([...reads(ownsFolder).fields], ['parentId', 'ownerId'])
  t.strictSame(
    [read, assertion('a', () => true, { resource: true })].map((one) => reads(one).byCode),
    [false, true],
  )
})

test('in the record as it would be, a relation whose key changes is not loaded', async (t) => {
  const record = Object.freeze({ id: 1, folderId: 1, folder: { ownerId: 'ann' } })
  const after = (changes: object) => truth(own, withChanges(record, changes, reads(own)))
  t.strictSame(
    [
      { id: 2 },
      { folderId: '1' },
      { folderId: undefined },
      { folderId: 2 },
      { folderId: null },
    ].map(after),
    [true, true, true, 'unknown', false],
  )
  const forged = { folderId: 2, folder: { id: 2, ownerId: 'ann' } }
  t.strictSame(
    [after(forged), truth(own, withChanges(undefined, forged, reads(own)))],
    ['unknown', 'unknown'],
  )
})

test('an instance keeps its getters in the record as it would be, and a dotted change is nested', async (t) => {
  class Order {
    #owner = 'ann'
    state = 'open'
    address = { city: 'Oslo', zip: '1' }
    get ownerId() {
      return this.#owner
    }
    get isOpen() {
      return this.state === 'open'
    }
  }
  const order = new Order()
  const after: any = withChanges(order, { state: 'closed', 'address.city': 'Bergen' }, reads(own))
  t.strictSame(
    [after.ownerId, after.isOpen, after.address],
    ['ann', false, { city: 'Bergen', zip: '1' }],
  )
  t.strictSame([order.isOpen, order.address.city], [true, 'Oslo'])
})
