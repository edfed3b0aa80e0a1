import { MisuseError } from '../../errors/misuse.js'
import { didYouMean } from '../../options/suggestion.js'
import { invalidPolicy, policyFix } from '../build/arguments.js'
import type { NamedPolicy } from '../build/definitions.js'
import { commonResource, expectAbout } from '../build/make-policy.js'
import { expectRolesAndPermissions } from '../build/tenants.js'
import type { Handler, HandlerFunction } from '../model/handler.js'
import { isPolicy, type Policy, type PolicyOfKind, type PolicyRef } from '../model/policy.js'
import { showGiven } from '../model/show-value.js'
import { isText } from '../model/values.js'
import type { Roles } from '../principal/roles.js'
import { groupBehaviour, type Behaviour, type Check } from './check.js'
import { outranksBehaviour, whereBehaviour } from './field-checks.js'
import { askHandlers, handlerBehaviour } from './handler-checks.js'
import { relationBehaviour } from './relation-checks.js'
import { tenantBehaviour } from './tenant-checks.js'
import { userBehaviour } from './user-checks.js'
import { warnOfListInName, type Warn } from './warnings.js'

export interface Definitions {
  readonly policies: ReadonlyMap<string, Policy>
  readonly handlers: readonly Handler[]
  /** For warnings only. A check reads roles from the user, so that `setRoles` reaches it. */
  readonly roles: Roles
  readonly warn: Warn
  /** Stands in for a policy whose outcome a test has fixed. */
  readonly forced?: (policy: Policy, negated: boolean) => Behaviour | undefined
}

/** Where in the tree the compiler is. */
interface Position {
  readonly definitions: Definitions
  /** The start of a message, as in `GET /orders`. */
  readonly place: string
  readonly negated: boolean
  /** The named policies that lead here. */
  readonly within: readonly NamedPolicy[]
  readonly inTenant: boolean
}

/** Resolves names, finds handlers and pushes `not` down. It throws at a mistake in any of those. */
export function compile(definitions: Definitions, policy: PolicyRef, place: string): Check {
  return visit(policy, { definitions, place, negated: false, within: [], inTenant: false })
}

function visit(ref: PolicyRef, at: Position): Check {
  const { definitions, negated } = at
  const policy = lookUp(ref, at)
  if (at.inTenant) expectRolesAndPermissions(at.place, policy)
  // For `not`, the behaviour is a whole check, whose policy and negation replace these.
  return { policy, negated, ...(definitions.forced?.(policy, negated) ?? behaviourOf(policy, at)) }
}

function lookUp(ref: unknown, { definitions, within, place }: Position): Policy {
  if (isPolicy(ref)) return ref
  if (!isText(ref)) {
    throw invalidPolicy(`${place} was given ${showGiven(ref)} as a policy. ${policyFix(ref)}`)
  }
  const policy = within.at(-1)?.sibling(ref) ?? definitions.policies.get(ref)
  if (policy !== undefined) return policy
  const suggestion = didYouMean(ref, definitions.policies.keys())
  throw new MisuseError(
    'UNKNOWN_POLICY',
    `${place} uses the policy "${ref}", which is not registered.${suggestion}`,
  )
}

function behaviourOf(policy: Policy, at: Position): Behaviour {
  const { definitions, negated, place } = at
  switch (policy.kind) {
    case 'not':
      return visit(policy.policy, { ...at, negated: !negated })
    case 'named':
      return group([policy.policy], true, enter(policy, at))
    case 'allOf':
      return group(policy.members, !negated, at)
    case 'anyOf':
      return group(policy.members, negated, at)
    case 'authenticated':
      return { run: (user) => user.isAuthenticated !== negated }
    case 'role':
    case 'permission':
    case 'scope':
    case 'claim':
      warnOfListInName(policy, definitions.roles, definitions.warn)
      return replaced(policy, at) ?? userBehaviour(policy, negated)
    case 'outranks':
      return replaced(policy, at) ?? outranksBehaviour(policy, negated)
    case 'where':
      return whereBehaviour(policy, negated)
    case 'via':
    case 'some':
    case 'every':
    case 'along': {
      const inner = visit(policy.policy, at)
      expectAbout(place, policy.relation, inner.about)
      return relationBehaviour(policy, negated, inner)
    }
    case 'inTenant':
      return tenant(policy, at)
    case 'assertion':
      return handlerBehaviour(policy, negated, [policy.check])
    case 'requirement':
      return replaced(policy, at) ?? missingHandler(policy.name, place)
    default:
      return unknownKind(policy, place)
  }
}

function group(refs: readonly PolicyRef[], every: boolean, at: Position): Behaviour {
  const members = refs.map((member) => visit(member, at))
  const resources = members.map((member) => member.about)
  return { ...groupBehaviour(members, every), about: commonResource(at.place, resources) }
}

function enter(policy: NamedPolicy, at: Position): Position {
  const within = [...at.within, policy]
  if (!at.within.includes(policy)) return { ...at, within }
  const cycle = within.map(({ name }) => name).join(' > ')
  throw new MisuseError(
    'POLICY_CYCLE',
    `${at.place} has a cycle: ${cycle}. A policy cannot use itself. To follow a relation any number of times, use along().`,
  )
}

function handlersOf(policy: Policy, { handlers }: Definitions): HandlerFunction[] {
  const kind = policy.kind === 'requirement' ? policy.builder : policy.kind
  return handlers.filter((handler) => handler.decides === kind).map((handler) => handler.check)
}

/** The application's handlers, if it has any for this kind. */
function replaced(policy: Policy, at: Position): Behaviour | undefined {
  const checks = at.inTenant ? [] : handlersOf(policy, at.definitions)
  return checks.length > 0 ? handlerBehaviour(policy, at.negated, checks) : undefined
}

function tenant(policy: PolicyOfKind<'inTenant'>, at: Position): Behaviour {
  const inner = visit(policy.policy, { ...at, inTenant: true })
  const handled = requirementsOf(inner)
    .map(
      (requirement) =>
        [requirement.policy, handlersOf(requirement.policy, at.definitions)] as const,
    )
    .filter(([, checks]) => checks.length > 0)
  const vetoes = handled.map(([requirement, checks]) => askHandlers(requirement, checks))
  const behaviour = tenantBehaviour(policy, at.negated, inner, vetoes)
  if (handled.length === 0) return behaviour
  return { ...behaviour, handlers: handled.flatMap(([, checks]) => checks).length }
}

/** The checks that are not groups. It does not look inside a relation or a tenant. */
export function requirementsOf(check: Check): Check[] {
  return check.members?.flatMap(requirementsOf) ?? [check]
}

function missingHandler(name: string, place: string): never {
  throw new MisuseError(
    'MISSING_HANDLER',
    `${place} uses "${name}", which has no handler. Add one to "handlers".`,
  )
}

function unknownKind(policy: never, place: string): never {
  throw invalidPolicy(
    `${place} uses a policy of the kind "${(policy as Policy).kind}", from a newer fastify-gatehouse. Install one version.`,
  )
}
