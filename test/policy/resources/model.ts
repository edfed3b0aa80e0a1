// Random resources, rows, users and policies, and a naive three-valued model of what they mean. It shares no code with lib/.
import fc from 'fast-check'
import * as p from 'fastify-gatehouse/policy'

const of = (...values: any[]) => fc.constantFrom<any>(...values)
const nullable = (values: fc.Arbitrary<any>) => fc.option(values, { freq: 5 })
const HOUR = 3_600_000

export const roles = {
  viewer: { permissions: ['read'] },
  editor: { inherits: ['viewer'], permissions: ['write'] },
}

/** Keys 1 to 8 have a row. Key 9 dangles. */
const ROWS = 8
export const KEYS: Record<string, (n: number) => any> = {
  integer: (n) => (n === 3 ? 2n ** 60n + 3n : n),
  text: (n) => `k'${n}`,
  uuid: (n) => `0a1b2c3d-0000-4000-8000-00000000000${n}`,
}

const thisHour = Math.floor(Date.now() / HOUR) * HOUR
const VALUES = {
  owner: of('ann', 'Ann', 'bob', 'a%', '7'),
  org: of(1, 2, 3),
  size: of(-1, 0, 7),
  price: of('-7.50', '-0.10', '0.00', '7.50', '100.00', '9007199254740993.01'),
  open: fc.boolean(),
  due: of(-48, 24, 72).map((hours) => new Date(thisHour + hours * HOUR)),
  day: of('2001-05-17', '2001-05-18', '2999-01-01'),
  role: of('viewer', 'editor', 'ghost'),
}
const TYPES: any = {
  owner: 'text',
  org: 'integer',
  size: 'integer',
  price: 'decimal',
  open: 'boolean',
  due: 'timestamp',
  day: 'date',
  role: 'text',
  tags: 'text[]',
}

// Both resources have the same fields. `up` holds a key of the same resource, and `link` one of the other.
const RELATIONS = {
  parent: { kind: 'one', isSelf: true, by: 'up' },
  children: { kind: 'many', isSelf: true, by: 'up' },
  peers: { kind: 'many', isSelf: true },
  partner: { kind: 'one', isSelf: false, by: 'link' },
  fans: { kind: 'many', isSelf: false, by: 'link' },
  friends: { kind: 'many', isSelf: false },
} as Record<string, { kind: string; isSelf: boolean; by?: string }>
const NAMES = ['a', 'b']
const targetOf = (name: string, relation: string) =>
  RELATIONS[relation]!.isSelf ? name : NAMES.find((other) => other !== name)!

export const world = (keyType: string) => {
  const key = fc.integer({ min: 1, max: ROWS + 1 }).map(KEYS[keyType]!)
  const row = fc.record({
    ...Object.fromEntries(Object.entries(VALUES).map(([field, one]) => [field, nullable(one)])),
    tags: nullable(fc.subarray(['x', 'y', 'X'])),
    up: nullable(key),
    link: nullable(key),
  })
  const pairs = fc.array(fc.record({ src: nullable(key), dst: nullable(key) }), { minLength: 8 })
  const constraint = of(undefined, undefined, ['open', 'ne', false], ['size', 'gte', 0])
  const resource = fc.record({
    rows: fc
      .array(row, { minLength: ROWS, maxLength: ROWS })
      .map((rows) => rows.map((fields, at) => ({ n: at, id: KEYS[keyType]!(at + 1), ...fields }))),
    pairs: fc.record({ peers: pairs, friends: pairs }),
    where: fc.record(Object.fromEntries(Object.keys(RELATIONS).map((name) => [name, constraint]))),
  })
  return fc
    .noBias(fc.record({ a: resource, b: resource }))
    .map((data): any => ({ keyType, ...data }))
}

export function define(world: any): any {
  const { keyType } = world
  const definitionOf = (name: string) => ({
    table: `${keyType}_${name}`,
    columns: { ...TYPES, id: keyType, link: keyType, up: { name: 'up_id', type: keyType } },
    relations: Object.fromEntries(
      Object.entries(RELATIONS).map(([relation, { kind, by }]) => {
        const [field, operator, value] = world[name].where[relation] ?? []
        const through = { table: `${keyType}_${name}_${relation}`, from: 'src', to: 'dst' }
        const definition = {
          [kind]: targetOf(name, relation),
          ...(by ? { by } : { through }),
          ...(field && { where: { [field]: { [operator]: value } } }),
        }
        return [relation, definition]
      }),
    ),
  })
  return p.defineResources({ a: definitionOf('a'), b: definitionOf('b') } as any)
}

export const claims: fc.Arbitrary<any> = fc.option(
  fc.record(
    {
      sub: of('ann', 'bob', '7'),
      roles: fc.subarray(['editor']),
      limit: of('7.5', 7, '7', 'lots', 0),
      teams: fc.subarray(['x', 'y', null]),
      memberships: fc.array(
        fc.record({ tenant: of(1, '2', 'acme'), roles: fc.subarray(['viewer', 'editor']) }),
        { maxLength: 3 },
      ),
    },
    { requiredKeys: ['sub'] },
  ),
  { freq: 10 },
)

const ORDERS = of('lt', 'lte', 'gt', 'gte')
const comparison = fc.oneof(
  ...Object.entries(VALUES).flatMap(([field, value]) => [
    fc.tuple(of(field), of('eq', 'ne'), nullable(value)),
    fc.tuple(of(field), of('in'), fc.array(nullable(value), { minLength: 1, maxLength: 2 })),
  ]),
  ...(['size', 'price', 'due', 'day'] as const).map((field) =>
    fc.tuple(of(field), ORDERS, VALUES[field]),
  ),
  fc.tuple(of('price'), ORDERS, of('9007199254740993.02', '7.499999999999999999999', '-7.49')),
  fc.tuple(of('owner', 'size'), of('eq', 'ne'), of({ claim: 'sub' })),
  fc.tuple(of('price', 'size'), ORDERS, of({ claim: 'limit' })),
  fc.tuple(of('due', 'day'), ORDERS, of({ now: true })),
  of(['role', 'in', { rolesWith: 'read' }], ['role', 'in', { rolesWith: 'fly' }]),
  of(['tags', 'contains', 'x'], ['tags', 'overlaps', { claim: 'teams' }]),
  fc.tuple(of('owner'), of('startsWith'), of('a', 'a%', '_', { claim: 'sub' })),
)
const leaf = fc.oneof(
  { weight: 8, arbitrary: comparison.map((parts) => ['where', ...parts]) },
  of(['role', 'editor']),
  of(['permission', 'write'], ['role', 'viewer'], ['not', ['role', 'editor']]).map((inner) => [
    'inTenant',
    inner,
  ]),
)

/** A policy as nested arrays, which both `build` and `meaning` read. */
export const shape: fc.Arbitrary<any> = fc.noBias(shapeOf(3))

export function shapeOf(depth: number): fc.Arbitrary<any> {
  if (depth === 0) return leaf
  const inner = shapeOf(depth - 1)
  return fc.oneof(
    leaf,
    fc.tuple(of('not'), inner),
    fc.tuple(of('allOf', 'anyOf'), fc.array(inner, { minLength: 2, maxLength: 2 })),
    fc.tuple(of('via'), of('parent', 'partner'), inner),
    fc.tuple(of('some', 'every'), of('children', 'peers', 'fans', 'friends'), inner),
    fc.tuple(of('along'), of('parent', 'children', 'peers'), inner),
  )
}

export function build(resources: any, name: string, [kind, a, b, c]: any): p.Policy {
  const resource = resources[name]
  if (kind === 'role' || kind === 'permission') return (p as any)[kind](a)
  if (kind === 'not') return p.not(build(resources, name, a))
  if (kind === 'allOf' || kind === 'anyOf') {
    return (p as any)[kind](...a.map((member: any) => build(resources, name, member)))
  }
  if (kind === 'inTenant') return resource.inTenant('org', build(resources, name, a))
  if (kind !== 'where') return resource[kind](a, build(resources, targetOf(name, a), b))
  let value = c
  if (c?.claim) value = p.me.claim(c.claim)
  if (c?.now) value = p.now
  if (c?.rolesWith) value = p.rolesWith(c.rolesWith)
  return resource.where({ [a]: { [b]: value } })
}

// Kleene's logic: 1 is true, 0 is false and a half is unknown.
const UNKNOWN = 0.5
const any = (truths: number[]) => Math.max(0, ...truths)
const all = (truths: number[]) => Math.min(1, ...truths)

/** A value of a field's type as something that < and === compare, or undefined if it does not fit. */
function comparable(field: string, value: any) {
  if (value == null) return value
  if (TYPES[field] === 'decimal') {
    const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(String(value)) ?? []
    return whole === undefined ? undefined : BigInt(whole + fraction.padEnd(30, '0'))
  }
  if (TYPES[field] === 'integer') return /^-?\d+$/.test(String(value)) ? Number(value) : undefined
  return TYPES[field] === 'timestamp' ? +value : value
}

function compare(row: any, [field, operator, given]: any, user: any): number {
  const claimed = (value: any) => (value === null ? undefined : comparable(field, value))
  let values = [given].flat().map((value) => comparable(field, value))
  if (given?.claim) values = [user?.[given.claim]].flat().map(claimed)
  if (given?.now) values = [field === 'day' ? new Date().toISOString().slice(0, 10) : Date.now()]
  if (given?.rolesWith) values = given.rolesWith === 'read' ? ['viewer', 'editor'] : []
  const isIn = (held: any) =>
    any(values.map((one) => (one === undefined ? UNKNOWN : +(one === held))))

  if (operator === 'contains' || operator === 'overlaps') {
    if (row[field] === null) return UNKNOWN
    return any([...row[field].map(isIn), values.includes(undefined) ? UNKNOWN : 0])
  }
  const held = comparable(field, row[field])
  if (operator === 'eq' || operator === 'in') return isIn(held)
  if (operator === 'ne') return 1 - isIn(held)
  const [value] = values
  if (held === null || value === undefined) return UNKNOWN
  if (operator === 'startsWith') return +held.startsWith(value)
  return +{ lt: held < value, lte: held <= value, gt: held > value, gte: held >= value }[
    operator as string
  ]!
}

/** The rows that a relation leads to, before its `where`. */
function linked(world: any, name: string, row: any, relation: string): any[] {
  const { kind, by } = RELATIONS[relation]!
  return world[targetOf(name, relation)].rows.filter((other: any) => {
    if (kind === 'one') return other.id === row[by!]
    if (by) return other[by] === row.id
    return world[name].pairs[relation].some(
      ({ src, dst }: any) => src === row.id && dst === other.id,
    )
  })
}

/** With `isInMemory`, a key that dangles is unknown: it is loaded as null, which contradicts the key. */
export function meaning(world: any, user: any, isInMemory: boolean) {
  const related = (name: string, row: any, relation: string) => {
    const rows = linked(world, name, row, relation)
    const where = world[name].where[relation]
    const { kind, by } = RELATIONS[relation]!
    return {
      rows: rows.filter((other) => !where || compare(other, where, undefined) === 1),
      dangles: isInMemory && kind === 'one' && row[by!] !== null && rows.length === 0,
    }
  }

  const truth = (
    [kind, a, b, c]: any,
    name: string,
    row: any,
    held = user?.roles ?? [],
  ): number => {
    if (kind === 'not') return 1 - truth(a, name, row, held)
    if (kind === 'allOf') return all(a.map((member: any) => truth(member, name, row)))
    if (kind === 'anyOf') return any(a.map((member: any) => truth(member, name, row)))
    if (kind === 'where') return compare(row, [a, b, c], user)
    if (kind === 'role' || kind === 'permission') {
      return user ? +(held.includes('editor') || held.includes(a)) : UNKNOWN
    }
    if (kind === 'inTenant') {
      if (!user?.memberships || row.org === null) return UNKNOWN
      const here = user.memberships.filter(({ tenant }: any) => String(tenant) === String(row.org))
      const heldHere = here.flatMap(({ roles }: any) => roles)
      return here.length === 0 ? 0 : truth(a, name, row, heldHere)
    }
    const reached = new Set(kind === 'along' ? [row] : [])
    const truths: number[] = []
    for (const from of kind === 'along' ? reached : [row]) {
      const { rows, dangles } = related(name, from, a)
      for (const other of rows) reached.add(other)
      if (dangles) truths.push(UNKNOWN)
    }
    truths.push(...[...reached].map((other) => truth(b, targetOf(name, a), other)))
    return kind === 'every' ? all(truths) : any(truths)
  }
  return (tree: any, row: any) => truth(tree, 'a', row)
}

/** The rows of `a` as records, with each relation loaded where `isLoaded` says so. `source` gives the fields. */
export function load(world: any, isLoaded: () => boolean, source: any = world): any[] {
  const records: any = { a: [], b: [] }
  for (const name of NAMES) records[name] = source[name].rows.map((row: any) => ({ ...row }))
  for (const name of NAMES) {
    for (const row of world[name].rows) {
      for (const [relation, { kind }] of Object.entries(RELATIONS)) {
        const others = linked(world, name, row, relation).map(
          ({ n }) => records[targetOf(name, relation)][n],
        )
        if (isLoaded())
          records[name][row.n][relation] = kind === 'one' ? (others[0] ?? null) : others
      }
    }
  }
  return records.a
}
