import { types } from 'node:util'
import type { Check } from '../../policy/evaluate/check.js'
import type { Relation as LiveRelation, ResourceShape } from '../../policy/model/condition.js'
import type { Comparison, Policy, PolicyOfKind } from '../../policy/model/policy.js'
import { isReference, type Reference } from '../../policy/model/references.js'
import { listOf } from '../../policy/model/values.js'
import { sortedSet } from '../format/order.js'
import type {
  Column,
  Operand,
  Relation,
  Requirement,
  TenantSource,
  Test,
  WhereTest,
} from '../format/requirement-schema.js'
import { join, negate } from '../format/requirement.js'
import { requirementInWords } from '../format/wording.js'
import { showParameters } from './parameters.js'

/** A compiled policy as plain data: names resolved, and `not` only on the tests. */
export function requirementOf(check: Check): Requirement {
  if (check.members !== undefined) {
    return join(check.every ? 'all' : 'any', check.members.map(requirementOf))
  }
  const plain = testOfCheck(check)
  const test: Test = check.negated ? Object.assign(plain, { not: true } as const) : plain
  if (plain.kind !== 'inTenant' || !check.handled) return test
  // In a tenant, the application's handlers of roles and permissions can deny but not grant.
  const name = `no handler denies ${requirementInWords(plain.requires)}`
  return { all: [test, { kind: 'code', of: 'inTenant', name, handlers: check.handlers ?? 1 }] }
}

function testOfCheck(check: Check): Test {
  const { policy, inner, handled, handlers = 1 } = check
  if (inner !== undefined) {
    // The compiler has moved a negation inside. The snapshot keeps it outside, as it was written.
    const requires = check.negated ? negate(requirementOf(inner)) : requirementOf(inner)
    if (policy.kind === 'inTenant') return { kind: 'inTenant', tenant: tenantOf(policy), requires }
    if ('relation' in policy) {
      return { kind: policy.kind, relation: relationOf(policy.relation), requires }
    }
  }
  if (handled) return { kind: 'code', of: policy.kind, name: nameOfCode(policy), handlers }
  return builtInTestOf(policy)
}

function nameOfCode(policy: Policy): string {
  if (policy.kind === 'assertion') return policy.name
  if (policy.kind === 'requirement') return policy.name + showParameters(policy.parameters)
  return requirementInWords(builtInTestOf(policy))
}

function builtInTestOf(policy: Policy): Test {
  switch (policy.kind) {
    case 'authenticated':
      return { kind: 'authenticated' }
    case 'role':
      return { kind: 'role', roles: sortedSet(policy.roles) }
    case 'permission':
      return { kind: 'permission', name: policy.permission }
    case 'scope':
      return { kind: 'scope', name: policy.scope }
    case 'claim':
      return { kind: 'claim', path: [policy.claim].flat(), values: sortedSet(policy.values) }
    case 'outranks':
      return { kind: 'outranks', field: policy.field, orEqual: policy.orEqual }
    case 'where':
      return whereTestOf(policy)
    default:
      throw new Error(`A policy of the kind "${policy.kind}" cannot be put in a snapshot.`)
  }
}

function whereTestOf({ field, operator, value, resource }: Comparison): WhereTest {
  const values = sortedSet(listOf(value).map(operandOf))
  return { kind: 'where', field, operator, values, column: resource && columnOf(resource, field) }
}

function operandOf(value: unknown): Operand {
  if (isReference(value)) return operandOfReference(value)
  if (types.isDate(value)) return { date: value.toISOString() }
  return typeof value === 'bigint' ? { bigint: String(value) } : (value as Operand)
}

function operandOfReference(reference: Reference): Operand {
  switch (reference.source) {
    case 'user':
      return reference.path === undefined ? { user: 'id' } : { claim: [reference.path].flat() }
    case 'input':
      return { input: [reference.path].flat() }
    case 'now':
      return { now: reference.offset }
    case 'roles':
      return { rolesWith: reference.permission }
  }
}

function columnOf(resource: ResourceShape, field: string): Column {
  const { name, type } = resource.columns[field]!
  return { resource: resource.name, table: resource.table, name, type }
}

function tenantOf({ source, resource }: PolicyOfKind<'inTenant'>): TenantSource {
  if (typeof source !== 'string') return { input: [source.path].flat() }
  return { field: source, column: resource && columnOf(resource, source) }
}

function relationOf(relation: LiveRelation): Relation {
  const { name, kind, source, sourceField, target, targetField, through } = relation
  const where = relation.where.map(({ op, field, value }) =>
    whereTestOf({ field, operator: op as Comparison['operator'], value, resource: target }),
  )
  return {
    name,
    many: kind === 'many' || undefined,
    from: { field: sourceField, column: columnOf(source, sourceField) },
    to: { field: targetField, column: columnOf(target, targetField) },
    through: through && { table: through.table, from: through.from, to: through.to },
    where: where.length > 0 ? sortedSet(where) : undefined,
  }
}
