import type { Plan } from '../plan/plan.js'
import type { Stage } from '../plan/stage.js'
import {
  allow,
  allowUnlessFormTokenIsDue,
  bindInput,
  checkChanges,
  checkCsrf,
  checkFormToken,
  checkInputRules,
  checkResourceRules,
  checkRulesEarly,
  checkWrittenFields,
  claimBody,
  describeChanges,
  hideQueryToken,
  identifyCaller,
  loadResource,
  middlewareOf,
  requireUser,
  respellQuery,
  type GuardStep,
} from './guard-steps.js'

// The path of a request, from top to bottom. A plan holds only the steps that its route needs.

/** A list for each of the guard's hooks. */
export interface GuardSteps {
  /** The plan that they were chosen for. */
  readonly plan: Plan
  readonly onRequest: readonly GuardStep[]
  readonly preParsing: readonly GuardStep[]
  /** For a route that has had its preParsing hooks taken off. */
  readonly inPlaceOfPreParsing: readonly GuardStep[]
  /** For a request that `preParsing` has allowed. */
  readonly preHandlerIfAllowed: readonly GuardStep[]
  /** For one whose decision waits for the input, the record or a form's CSRF token. */
  readonly preHandlerIfUndecided: readonly GuardStep[]
}

/** Chooses a plan's steps at its first request. */
export function stepsOf(plan: Plan): GuardSteps {
  const known = plan.steps as GuardSteps | undefined
  // A changed copy of a plan must not go by the steps of the original.
  return known?.plan === plan ? known : chooseSteps(plan)
}

function chooseSteps(plan: Plan): GuardSteps {
  const preParsing = beforeParsing(plan)
  const steps = {
    plan,
    onRequest: onArrival(plan),
    preParsing,
    inPlaceOfPreParsing: [
      ...preParsing,
      ...onlyIf(plan.definition.endpoint?.claimBody !== undefined, claimBody),
    ],
    preHandlerIfAllowed: [...afterParsing(plan), ...stage(plan, 'PreHandler')],
    preHandlerIfUndecided: [
      checkFormToken,
      ...afterParsing(plan),
      allow,
      ...stage(plan, 'PreHandler'),
    ],
  }
  plan.steps = steps
  return steps
}

function onArrival(plan: Plan): GuardStep[] {
  return [
    ...onlyIf(plan.queryToken, hideQueryToken),
    ...stage(plan, 'Infrastructure'),
    ...onlyIf(plan.definition.endpoint?.respellQuery !== undefined, respellQuery),
    ...stage(plan, 'Routing'),
  ]
}

function beforeParsing(plan: Plan): GuardStep[] {
  return [
    ...stage(plan, 'PreAuthorization'),
    ...onlyIf(plan.authenticators.length > 0, identifyCaller),
    ...stage(plan, 'Authorization'),
    ...onlyIf(plan.requiresUser, requireUser),
    ...onlyIf(plan.rules.length > 0, checkRulesEarly),
    checkCsrf,
    ...onlyIf(!plan.late, allowUnlessFormTokenIsDue),
  ]
}

function afterParsing(plan: Plan): GuardStep[] {
  const { endpoint, load } = plan.definition
  return [
    ...onlyIf(endpoint?.bind !== undefined, bindInput),
    ...onlyIf(plan.inputRules.length > 0, checkInputRules),
    ...onlyIf(load !== undefined, loadResource, checkResourceRules),
    ...onlyIf(plan.checksWrites, ...onWrites(plan)),
  ]
}

/**
 * A stored record is judged as it is, then the fields that were sent, then the record as it would be. A new record has
 * only the last of these forms, so there the fields come after it.
 */
function onWrites({ definition: { changes, load } }: Plan): GuardStep[] {
  if (changes === undefined) return [checkWrittenFields]
  if (load === undefined) return [describeChanges, checkChanges, checkWrittenFields]
  return [checkWrittenFields, describeChanges, checkChanges]
}

function stage({ stages }: Plan, name: Stage): GuardStep[] {
  return onlyIf(stages[name].length > 0, middlewareOf(stages[name]))
}

function onlyIf(isNeeded: boolean, ...steps: GuardStep[]): GuardStep[] {
  return isNeeded ? steps : []
}
