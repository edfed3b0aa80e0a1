import { MisuseError } from '../../errors/misuse.js'
import type { PathRule } from '../../plan/path-rules.js'
import type { Plan, PlannedRule } from '../../plan/plan.js'
import type { RoutePlans } from '../../plan/route-plans.js'
import { Stage } from '../../plan/stage.js'
import { byText, sortedSet } from '../format/order.js'
import { join } from '../format/requirement.js'
import { isShadowed, RouteModel, type Address } from '../router/route-model.js'
import type { Access, PathPattern, Route, Rule } from '../format/schema.js'
import {
  matchingPatterns,
  OTHER,
  readingsOf,
  regionOfPattern,
  samplesOf,
} from '../router/url-space.js'
import { requirementInWords } from '../format/wording.js'
import { requirementOf } from './requirement.js'

export function accessOf(plan: Plan): Access {
  const rules = plan.rules.map(ruleOf)
  return {
    rule: rulesInWords(rules, plan.requiresUser),
    markedBy: plan.markedBy,
    rules,
    schemes: sortedSet(plan.authenticators.map(({ name }) => name)),
  }
}

function rulesInWords(rules: readonly Rule[], requiresUser: boolean): string {
  if (rules.length === 0) return 'public'
  const requirements = rules.map(({ requires }) => requires)
  const words = requirementInWords(join('all', requirements))
  return requiresUser || words === 'not signed in' ? words : `${words}, for guests too`
}

/** The other plans that a route has, where patterns overlap its placeholders. */
export function casesOf(
  plans: RoutePlans,
  address: Address,
  rivals: readonly RouteModel[],
): Pick<Route, 'patterns' | 'cases'> {
  const conditional = plans.conditional
    .filter(({ layer }) => layer !== undefined)
    .sort((a, b) => byText(JSON.stringify(patternOf(a)), JSON.stringify(patternOf(b))))
  if (conditional.length === 0) return {}
  const model = new RouteModel(address)
  const patterns = conditional.map(patternOf)
  const cases = new Map<string, NonNullable<Route['cases']>[number]>()
  const samples = samplesOf(model.regions, patterns.map(regionOfPattern))
  for (const { sample, respelled } of readingsOf(samples, (one) =>
    isShadowed(model, rivals, one),
  )) {
    const matches = matchingPatterns(model.route.url, patterns, sample.segments, respelled)
    if (matches.length === 0 || cases.has(matches.join())) continue
    const matching = plans.conditional.filter((path) => matches.includes(conditional.indexOf(path)))
    cases.set(matches.join(), {
      path: `/${sample.segments.join('/')}`,
      matches,
      ...variantOf(plans, matching),
    })
  }
  return { patterns, cases: [...cases.values()].sort((a, b) => byText(a.path, b.path)) }
}

export function middlewareOf({ paths, conditional, route }: RoutePlans): Route['middleware'] {
  if (paths.length === 0 && route.definition.middleware.length === 0) return []
  const all = [
    ...paths.flatMap((path) => {
      const under = conditional.includes(path) ? patternOf(path).path : undefined
      return path.middleware
        ? [{ stage: path.middleware.stage, name: path.middleware.name, under }]
        : []
    }),
    ...route.definition.middleware.map(({ stage, name }) => ({ stage, name })),
  ]
  return Object.values(Stage).flatMap((stage) => all.filter((entry) => entry.stage === stage))
}

function ruleOf({ source, policy, guests, compiled }: PlannedRule): Rule {
  return {
    source,
    policy: nameOf(policy),
    guests: guests || undefined,
    requires: requirementOf(compiled.root),
  }
}

function nameOf(policy: PlannedRule['policy']): string | undefined {
  if (typeof policy === 'string') return policy
  return policy.kind === 'named' ? policy.name : undefined
}

function patternOf({ pattern, layer }: PathRule): PathPattern {
  const path = `/${pattern.segments.map((segment) => segment ?? OTHER).join('/')}`
  return { path, exact: pattern.exact || undefined, anonymous: layer?.anonymous || undefined }
}

/** Patterns that contradict each other only in combination are a 500, which admits nobody. */
function variantOf(plans: RoutePlans, matching: readonly PathRule[]): Access {
  try {
    return accessOf(plans.variant(matching))
  } catch (error) {
    if (!(error instanceof MisuseError)) throw error
    return { rule: 'nobody', rules: [{ source: error.code, requires: { any: [] } }], schemes: [] }
  }
}
