import { MisuseError } from '../errors/misuse.js'
import { checkOptions, expectOption, isRecord } from '../options/checks.js'
import { allOf, authenticated, not, permission, role } from '../policy/build/builders.js'
import { isPolicy, isPolicyRef, type PolicyFor, type PolicyRef } from '../policy/model/policy.js'
import { isLocalPath } from '../authentication/return-url.js'

/** The long form of a rule. Everything in it must hold. */
export interface RuleOptions {
  readonly policy?: PolicyRef
  /** Any one of these, as an array or as `'admin, sales'`. */
  readonly roles?: string | readonly string[]
  readonly permission?: string
  /** The schemes that may sign the caller in, instead of the default ones. */
  readonly schemes?: string | readonly string[]
  /** Lets the policy judge anonymous callers too. */
  readonly guests?: boolean
  /** The `message` of this rule's 403. By default, "You are not allowed to do this." */
  readonly message?: string
  /** The `error_code` of this rule's 403, and the key that `translate` is asked for. By default `forbidden`. */
  readonly errorCode?: string
}

/**
 * Who may call a route. A rule also requires a signed-in user, unless it says `guests: true`.
 *
 * @example
 * const rules: Rule[] = [true, 'orders.edit', role('admin'), { roles: 'admin, sales', schemes: ['bearer'] }]
 */
export type Rule = true | PolicyRef | (RuleOptions & object) | readonly Rule[]

/** A rule whose policies can all be decided on a record of this type. */
export type RuleFor<Record> =
  true | PolicyFor<Record> | (RuleOptionsFor<Record> & object) | readonly RuleFor<Record>[]

interface RuleOptionsFor<Record> extends Omit<RuleOptions, 'policy'> {
  readonly policy?: PolicyFor<Record>
  /** Keeps a policy about another record from passing for options. */
  readonly kind?: never
}

/** What a refusal says in place of the standard text and code. */
export interface ErrorWording {
  readonly message?: string
  readonly errorCode?: string
}

/** @internal */
export interface ParsedRule {
  /** Absent for the default policy. */
  readonly policy?: PolicyRef
  readonly schemes?: readonly string[]
  readonly guests: boolean
  /** Where a guest-only rule sends a signed-in user. */
  readonly sendOn?: string
  readonly wording?: ErrorWording
}

// A global symbol, so that `guestOnly` from another copy of this package keeps its redirect.
const SEND_ON = Symbol.for('fastify-gatehouse.sendOn')

/**
 * A rule for login pages. A signed-in user who opens one is sent on to its `returnUrl`, or else to `home`.
 *
 * @example
 * app.get('/login', { config: { authorize: guestOnly('/orders') } }, showLoginForm)
 */
export function guestOnly(home = '/'): Rule {
  expectOption(isLocalPath(home), 'guestOnly()', 'home', 'a local path such as "/orders"')
  const rule = { policy: not(authenticated()), guests: true, [SEND_ON]: home }
  return Object.freeze(rule)
}

/** @internal */
export function parseRule(rule: unknown, place: string): ParsedRule[] {
  if (rule === true) return [{ guests: false }]
  if (isPolicyRef(rule)) return [{ policy: rule, guests: false }]
  if (Array.isArray(rule) && rule.length > 0)
    return Array.from(rule).flatMap((member) => parseRule(member, place))
  if (isRecord(rule) && Object.keys(rule).length > 0) return [parseOptions(rule, place)]
  throw invalid(
    place,
    `has ${describe(rule)} as a rule`,
    'Give true, a policy, its name or { policy, roles, permission, schemes, guests }, or mark the route anonymous',
  )
}

/** @internal Whether a value is a policy, or a rule with one in it. */
export function holdsPolicy(value: unknown): boolean {
  return Array.isArray(value) ? value.some(isOrHasPolicy) : isOrHasPolicy(value)
}

function isOrHasPolicy(rule: unknown): boolean {
  return isPolicy(rule) || (isRecord(rule) && isPolicy(rule.policy))
}

/** @internal Reads `['a', 'b']` or `'a, b'`. */
export function nameList(value: unknown): string[] | undefined {
  const names: unknown =
    typeof value === 'string' ? value.split(',').map((name) => name.trim()) : value
  if (!Array.isArray(names) || names.length === 0) return undefined
  return Array.from(names).every((name) => typeof name === 'string' && name !== '')
    ? (names as string[])
    : undefined
}

function parseOptions(rule: Record<string | symbol, unknown>, place: string): ParsedRule {
  checkOptions(`The rule of ${place}`, rule, [
    'policy',
    'roles',
    'permission',
    'schemes',
    'guests',
    'message',
    'errorCode',
  ])
  const read = <T>(
    key: string,
    parse: (value: unknown) => T | undefined,
    expected: string,
  ): T | undefined => {
    const parsed = parse(rule[key])
    if (parsed !== undefined || !(key in rule)) return parsed
    throw invalid(place, `has a rule whose "${key}" is ${describe(rule[key])}`, `Give ${expected}`)
  }
  const policy = read(
    'policy',
    (value) => (isPolicyRef(value) ? value : undefined),
    'a policy or its name',
  )
  const roles = read('roles', nameList, 'one or more role names')
  const needed = read('permission', nonEmptyText, 'its name')
  const schemes = read('schemes', nameList, 'one or more scheme names')
  const guests =
    read('guests', (value) => (typeof value === 'boolean' ? value : undefined), 'true or false') ??
    false

  const parts = [policy, roles && role(...roles), needed && permission(needed)].filter(isPolicyRef)
  if (guests && parts.length === 0) {
    throw invalid(
      place,
      'has a rule with "guests" and no policy',
      'Add the policy, or mark the route anonymous',
    )
  }
  const sendOn = rule[SEND_ON] as string | undefined
  const message = read('message', nonEmptyText, 'the text of its 403')
  const errorCode = read('errorCode', nonEmptyText, 'a code such as "plan_required"')
  const wording = (message ?? errorCode) === undefined ? undefined : { message, errorCode }
  return { policy: parts.length > 1 ? allOf(...parts) : parts[0], schemes, guests, sendOn, wording }
}

function nonEmptyText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined
}

function describe(value: unknown): string {
  if (typeof value === 'function') return 'a function'
  if (typeof value === 'object' && value !== null)
    return Array.isArray(value) ? 'an unusable list' : 'an unusable object'
  return typeof value === 'string' ? JSON.stringify(value) : String(value)
}

function invalid(place: string, fault: string, fix: string): MisuseError {
  return new MisuseError('INVALID_RULE', `${place} ${fault}. ${fix}.`)
}
