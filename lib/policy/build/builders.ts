import { checkOptions, expectTypes } from '../../options/checks.js'
import type { DeclaredClaimPath, PolicyName } from '../model/declared.js'
import type { Policy, PolicyAboutTheSameResource } from '../model/policy.js'
import { showGiven, showValue } from '../model/show-value.js'
import { freeze } from '../model/values.js'
import { expectAtMost, invalidPolicy, readName, readPath, readPolicy } from './arguments.js'
import { commonResource, makePolicy, resourceOf } from './make-policy.js'

/** The key under which a built-in builder says which kind it builds, to `handle` in any copy of this package. */
export const BUILDS = /* @__PURE__ */ Symbol.for('fastify-gatehouse.builds')

/** `kind` is never set. It tells the compiler which builder `handle` was given, since several have one signature. */
type BuiltIn<Kind, Signature> = Signature & { readonly kind?: Kind }

function builtIn<Kind extends string, Signature extends object>(
  kind: Kind,
  builder: Signature,
): BuiltIn<Kind, Signature> {
  return Object.defineProperty(builder, BUILDS, { value: kind })
}

/**
 * Holds when someone is signed in.
 *
 * @example
 * anyOf(authenticated(), where({ published: true }))
 */
export function authenticated(...given: []): Policy {
  expectAtMost('authenticated()', 0, given, 'To ask for more, use role() or allOf().')
  return makePolicy({ kind: 'authenticated' })
}

/**
 * Holds when the user has any of the roles, directly or by inheritance.
 *
 * @example
 * role('admin', 'sales')
 */
export const role: BuiltIn<'role', (...roles: string[]) => Policy> = /* @__PURE__ */ builtIn(
  'role',
  (...given: string[]) => {
    if (given.length === 0)
      throw invalidPolicy("role() needs at least one role, as in role('admin').")
    const roles = given.map((name) => readName('role()', 'role', name))
    return makePolicy({ kind: 'role', roles: freeze(roles) })
  },
)

/**
 * Holds when the user has the permission, in a claim or through a role.
 *
 * @example
 * permission('orders:write')
 */
export const permission: BuiltIn<'permission', (name: string) => Policy> = /* @__PURE__ */ builtIn(
  'permission',
  (...given: [string]) => {
    expectAtMost('permission()', 1, given, 'Combine several with allOf() or anyOf().')
    const name = readName('permission()', 'permission', given[0])
    return makePolicy({ kind: 'permission', permission: name })
  },
)

/**
 * Holds when the user's token has the scope.
 *
 * @example
 * scope('orders.read')
 */
export const scope: BuiltIn<'scope', (name: string) => Policy> = /* @__PURE__ */ builtIn(
  'scope',
  (...given: [string]) => {
    expectAtMost('scope()', 1, given, 'Combine several with allOf() or anyOf().')
    return makePolicy({ kind: 'scope', scope: readName('scope()', 'scope', given[0]) })
  },
)

/**
 * Holds when the claim has any of the values. With none given, when it is present, and is not null, empty or a
 * spelling of false such as `0` or `'false'`.
 *
 * @example
 * allOf(claim('email_verified'), claim(['address', 'country'], 'NO', 'SE'))
 */
export const claim: BuiltIn<
  'claim',
  (nameOrPath: DeclaredClaimPath, ...values: (string | number | boolean)[]) => Policy
> = /* @__PURE__ */ builtIn(
  'claim',
  (nameOrPath: DeclaredClaimPath, ...values: (string | number | boolean)[]) => {
    const path = readPath('claim()', nameOrPath)
    for (const value of values) {
      if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
        continue
      throw invalidPolicy(
        `claim() on ${showValue(path)} cannot compare with ${showGiven(value)}. Pass strings, finite numbers or booleans, each as an argument of its own.`,
      )
    }
    return makePolicy({ kind: 'claim', claim: path, values: freeze(values) })
  },
)

type Outranks = (field?: string, options?: { readonly orEqual?: boolean }) => Policy

/**
 * Holds when the user's highest role priority is above that of every role in a field of the resource. The field is
 * `roles` by default. With `orEqual`, the same priority is enough.
 *
 * @example
 * allOf(permission('users:write'), outranks('roles', { orEqual: true }))
 */
export const outranks: BuiltIn<'outranks', Outranks> = /* @__PURE__ */ builtIn(
  'outranks',
  (...given: Parameters<Outranks>) => {
    expectAtMost('outranks()', 2, given, 'Pass a field and options.')
    const field = given.length === 0 ? 'roles' : readName('outranks()', 'field', given[0])
    const [, options = {}] = given
    if (typeof options === 'string') {
      throw invalidPolicy('outranks() takes one field. Combine several with allOf().')
    }
    checkOptions('outranks()', options, ['orEqual'])
    expectTypes('outranks()', options, { orEqual: 'boolean' })
    return makePolicy({ kind: 'outranks', field, ...(options.orEqual && { orEqual: true }) })
  },
)

function group(kind: 'allOf' | 'anyOf', given: readonly unknown[]): Policy {
  const builder = `${kind}()`
  if (given.length === 0) {
    throw invalidPolicy(`${builder} needs at least one policy. Check that its list is not empty.`)
  }
  const members = given.map((member) => readPolicy(builder, member))
  commonResource(builder, members.map(resourceOf))
  return makePolicy({ kind, members: freeze(members) })
}

/**
 * Holds when every member does. Members are tried in order, and only as far as needed.
 *
 * @example
 * allOf(role('editor'), 'orders.own')
 */
export function allOf<Resource = unknown>(
  ...members: PolicyAboutTheSameResource<Resource>[]
): Policy<Resource> {
  return group('allOf', members)
}

/**
 * Holds when any member does. Members are tried in order, and only as far as needed.
 *
 * @example
 * anyOf(role('admin'), where({ ownerId: me.id }))
 */
export function anyOf<Resource = unknown>(
  ...members: PolicyAboutTheSameResource<Resource>[]
): Policy<Resource> {
  return group('anyOf', members)
}

/**
 * Holds when the policy is known to be false. What is unknown, such as an anonymous user's roles, stays refused.
 *
 * @example
 * not(role('banned'))
 */
export function not<Resource = unknown>(
  ...given: [policy: PolicyName | Policy<Resource>]
): Policy<Resource> {
  expectAtMost('not()', 1, given, 'To refuse several, write not(anyOf(a, b)).')
  return makePolicy({ kind: 'not', policy: readPolicy('not()', given[0]) })
}
