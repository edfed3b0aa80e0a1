import type { ObservedRoute } from '../compat/route-observer.js'
import { KIND } from '../compat/typebox-keys.js'
import { MisuseError } from '../errors/misuse.js'
import { isRecord } from '../options/checks.js'
import {
  DEFINITION,
  GUARD_OPTIONS,
  hasOwnRule,
  placeOf,
  resemblesAuthorize,
  type RouteConfig,
} from './definition.js'
import { holdsPolicy } from './rule.js'
import type { StartWarnings } from './start-warnings.js'
import { mentionsRestriction } from '../binding/restrictions/mentions.js'

// Fastify ignores route options that it does not know, and lets any hook replace a route's config.
// What is plainly ours stops the start. What may be another plugin's gets a warning.

/** Names that someone could take for a rule. */
const RULE_LIKE =
  /^(?:authori[sz]ation|roles?|permissions?|polic(?:y|ies)|scopes?|schemes|guests|allowAnonymous)$/i

/** Makes sure that what a route says about access is written where the guard reads it. */
export function checkRuleIsInPlace(route: ObservedRoute, warnings: StartWarnings): void {
  const options = route.options as unknown as RouteConfig
  const config: RouteConfig = { ...route.options.config }
  const place = placeOf(String(route.options.method), route.url)
  checkConfigWasKept(route, place, warnings)
  checkSchemaIsUnrestricted(route)
  if (typeof options.changes === 'function' || typeof config.changes === 'function') {
    warnings.add(
      'GATEHOUSE_IGNORED_RULE',
      place,
      'has "changes", which this plugin enforces only as an option of an endpoint. Declare the route with app.endpoint({ … }).',
    )
  }

  for (const key of Object.keys(options)) {
    if (key === 'config') continue
    const fix = fixForTopLevel(key, options[key], config)
    if (fix !== undefined) {
      throw new MisuseError(
        'MISPLACED_RULE',
        `${place} has "${key}" at the top level of its options, where it does nothing. ${fix}`,
      )
    }
    if (RULE_LIKE.test(key)) warnOfIgnored(warnings, place, key, 'at the top level of its options')
  }
  for (const key of Object.keys(config)) {
    if (RULE_LIKE.test(key)) warnOfIgnored(warnings, place, key, 'in its config')
  }
  for (const key of Object.keys(route.options.schema ?? {})) {
    if (resemblesAuthorize(key)) warnOfIgnored(warnings, place, key, 'in its schema')
  }
}

/** Fastify's own validator and serializer know nothing of restrictions. */
function checkSchemaIsUnrestricted({ options, url, scope }: ObservedRoute): void {
  if (!mentionsRestriction(options.schema, (id) => scope.getSchema(id))) return
  throw restrictionInSchema(placeOf(String(options.method), url))
}

export function restrictionInSchema(place: string): MisuseError {
  return new MisuseError(
    'MISPLACED_RULE',
    `${place} has Restricted() in its "schema", where it does nothing. ` +
      'Use the "input" and "output" of an endpoint that is not raw.',
  )
}

export function checkUnguardedRoute(route: ObservedRoute): void {
  checkSchemaIsUnrestricted(route)
  const { options, url } = route
  const keys = [...Object.keys(options), ...Object.keys(options.config ?? {})]
  if (!keys.some(resemblesAuthorize)) return
  throw new MisuseError(
    'UNGUARDED_ROUTE',
    `${placeOf(String(options.method), url)} has a rule, but is outside the scope that the plugin guards. ` +
      'Register the plugin in a scope that holds this route, or wrap the plugin that registers it in fastify-plugin.',
  )
}

/** How to move a top-level option that is one of ours. Nothing if it may be another plugin's. */
function fixForTopLevel(key: string, value: unknown, config: RouteConfig): string | undefined {
  if (resemblesAuthorize(key)) return 'Write { config: { authorize: … } }.'
  if (isGuardOption(key, value)) return `Write { config: { ${key}: … } }.`
  // Beside a rule or a mark, a policy under another name is the application's own to use.
  if (holdsPolicy(value) && !hasOwnRule(config)) return 'Write { config: { authorize: … } }.'
  if ((key === 'input' || key === 'output') && looksLikeSchema(value)) {
    return 'Declare the route with app.endpoint({ … }).'
  }
  return undefined
}

function isGuardOption(key: string, value: unknown): boolean {
  switch (key) {
    case 'anonymous':
      return true
    case 'load':
      return typeof value === 'function'
    case 'use':
      return [value].flat().some(looksLikeMiddleware)
    case 'conceal':
    case 'queryToken':
      return typeof value === 'boolean'
    case 'antiforgery':
      return typeof value === 'boolean' || value === 'token'
    default:
      return false
  }
}

function looksLikeMiddleware(value: unknown): boolean {
  if (typeof value === 'function') return true
  return isRecord(value) && ('invoke' in value || 'middleware' in value)
}

function looksLikeSchema(value: unknown): boolean {
  if (typeof value !== 'function' && !isRecord(value)) return false
  return KIND in value || '~kind' in value || '~standard' in value
}

function checkConfigWasKept(
  { options, declared }: ObservedRoute,
  place: string,
  warnings: StartWarnings,
): void {
  const config: RouteConfig = { ...options.config }
  const before = declared.copy as RouteConfig
  const lost = (what: string): MisuseError =>
    new MisuseError(
      'MISPLACED_RULE',
      `${place} has lost ${what}, because an onRoute hook replaced its config. ` +
        'Keep what was there: route.config = { ...route.config, more }.',
    )
  if (DEFINITION in options && !(DEFINITION in config)) throw lost('its rules and schemas')
  if (DEFINITION in config) return

  // A hook that deletes one key, or that makes the route public, means to.
  if (options.config !== declared.config && config.anonymous !== true) {
    const key = GUARD_OPTIONS.find((option) => option in before && !(option in config))
    if (key === 'authorize' || key === 'load' || key === 'use') throw lost(`"${key}"`)
    if (key !== undefined) warnings.add('GATEHOUSE_REPLACED_RULE', place, replaced(key))
  }
  const isKept = (rule: unknown): boolean => [config.authorize].flat(Infinity).includes(rule)
  if ('authorize' in before && 'authorize' in config && before.authorize !== config.authorize) {
    if ([before.authorize].flat(Infinity).every(isKept)) return
    warnings.add('GATEHOUSE_REPLACED_RULE', place, replaced('authorize'))
  }
}

function replaced(key: string): string {
  return (
    `had its "${key}" replaced by an onRoute hook, so what the route declares does not apply. ` +
    'To add a rule to many routes, use app.gatehouse.protect().'
  )
}

function warnOfIgnored(warnings: StartWarnings, place: string, key: string, where: string): void {
  warnings.add(
    'GATEHOUSE_IGNORED_RULE',
    place,
    `has "${key}" ${where}, which this plugin does not enforce. If it is meant as a rule, put it ` +
      'in "authorize", as in { config: { authorize: { roles: [\'admin\'] } } }.',
  )
}
