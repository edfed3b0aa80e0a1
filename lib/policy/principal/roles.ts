import { MisuseError } from '../../errors/misuse.js'
import { checkOptions, isRecord } from '../../options/checks.js'
import { didYouMean } from '../../options/suggestion.js'
import { showGiven } from '../model/show-value.js'
import { freeze, isListOf, isName, snapshot } from '../model/values.js'
import { anyCovers, checkPattern, covers, isPattern } from './wildcards.js'

/**
 * A role as an authorizer lists it. Its priority is at least that of each role it inherits.
 *
 * @example
 * const admin: Role | undefined = authorizer.roles.admin
 */
export interface Role {
  readonly inherits: readonly string[]
  readonly permissions: readonly string[]
  readonly priority: number
}

/**
 * What each role inherits and grants, and how it ranks.
 *
 * @example
 * const roles: RoleDefinitions = { editor: { permissions: ['posts:write'] }, admin: { inherits: ['editor'], priority: 9 } }
 */
export type RoleDefinitions = Readonly<Record<string, Partial<Role>>>

export interface Held {
  readonly roles: readonly string[]
  readonly permissions: readonly string[]
}

/**
 * What follows from holding some roles and permissions. Users who hold the same share one. No two may share a list, even
 * an empty one, because `grantsBehaviour` tells them apart by it.
 */
export interface Grants extends Held {
  hasRole(role: string): boolean
  hasPermission(permission: string): boolean
}

/** Tokens choose what is remembered, so its size is bounded. */
const MAX_REMEMBERED = 1000

/** One set of checked role definitions. It never changes: `setRoles` makes another. */
export class Roles {
  /** Has no prototype, so any name may be looked up. */
  readonly declared: Readonly<Record<string, Role>>
  readonly wildcards: boolean
  /** Each role comes after all that it inherits. */
  readonly #ordered: ReadonlyMap<string, Role>
  readonly #grants = new Map<string, Grants>()
  readonly #granting = new Map<string, readonly string[]>()

  constructor(definitions: RoleDefinitions, wildcards = false) {
    this.#ordered = resolve(definitions)
    this.wildcards = wildcards
    const declared = Object.create(null) as Record<string, Role>
    for (const [name, role] of this.#ordered) {
      declared[name] = role
      if (wildcards) for (const permission of role.permissions) checkPattern(name, permission)
    }
    this.declared = freeze(declared)
  }

  grants(held: Held): Grants {
    const key = JSON.stringify([held.roles, held.permissions])
    return this.#grants.get(key) ?? remember(this.#grants, key, this.#expand(held))
  }

  /** The declared roles that grant a permission, themselves or by inheritance. */
  granting(permission: string): readonly string[] {
    const known = this.#granting.get(permission)
    if (known !== undefined) return known
    const grantsIt = (granted: string): boolean =>
      granted === permission || (this.wildcards && covers(granted, permission))
    const names = new Set<string>()
    for (const [name, { permissions, inherits }] of this.#ordered) {
      if (permissions.some(grantsIt) || inherits.some((parent) => names.has(parent))) {
        names.add(name)
      }
    }
    return remember(this.#granting, permission, freeze([...names]))
  }

  #expand(held: Held): Grants {
    const roles = new Set(held.roles)
    const permissions = new Set(held.permissions)
    // Only a declared role's permissions are patterns. A token's own never are.
    const patterns: string[] = []
    // The loop also visits the roles that it adds.
    for (const name of roles) {
      for (const parent of this.declared[name]?.inherits ?? []) roles.add(parent)
      for (const permission of this.declared[name]?.permissions ?? []) {
        permissions.add(permission)
        if (this.wildcards && isPattern(permission)) patterns.push(permission)
      }
    }
    return {
      roles: freeze([...roles]),
      permissions: freeze([...permissions]),
      hasRole: (role) => roles.has(role),
      hasPermission: (permission) => permissions.has(permission) || anyCovers(patterns, permission),
    }
  }
}

function remember<Value>(memory: Map<string, Value>, key: string, value: Value): Value {
  if (memory.size >= MAX_REMEMBERED) memory.clear()
  memory.set(key, value)
  return value
}

function invalidRoles(message: string): MisuseError {
  return new MisuseError('INVALID_ROLES', message)
}

/** Depth first, on a stack of its own: a chain of roles may be longer than the call stack. */
function resolve(definitions: RoleDefinitions): Map<string, Role> {
  if (!isRecord(definitions) || definitions instanceof Promise || definitions instanceof Map) {
    const given = definitions instanceof Map ? 'a Map' : showGiven(definitions)
    throw invalidRoles(`The roles are ${given}. Pass an object such as { admin: { priority: 9 } }.`)
  }
  const stated = new Map(Object.keys(definitions).map((name) => [name, read(definitions, name)]))
  const resolved = new Map<string, Role>()
  for (const first of stated.keys()) {
    const path = resolved.has(first) ? [] : [first]
    const onPath = new Set(path)
    while (path.length > 0) {
      const name = path.at(-1)!
      const role = stated.get(name)!
      const parent = role.inherits.find((inherited) => !resolved.has(inherited))
      if (parent === undefined) {
        const inherited = role.inherits.map((one) => resolved.get(one)!.priority)
        resolved.set(name, snapshot({ ...role, priority: Math.max(role.priority, ...inherited) }))
        onPath.delete(path.pop()!)
      } else if (onPath.has(parent)) {
        const cycle = [...path.slice(path.indexOf(parent)), parent].join(' > ')
        throw invalidRoles(`The roles inherit in a cycle: ${cycle}. Remove one of these links.`)
      } else {
        path.push(parent)
        onPath.add(parent)
      }
    }
  }
  return resolved
}

function read(definitions: RoleDefinitions, name: string): Role {
  const owner = `The role "${name}"`
  checkOptions(owner, definitions[name], ['inherits', 'permissions', 'priority'])
  const { inherits = [], permissions = [], priority = 0 } = definitions[name]!
  if (!isListOf(inherits, isName)) {
    throw invalidRoles(`${owner} needs an array of role names as "inherits", such as ['viewer'].`)
  }
  if (!isListOf(permissions, isName)) {
    throw invalidRoles(`${owner} needs an array of names as "permissions", such as ['docs:read'].`)
  }
  if (!Number.isFinite(priority)) {
    throw invalidRoles(`${owner} has ${showGiven(priority)} as "priority". Pass a finite number.`)
  }
  for (const parent of inherits) {
    if (Object.hasOwn(definitions, parent)) continue
    const fix = didYouMean(parent, Object.keys(definitions)) || ' Declare it, or remove it.'
    throw invalidRoles(`${owner} inherits "${parent}", which is not declared.${fix}`)
  }
  return { inherits, permissions, priority }
}
