import { MisuseError } from '../../errors/misuse.js'
import { addPolicy, addTree, type PolicyTree } from '../build/definitions.js'
import { isHandler, type Handler } from '../model/handler.js'
import type { Policy, PolicyRef } from '../model/policy.js'
import { showGiven } from '../model/show-value.js'
import { isArray, isText } from '../model/values.js'
import { User, type Principal } from '../principal/principal.js'
import { Roles, type RoleDefinitions } from '../principal/roles.js'
import type { Check } from './check.js'
import { compile } from './compiler.js'
import type { Database } from './decide.js'
import { ForcedOutcomes } from './forced.js'
import { onceEach, warnOfUnusedWildcards, warnTheProcess, type Warn } from './warnings.js'

export interface RulebookOptions {
  readonly policies?: PolicyTree
  readonly roles?: RoleDefinitions
  readonly handlers?: readonly Handler[]
  readonly wildcards?: boolean
  readonly database?: Database
  readonly warn?: Warn
}

/** All that one authorizer or application decides with: policies, roles, handlers and the database. */
export class Rulebook {
  readonly policies = new Map<string, Policy>()
  readonly forced = new ForcedOutcomes(this.policies)
  readonly database: Database | undefined
  readonly #handlers: Handler[]
  readonly #warn: Warn
  readonly #compiledByName = new Map<string, Check>()
  #roles: Roles
  #compiled = new WeakMap<Policy, Check>()
  /** One policy is often asked about many records in a row. */
  #latest: { readonly ref: PolicyRef; readonly check: Check } | undefined

  constructor(options: RulebookOptions) {
    const { policies = {}, roles = {}, handlers = [], warn = warnTheProcess } = options
    addTree(this.policies, policies)
    this.database = options.database
    this.#handlers = readHandlers(handlers)
    this.#warn = onceEach(warn)
    this.#roles = new Roles(roles, options.wildcards)
    warnOfUnusedWildcards(this.#roles, this.#warn)
  }

  get roles(): Roles {
    return this.#roles
  }

  /** It changes nothing if the definitions have a mistake. */
  setRoles(definitions: RoleDefinitions): void {
    this.#roles = new Roles(definitions, this.#roles.wildcards)
    warnOfUnusedWildcards(this.#roles, this.#warn)
  }

  addPolicy(name: string, policy: PolicyRef): void {
    addPolicy(this.policies, name, policy)
  }

  addHandler(handler: Handler): void {
    this.#handlers.push(...readHandlers([handler]))
    this.#compiled = new WeakMap()
    this.#compiledByName.clear()
    this.#latest = undefined
  }

  /** Throws at the first mistake in a named policy. */
  checkPolicies(localHandlers?: readonly Handler[]): void {
    for (const name of this.policies.keys())
      this.compile(name, `The policy "${name}"`, localHandlers)
  }

  /** The user under the present roles. */
  userOf(user: Principal): User {
    return User.under(user, this.#roles)
  }

  /** Given a user, the outcomes that a test has fixed for that user are built in. */
  compile(
    policy: PolicyRef,
    place: string,
    localHandlers: readonly Handler[] = [],
    user?: User,
  ): Check {
    const definitions = {
      policies: this.policies,
      handlers: [...new Set([...this.#handlers, ...localHandlers])],
      roles: this.#roles,
      warn: this.#warn,
      forced: user && this.forced.of(user),
    }
    return compile(definitions, policy, place)
  }

  /** The place shows only in an error, so a policy that has compiled with no local handlers serves every place. */
  compileOnce(ref: PolicyRef, place: string): Check {
    const known = isText(ref) ? this.#compiledByName.get(ref) : this.#compiled.get(ref)
    if (known !== undefined) return known
    const check = this.compile(ref, place)
    if (isText(ref)) this.#compiledByName.set(ref, check)
    else this.#compiled.set(ref, check)
    return check
  }

  /** For a question that no route has planned. */
  checkFor(ref: PolicyRef, user: User): Check {
    if (this.forced.of(user) !== undefined) return this.compile(ref, 'A check', [], user)
    const latest = this.#latest
    if (latest !== undefined && latest.ref === ref) return latest.check
    const check = this.compileOnce(ref, 'A check')
    this.#latest = { ref, check }
    return check
  }
}

export function readHandlers(handlers: unknown): Handler[] {
  if (!isArray(handlers)) {
    throw new MisuseError(
      'INVALID_HANDLER',
      `"handlers" is ${showGiven(handlers)}. Pass an array of what handle() returns.`,
    )
  }
  return Array.from(handlers, (handler) => {
    if (isHandler(handler)) return handler
    throw new MisuseError(
      'INVALID_HANDLER',
      `A handler is ${showGiven(handler)}. Make it with this version's handle(), as in handle(permission, check).`,
    )
  })
}
