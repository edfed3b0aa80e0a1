import {
  allOf,
  assertion,
  claim,
  createAuthorizer,
  createPrincipal,
  definePolicies,
  defineResources,
  deny,
  anyOf,
  input,
  not,
  now,
  rolesWith,
  type Policy,
  type PolicyRef,
  type RecordOf,
} from 'fastify-gatehouse/policy'
import {
  handle,
  me,
  permission,
  requirement,
  role,
  scope,
  toSql,
  where,
  type Filter,
} from 'fastify-gatehouse/policy'

interface Order {
  ownerId: number
  state: 'open' | 'closed'
  due: Date | null
  paid: boolean
  tags: string[]
  note?: string
}

where<Order>({
  ownerId: me.id,
  state: { in: ['open'] },
  due: { lt: new Date(), ne: null },
  tags: { contains: 'a' },
})
where<Order>({ note: 'a', paid: true, state: { in: me.claim('states') } })
where({ anything: 1, other: { gte: 2n, contains: me.id } })
// @ts-expect-error -- no such field
where<Order>({ owner: me.id })
// @ts-expect-error -- not one of the field's values
where<Order>({ state: 'opened' })
// @ts-expect-error -- the field is never null
where<Order>({ ownerId: null })
// @ts-expect-error -- a date compares with a date
where<Order>({ due: { lt: 5 } })
// @ts-expect-error -- booleans have no order
where<Order>({ paid: { gt: false } })
// @ts-expect-error -- contains is for arrays
where<Order>({ note: { contains: 'a' } })
// @ts-expect-error -- the wrong type of element
where<Order>({ tags: { contains: 1 } })
// @ts-expect-error -- no such operator
where<Order>({ ownerId: { like: 1 } })

// @ts-expect-error -- one permission only
permission('a', 'b')
// @ts-expect-error -- a builder is not a policy
allOf(role)
// @ts-expect-error -- nor is a look-alike
allOf({ kind: 'authenticated' })

// The builders' parameters and a PolicyRef stand for each other.
declare const members: [...Parameters<typeof not>, ...Parameters<typeof allOf | typeof anyOf>]
members satisfies PolicyRef[]
const wrapped: typeof anyOf = (...given: PolicyRef[]) => anyOf(role('admin'), ...given)
wrapped('orders.edit')
export const withAdmin: typeof allOf = (...given) => allOf('orders.edit', role('admin'), ...given)

const policies = definePolicies({ orders: { edit: role('a'), view: 'orders.edit' } })
policies.orders.view.name satisfies string
// @ts-expect-error -- no such policy
void policies.orders.edti

const minimumAge = requirement<{ years: number }>('minimumAge')
const isOwner = requirement<void, Order, { id: number }>('isOwner', { resource: true })
isOwner()
// @ts-expect-error -- the wrong parameters
minimumAge({ years: '21' })
handle(minimumAge, (_, { years }) => Promise.resolve(years > 1 || deny('Too young.')))
handle(isOwner, ({ resource, input }) => resource.ownerId === input.id)
handle(role, (_, { roles }) => roles.includes('a'))
handle(permission, ({ user }, { permission }) => user.hasPermission(permission))
handle(scope, (_, { scope }) => scope.startsWith('a'))
handle(claim, (_, { values }) => values.length > 0)
// @ts-expect-error -- the parameters of another kind
handle(scope, (_, { permission }) => permission === 'a')
// @ts-expect-error -- a truthy value is no result
handle(minimumAge, () => 'yes')
// @ts-expect-error -- groups have no handlers
handle(allOf, () => true)

assertion<Order>('is paid', ({ resource }) => resource.paid, { resource: true })
// @ts-expect-error -- a truthy value is no result
assertion('has an id', ({ user }) => user.id)

const user = createPrincipal({ sub: '7' })
createAuthorizer({ policies }).can(user, policies.orders.edit) satisfies boolean
// @ts-expect-error -- a principal is immutable
user.id = '8'

declare const filter: Filter
toSql(filter, { dialect: 'mysql', columns: { a: 'text[]', b: { name: 'o.b', type: 'uuid' } } })
// @ts-expect-error -- no such type
toSql(filter, { dialect: 'mysql', columns: { a: 'varchar' } })
// @ts-expect-error -- the filter was not awaited
toSql(Promise.resolve(filter), { dialect: 'mysql', columns: {} })

const { doc, folder, share } = defineResources({
  doc: {
    table: 'docs',
    columns: {
      id: 'integer',
      orgId: { name: 'org_id', type: 'uuid' },
      folderId: 'integer',
      budget: 'decimal',
      tags: 'text[]',
    },
    relations: {
      folder: { one: 'folder', by: 'folderId' },
      shares: { many: 'share', by: 'docId', where: { until: { ne: null } } },
      links: { many: 'doc', through: { table: 'links', from: 'from_id', to: 'to_id' } },
    },
  },
  folder: {
    table: 'folders',
    columns: { id: 'integer', ownerId: 'text', parentId: 'integer' },
    relations: { parent: { one: 'folder', by: 'parentId' } },
  },
  share: { columns: { docId: 'integer', userId: 'text', until: 'timestamp' } },
})
type Doc = RecordOf<typeof doc>
type Folder = RecordOf<typeof folder>

const ownFolder = folder.where({ ownerId: me.id })
const read = anyOf(
  role('admin'),
  'a.name',
  doc.inTenant('orgId', permission('docs:read')),
  doc.inTenant(input('orgId'), role('admin')),
  doc.some(
    'shares',
    share.where({ userId: { in: rolesWith('a') }, until: { gt: now.plus('1d') } }),
  ),
  doc.every('shares', role('admin')),
  doc.along('links', doc.where({ budget: { lte: '500.00', gt: 0 }, tags: { overlaps: ['a'] } })),
  not(doc.via('folder', folder.along('parent', allOf(ownFolder, where({ a: 1 }))))),
)
read satisfies Policy<Doc>
read satisfies Policy
role('admin') satisfies Policy<Doc>
createAuthorizer({ policies: { read } }).can(user, read, {})
toSql(filter, { dialect: 'postgres', alias: 'd' }).values satisfies unknown[]
toSql(filter, { dialect: 'postgres', placeholders: 'named' }).values satisfies Record<
  string,
  unknown
>

// An application's own type for the record serves too.
interface DocRow {
  id: number
  orgId: string
  folderId: number | null
  budget: string
  tags: string[]
  title: string
}
read satisfies Policy<DocRow>

// @ts-expect-error -- a group keeps the resource of its members
read satisfies Policy<Folder>
// @ts-expect-error -- so does a named policy
definePolicies({ docs: { read } }).docs.read satisfies Policy<Folder>
// @ts-expect-error -- two resources in one group
anyOf(role('admin'), read, ownFolder)
export const orAdmin = <Given extends Policy>(policy: Given) => anyOf(policy, role('admin'))
export const orOwner = <Row>(policy: Policy<Row>): Policy<Row> => anyOf(policy, role('owner'))
// @ts-expect-error -- also through not
allOf(not(ownFolder), read)
// @ts-expect-error -- no such field
doc.where({ ownerId: me.id })
// @ts-expect-error -- an integer column takes no text
doc.where({ id: 'seven' })
// @ts-expect-error -- a decimal column takes only numerals
doc.where({ budget: { lt: 'lots' } })
// @ts-expect-error -- a uuid has no order
doc.where({ orgId: { lt: 'a' } })
// @ts-expect-error -- now is no integer
doc.where({ id: { gt: now } })
// @ts-expect-error -- contains is for arrays
folder.where({ ownerId: { contains: 'a' } })
// @ts-expect-error -- startsWith is for text
doc.where({ id: { startsWith: '1' } })
// @ts-expect-error -- rolesWith is a list
folder.where({ ownerId: rolesWith('a') })
// @ts-expect-error -- no such relation
doc.via('foldr', ownFolder)
// @ts-expect-error -- via takes a one relation
doc.via('shares', role('a'))
// @ts-expect-error -- some takes a many relation
doc.some('folder', ownFolder)
// @ts-expect-error -- along takes a relation to the same resource
doc.along('folder', role('a'))
// @ts-expect-error -- a policy about another resource than the relation's
doc.some('shares', ownFolder)
// @ts-expect-error -- no such field
doc.inTenant('org', role('a'))

// @ts-expect-error -- no such type
defineResources({ a: { columns: { id: 'int' } } })
// @ts-expect-error -- no such resource
defineResources({ a: { columns: { id: 'text' }, relations: { b: { one: 'b', by: 'id' } } } })
// @ts-expect-error -- no such field
defineResources({ a: { columns: { id: 'text' }, relations: { b: { one: 'a', by: 'bId' } } } })
// @ts-expect-error -- no such key
defineResources({ a: { key: 'uid', columns: { id: 'text' } } })

interface Customer {
  name: string
  address: { city: string }
}
where<Customer>({ 'address.city': 'Oslo', name: { startsWith: input('prefix') } })
where<Order>({ due: { lt: now }, tags: { overlaps: me.claim('tags') } })
// @ts-expect-error -- only an object has nested fields
where<Customer>({ 'name.length': 1 })
// @ts-expect-error -- now is no number
where<Order>({ ownerId: { lt: now } })
