import { distinct } from './order.js'
import type { RelationTest, Requirement, TenantTest, Test } from './requirement-schema.js'
import type { Access } from './schema.js'

/** The diff asks several times for each route. */
const requirements = new WeakMap<Access['rules'], Requirement>()

const texts = new WeakMap<Requirement, string>()

/** A requirement as JSON, for comparing it and as a key. */
export function textOf(requirement: Requirement): string {
  if (!texts.has(requirement)) texts.set(requirement, JSON.stringify(requirement))
  return texts.get(requirement)!
}

/** All that a request must meet. */
export function requirementOfAccess({ rules }: Pick<Access, 'rules'>): Requirement {
  const known = requirements.get(rules)
  if (known !== undefined) return known
  const signedIn: Test[] = rules.some(({ guests }) => !guests) ? [{ kind: 'authenticated' }] : []
  const requirement = join('all', [...signedIn, ...rules.map(({ requires }) => requires)])
  requirements.set(rules, requirement)
  return requirement
}

/** A group, with no group of the same kind inside it and no repeats. One member stands alone. */
export function join(kind: 'all' | 'any', members: readonly Requirement[]): Requirement {
  const lifted: Requirement[] = []
  for (const member of members) {
    for (const inner of kind in member ? membersOf(member) : [member]) lifted.push(inner)
  }
  const flat = distinct(lifted)
  if (flat.length === 1) return flat[0]!
  return kind === 'all' ? { all: flat } : { any: flat }
}

/** The tests of a requirement, in groups at any depth. */
export function testsOf(requirement: Requirement): Test[] {
  const tests: Test[] = []
  addTests(requirement, tests)
  return tests
}

function addTests(requirement: Requirement, tests: Test[]): void {
  if ('kind' in requirement) tests.push(requirement)
  else for (const member of membersOf(requirement)) addTests(member, tests)
}

/** Those, and the tests inside relations and tenants. */
export function nestedTestsOf(requirement: Requirement): Test[] {
  const tests: Test[] = []
  for (const test of testsOf(requirement)) {
    tests.push(test)
    if ('requires' in test) tests.push(...nestedTestsOf(test.requires))
  }
  return tests
}

/** What holds where the requirement is known to be false. */
export function negate(requirement: Requirement): Requirement {
  if ('all' in requirement) return { any: requirement.all.map(negate) }
  if ('any' in requirement) return { all: requirement.any.map(negate) }
  const { not, ...test } = requirement
  return not ? test : { ...test, not: true }
}

/** A test of a relation or a tenant with its `not` moved inside: "not some" is "all not". */
export function meaningOfLink(test: RelationTest | TenantTest): {
  quantifier: 'some' | 'all'
  requires: Requirement
} {
  const isEvery = test.kind === 'every'
  if (!test.not) return { quantifier: isEvery ? 'all' : 'some', requires: test.requires }
  return { quantifier: isEvery ? 'some' : 'all', requires: negate(test.requires) }
}

/** False of a test that asks about the user: for an anonymous caller it is unknown, and fails. */
export function isDecidedForAnonymous(test: Test): boolean {
  if (test.kind === 'code') return test.of === 'assertion' || test.of === 'requirement'
  return test.kind === 'authenticated' || test.kind === 'where' || 'relation' in test
}

function membersOf(requirement: Requirement): Requirement[] {
  if ('all' in requirement) return requirement.all
  return 'any' in requirement ? requirement.any : []
}
