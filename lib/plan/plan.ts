import { MisuseError } from '../errors/misuse.js'
import type { CompiledPolicy } from '../policy/evaluate/compiled.js'
import type { PolicyRef } from '../policy/model/policy.js'
import { placeOf, type Layer, type RouteDefinition } from './definition.js'
import type { StagedMiddleware } from './middleware.js'
import type { PathRule } from './path-rules.js'
import type { ErrorWording } from './rule.js'
import type { Runtime } from './runtime.js'
import type { MountedScheme, RouteAuthentication } from '../authentication/scheme.js'
import { Stage } from './stage.js'
import type { Guarded } from '../binding/restrictions/hiding.js'
import { areRestrictionsInUse } from '../compat/schema-libraries/restriction-keywords.js'
import { readsOf, type Reads } from '../policy/evaluate/changes.js'
import {
  FieldPolicies,
  hiddenProperties,
  planFieldRules,
  uncheckedWrites,
  type PlannedFieldRule,
} from './field-rules.js'

export interface PlannedRule {
  /** Where the rule was written: `route`, `controller Orders`, `protect("/admin")` or `fallbackPolicy`. */
  readonly source: string
  readonly policy: PolicyRef
  readonly compiled: CompiledPolicy
  readonly guests: boolean
  readonly sendOn: string | undefined
  readonly wording: ErrorWording | undefined
}

/** Everything that a request to one route goes through, worked out once. */
export interface Plan extends RouteAuthentication {
  readonly place: string
  readonly definition: RouteDefinition
  readonly stages: Readonly<Record<Stage, readonly StagedMiddleware[]>>
  /** All must hold. A route with none is public. */
  readonly rules: readonly PlannedRule[]
  /** The rules that wait for the input but not for the resource. */
  readonly inputRules: readonly PlannedRule[]
  readonly resourceRules: readonly PlannedRule[]
  /** What `resourceRules` read of a record. */
  readonly reads: Reads
  readonly fieldRules: readonly PlannedFieldRule[]
  /** Absent where there is no route. */
  readonly fieldPolicies: FieldPolicies | undefined
  /** The properties of the output that some users may not read. */
  readonly hidden: readonly Guarded[]
  /** Whether the route has `changes`, or a restriction in its input. */
  readonly checksWrites: boolean
  /** The wire names of the fields that `resourceRules` read, and that the body can set with no check. */
  readonly uncheckedWrites: readonly string[]
  /** Whether the decision waits for the input or the resource. */
  readonly late: boolean
  readonly requiresUser: boolean
  /** Where the anonymous mark that applies was written. */
  readonly markedBy: string | undefined
  /** `schemes`, behind the testing scheme if there is one. */
  readonly authenticators: readonly MountedScheme[]
  /** The steps of the guard that the route needs. pipeline/guard-order.ts chooses them at its first request. */
  steps: unknown
}

export interface PlannedRoute {
  readonly method: string
  readonly url: string
  readonly definition: RouteDefinition
}

const NO_STAGES = byStage([])
const NO_READS = readsOf([])

/** `paths` are the path rules that cover the route, in the order they were added. */
export function compilePlan(
  runtime: Runtime,
  route: PlannedRoute,
  paths: readonly PathRule[],
): Plan {
  const { definition } = route
  const place = placeOf(route.method, route.url, definition.name)
  const layers = layersOf(runtime, definition, paths)
  // The nearest anonymous mark lifts every rule further out.
  const mark = layers.findLastIndex((layer) => layer.anonymous)
  const applying = layers.slice(mark + 1)

  const rules = applying.flatMap((layer) => compileRules(runtime, layer, place))
  const resourceRules = rules.filter(({ compiled }) => compiled.needsResource)
  const inputRules = rules.filter(({ compiled }) => compiled.needsInput && !compiled.needsResource)
  checkLoad(definition, resourceRules, place)
  checkInput(definition, rules, place)

  const schemeLists = applying.flatMap((layer) =>
    layer.rules.flatMap(({ schemes }) => (schemes ? [schemes] : [])),
  )
  const schemes = runtime.schemes.select(schemeLists, place)
  const stages = stagesOf([
    ...paths.flatMap(({ middleware }) => middleware ?? []),
    ...definition.middleware,
  ])
  const reads =
    resourceRules.length === 0
      ? NO_READS
      : readsOf(resourceRules.map(({ compiled }) => compiled.root))
  const fieldPolicies = new FieldPolicies(runtime, definition)
  const fieldRules = areRestrictionsInUse() ? planFieldRules(definition, fieldPolicies, place) : []
  const checksWrites =
    definition.changes !== undefined || fieldRules.some(({ access }) => access === 'write')
  const late = checksWrites || resourceRules.length + inputRules.length > 0
  return {
    place,
    definition,
    stages,
    rules,
    inputRules,
    resourceRules,
    reads,
    fieldRules,
    fieldPolicies,
    hidden: areRestrictionsInUse() ? hiddenProperties(definition) : [],
    checksWrites,
    uncheckedWrites: uncheckedWrites(definition, reads),
    late,
    requiresUser: rules.some(({ guests }) => !guests),
    markedBy: layers[mark]?.source,
    schemes,
    csrf: definition.antiforgery,
    queryToken: definition.queryToken,
    authenticators: [
      ...new Set([...runtime.schemes.all.filter(({ standsIn }) => standsIn), ...schemes]),
    ],
    steps: undefined,
  }
}

/** The plan of a request that has no route to guard. Only the Infrastructure stage runs. */
export function routelessPlan(paths: readonly PathRule[]): Plan {
  const middleware = paths
    .flatMap((path) => path.middleware ?? [])
    .filter((m) => m.stage === Stage.Infrastructure)
  return {
    place: 'a request with no route',
    definition: {
      layers: [],
      middleware: [],
      conceal: false,
      antiforgery: true,
      queryToken: false,
    },
    stages: stagesOf(middleware),
    rules: [],
    inputRules: [],
    resourceRules: [],
    reads: NO_READS,
    fieldRules: [],
    fieldPolicies: undefined,
    hidden: [],
    checksWrites: false,
    uncheckedWrites: [],
    late: false,
    requiresUser: false,
    markedBy: undefined,
    schemes: [],
    csrf: true,
    queryToken: false,
    authenticators: [],
    steps: undefined,
  }
}

/** The rule of a plan in a few words. A registered policy goes by its name. */
export function describeRules({ rules, requiresUser }: Plan): string {
  if (rules.length === 0) return 'public'
  const policies = [...new Set(rules.map(({ policy }) => policyName(policy)))]
  const words =
    policies.length === 1 ? policies.join() : policies.map((text) => `(${text})`).join(' and ')
  return requiresUser ? words : `${words}, for guests too`
}

/** A policy's name if it has one, and otherwise what it requires. */
export function policyName(policy: PolicyRef): string {
  if (typeof policy === 'string') return policy
  return policy.kind === 'named' ? policy.name : String(policy)
}

function compileRules(runtime: Runtime, layer: Layer, route: string): PlannedRule[] {
  const { source, handlers } = layer
  const place = source === 'route' ? route : `${route}, by ${source},`
  return layer.rules.map(({ policy = runtime.defaultPolicy, guests, sendOn, wording }) => {
    try {
      const compiled = runtime.policies.compile(policy, { place, handlers })
      return { source, policy, guests, sendOn, wording, compiled }
    } catch (error) {
      throw withRoleHint(error, policy)
    }
  })
}

/** `authorize: 'admin'` names a policy, but is often meant as a role. */
function withRoleHint(error: unknown, policy: PolicyRef): unknown {
  if (!(error instanceof MisuseError) || error.code !== 'GATEHOUSE_UNKNOWN_POLICY') return error
  const isPlainName = typeof policy === 'string' && !policy.includes('.')
  if (!isPlainName || !error.message.includes(`the policy "${policy}"`)) return error
  const builder = policy.includes(':') ? 'permission' : 'role'
  const hint = `If "${policy}" is a ${builder}, write authorize: ${builder}('${policy}').`
  return new MisuseError(
    'UNKNOWN_POLICY',
    `${error.message.replace(`${error.code}: `, '')} ${hint}`,
  )
}

/** From the furthest out to the nearest in. */
function layersOf(
  { fallback }: Runtime,
  definition: RouteDefinition,
  paths: readonly PathRule[],
): Layer[] {
  // Of two patterns that are equally near, the mark comes first, so that it does not lift the rule.
  const ofPatterns = paths
    .flatMap(({ layer, pattern }) => (layer ? [{ layer, nearness: pattern.nearness }] : []))
    .sort(
      (a, b) => a.nearness - b.nearness || Number(b.layer.anonymous) - Number(a.layer.anonymous),
    )
    .map(({ layer }) => layer)
  const hasRuleOrMark = definition.layers.some(
    ({ rules, anonymous }) => anonymous || rules.length > 0,
  )
  return [...(fallback && !hasRuleOrMark ? [fallback] : []), ...ofPatterns, ...definition.layers]
}

function stagesOf(middleware: readonly StagedMiddleware[]): Plan['stages'] {
  return middleware.length === 0 ? NO_STAGES : byStage(middleware)
}

function byStage(middleware: readonly StagedMiddleware[]): Plan['stages'] {
  const of = (stage: Stage): readonly StagedMiddleware[] =>
    middleware.filter((entry) => entry.stage === stage)
  return Object.fromEntries(
    Object.values(Stage).map((stage) => [stage, of(stage)]),
  ) as Plan['stages']
}

function checkLoad(
  { load, changes, conceal }: RouteDefinition,
  [rule]: readonly PlannedRule[],
  place: string,
): void {
  const lacksRecord = rule !== undefined && changes === undefined
  if (load !== undefined || (!lacksRecord && !conceal)) return
  const needs = lacksRecord ? `a rule about a resource (${String(rule.policy)})` : '"conceal"'
  throw new MisuseError(
    'MISSING_LOAD',
    `${place} has ${needs} and no "load". Give it a load function that finds one.` +
      (lacksRecord ? ' If it creates the record, describe that in "changes".' : ''),
  )
}

function checkInput(
  { endpoint }: RouteDefinition,
  rules: readonly PlannedRule[],
  place: string,
): void {
  const rule = rules.find(({ compiled }) => compiled.needsInput)
  if (rule === undefined || endpoint?.bind !== undefined) return
  throw new MisuseError(
    'MISSING_INPUT',
    `${place} has a rule about its input (${String(rule.policy)}) and binds none. Make it an endpoint with "input", ` +
      'or have "load" return what the rule needs and ask for { resource: true }.',
  )
}
