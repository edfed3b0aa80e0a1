import { checkOptions, expectTypes } from '../options/checks.js'
import type { PolicyTree } from './build/definitions.js'
import type { DatabaseOptions } from './database/options.js'
import { emptyStateFor } from './evaluate/check.js'
import { allowsNow, decide, filter, type Database } from './evaluate/decide.js'
import type { Decision } from './evaluate/decision.js'
import { Rulebook } from './evaluate/rulebook.js'
import type { Warn } from './evaluate/warnings.js'
import type { Filter } from './model/filter.js'
import type { Handler } from './model/handler.js'
import type { Policy, PolicyRef } from './model/policy.js'
import { freeze } from './model/values.js'
import type { Principal } from './principal/principal.js'
import type { Role, RoleDefinitions } from './principal/roles.js'

/**
 * Answers questions about policies, in a request or outside one.
 *
 * @example
 * const authorizer: Authorizer = app.gatehouse.authorizer
 */
export interface Authorizer {
  /** Whether the policy allows it. It never queries, and throws if a handler is asynchronous. */
  readonly can: (user: Principal, policy: PolicyRef, resource?: unknown) => boolean
  /** Whether the policy allows it, and if not, why. With `database`, it asks about relations that are not loaded. */
  readonly decide: (user: Principal, policy: PolicyRef, resource?: unknown) => Promise<Decision>
  /** The records that the policy allows this user. */
  readonly filter: (user: Principal, policy: PolicyRef) => Promise<Filter>
  /** Replaces all role definitions, for every later decision. On a mistake it throws and changes nothing. */
  readonly setRoles: (definitions: RoleDefinitions) => void
  readonly roles: Readonly<Record<string, Role>>
  readonly policies: Readonly<Record<string, Policy>>
}

/**
 * What `createAuthorizer` takes.
 *
 * @example
 * const options: AuthorizerOptions = { policies, roles: { admin: { priority: 100 } } }
 */
export interface AuthorizerOptions {
  readonly policies?: PolicyTree
  readonly roles?: RoleDefinitions
  readonly handlers?: readonly Handler[]
  /** Lets a declared role's `docs:*` or `*` grant what it covers. The default is false. */
  readonly wildcards?: boolean
  /** Where to ask about relations that a record has not loaded. Without it, they are unknown. */
  readonly database?: DatabaseOptions
}

/** It is passed in, so that the build for browsers can leave out the SQL. */
export type OpenDatabase = (options: DatabaseOptions) => Database

export function rulebookOf(
  owner: string,
  options: AuthorizerOptions,
  openDatabase: OpenDatabase,
  warn?: Warn,
): Rulebook {
  expectTypes(owner, options, { wildcards: 'boolean' })
  const { policies, roles, handlers, wildcards } = options
  const database = options.database === undefined ? undefined : openDatabase(options.database)
  return new Rulebook({ policies, roles, handlers, wildcards, database, warn })
}

export function authorizerOf(rulebook: Rulebook): Authorizer {
  return freeze<Authorizer>({
    can(principal, policy, resource) {
      const user = rulebook.userOf(principal)
      const check = rulebook.checkFor(policy, user)
      return allowsNow(check, user, resource, emptyStateFor(check))
    },
    async decide(principal, policy, resource) {
      const user = rulebook.userOf(principal)
      return decide(rulebook.checkFor(policy, user), user, { resource }, rulebook.database)
    },
    async filter(principal, policy) {
      const user = rulebook.userOf(principal)
      return filter(rulebook.checkFor(policy, user), user, {})
    },
    setRoles: (definitions) => rulebook.setRoles(definitions),
    get roles() {
      return rulebook.roles.declared
    },
    get policies() {
      return freeze(Object.fromEntries(rulebook.policies))
    },
  })
}

export function standaloneAuthorizer(
  options: AuthorizerOptions,
  openDatabase: OpenDatabase,
): Authorizer {
  const owner = 'createAuthorizer()'
  checkOptions(owner, options, ['policies', 'roles', 'handlers', 'wildcards', 'database'])
  const rulebook = rulebookOf(owner, options, openDatabase)
  rulebook.checkPolicies()
  return authorizerOf(rulebook)
}
