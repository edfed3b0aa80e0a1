import { Evaluation } from '../../policy/evaluate/evaluation.js'
import type { Policy } from '../../policy/model/policy.js'
import { pathsOf, type Claims, USUAL_CLAIMS } from '../../policy/principal/claims.js'
import { isRecord } from '../../options/checks.js'
import type { Requirement, Test } from '../format/requirement-schema.js'
import { isDecidedForAnonymous, textOf } from '../format/requirement.js'
import type { RoleModel } from '../format/role-model.js'
import type { Scheme } from '../format/schema.js'
import type { View } from './encoding.js'
import { livePolicyOf } from './live-policy.js'
import type { Entry, Witness } from './witness.js'

type Mapping = Scheme['claims']

/** Asks the real evaluator whether the witness meets the requirement, so that no example rests on the model alone. */
export function admits(
  requirement: Requirement,
  view: View,
  witness: Witness,
  scheme: Scheme | undefined,
): boolean {
  // A new route is compared with one that admitted nobody.
  if ('any' in requirement && requirement.any.length === 0) return false
  const { registry } = view.roles
  const mapping = scheme?.claims ?? {}
  const claims = view.signedIn ? claimsOf(witness, mapping) : undefined
  const evaluation = new Evaluation(registry.principalFactory({ claims: mapping })(claims))
  evaluation.resource = witness.record.toObject()
  evaluation.input = objectOf(witness.input ?? [])
  evaluation.now = witness.now?.getTime()

  const answerOfCode = (test: Test): boolean =>
    view.code === true && (view.signedIn || isDecidedForAnonymous(test))
  // Test by test, because a route's rules may be about different resources.
  const holds = (part: Requirement): boolean => {
    if ('all' in part) return part.all.every(holds)
    if ('any' in part) return part.any.some(holds)
    return registry.can(evaluation, policyOf(part, view, answerOfCode))
  }
  return holds(requirement)
}

/** Many routes share their tests, and a policy is compiled once for each registry. */
const livePolicies = new WeakMap<RoleModel, Map<string, Policy>>()

function policyOf(test: Test, view: View, answerOfCode: (test: Test) => boolean): Policy {
  if (!livePolicies.has(view.roles)) livePolicies.set(view.roles, new Map())
  const known = livePolicies.get(view.roles)!
  const asksCode = test.kind === 'code' || 'requires' in test
  const key = asksCode ? `${textOf(test)} ${view.code} ${view.signedIn}` : textOf(test)
  if (!known.has(key)) known.set(key, livePolicyOf(test, answerOfCode))
  return known.get(key)!
}

function claimsOf(witness: Witness, mapping: Mapping): Claims {
  const { id, roles, permissions, scopes, memberships, leftOut = [] } = witness
  const allPathsOf = (part: keyof Mapping): string[][] =>
    pathsOf(part, mapping).map((path) => [path].flat())
  const stated = (part: keyof Mapping, value: unknown): Entry<string[]>[] => {
    const [path] = mapping[part] ?? [[USUAL_CLAIMS[part]]]
    return path === undefined || value === undefined ? [] : [[path, value]]
  }
  const unlessEmpty = (list: readonly string[]): unknown => (list.length > 0 ? list : undefined)
  const pathsLeftOut = leftOut.flatMap((part) =>
    typeof part === 'string' ? allPathsOf(part) : [part.claim],
  )
  return objectOf([
    ...stated('id', id),
    ...stated('roles', unlessEmpty(roles)),
    ...stated('permissions', unlessEmpty(permissions)),
    ...stated('scopes', unlessEmpty(scopes)),
    ...stated('memberships', memberships),
    ...pathsLeftOut.map(([name]): Entry<string[]> => [['_claim_names', name!], 'elsewhere']),
    ...witness.claims,
  ])
}

function objectOf(entries: readonly Entry<readonly string[]>[]): Record<string, unknown> {
  const root = Object.create(null) as Record<string, unknown>
  for (const [path, value] of entries) {
    let parent = root
    for (const key of path.slice(0, -1)) {
      if (!isRecord(parent[key])) parent[key] = Object.create(null)
      parent = parent[key] as Record<string, unknown>
    }
    parent[path.at(-1)!] = value
  }
  return root
}
