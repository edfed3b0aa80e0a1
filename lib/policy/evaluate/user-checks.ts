// The built-in checks that look only at the user.
import { isRecord } from '../../options/checks.js'
import type { ClaimPath } from '../model/paths.js'
import type { PolicyOfKind } from '../model/policy.js'
import { isArray, isScalar, isText, listOf, type Truth } from '../model/values.js'
import { isLeftOut } from '../principal/claims.js'
import type { User } from '../principal/principal.js'
import { UNTYPED } from '../values/untyped.js'
import { grantsBehaviour, type Behaviour } from './check.js'

export type UserPolicy = PolicyOfKind<'role' | 'permission' | 'scope' | 'claim'>

/** Nothing is known of an anonymous caller, who has no role, permission, scope or claim. */
export function userBehaviour(policy: UserPolicy, negated: boolean): Behaviour {
  if (policy.kind === 'claim') {
    const { claim, values } = policy
    return { run: (user) => user.isAuthenticated && claimHolds(user, claim, values) === !negated }
  }
  const has = testOf(policy)
  if (negated) {
    // What the token does not list is false, unless the token was cut short. So this reads more than the grants.
    const part = PARTS[policy.kind]
    return { run: (user) => user.isAuthenticated && !has(user) && !user.mayHaveMore(part) }
  }
  return policy.kind === 'scope' ? { run: has } : grantsBehaviour(has)
}

const PARTS = { role: 'roles', permission: 'permissions', scope: 'scopes' } as const

function testOf(policy: PolicyOfKind<keyof typeof PARTS>): (user: User) => boolean {
  switch (policy.kind) {
    case 'role': {
      // The policy's own list is frozen, and V8 does not optimize a loop over such a list.
      const roles = [...policy.roles]
      return (user) => roles.some((role) => user.hasRole(role))
    }
    case 'permission':
      return (user) => user.hasPermission(policy.permission)
    case 'scope':
      return (user) => user.scopes.includes(policy.scope)
  }
}

function claimHolds(user: User, path: ClaimPath, values: readonly unknown[]): Truth {
  const claim = user.claim(path)
  if (claim === undefined) return isLeftOut(user.claims, path) ? undefined : false
  if (values.length === 0) return isClaimPresent(claim)
  let truth: Truth = false
  for (const held of listOf(claim)) {
    for (const value of values) {
      const same = claimEquals(held, value)
      if (same === true) return true
      if (same === undefined) truth = undefined
    }
  }
  return truth
}

/** Exact, except that 0 and 1 are booleans. The same value in another type, as `'5'` for 5, is unknown. */
function claimEquals(held: unknown, value: unknown): Truth {
  if (held === value) return true
  if (held == null) return false
  if (isText(held) && isText(value)) return false
  const same = UNTYPED.equals(held, value)
  return same === true && (isText(held) || isText(value)) ? undefined : same
}

const FALSE = /^\s*(?:false|0)\s*$/i
const PERHAPS_FALSE = /^\s*(?:f|n|no|off)\s*$/i
const NORWAY = 'NO'

/** What `claim(name)` asks. Some providers send booleans as text, and SQLite and MySQL as 0 or 1. */
export function isClaimPresent(claim: unknown): Truth {
  if (isText(claim)) {
    if (claim === '' || FALSE.test(claim)) return false
    return PERHAPS_FALSE.test(claim) && claim !== NORWAY ? undefined : true
  }
  if (isArray(claim)) {
    if (claim.length === 0) return false
    // ['false'] is how SAML and LDAP attributes arrive, and [0] may be a list of ids.
    return claim.some((item) => isClaimPresent(item) === true) ? true : undefined
  }
  if (isRecord(claim)) return isScalar(claim) || Object.keys(claim).length > 0
  return Boolean(claim)
}
