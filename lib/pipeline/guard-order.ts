import type { Plan } from '../plan/plan.js'
import type { Stage } from '../plan/stage.js'
import {
  allow,
  allowUnlessFormTokenIsDue,
  bindInputWith,
  checkChanges,
  checkCsrf,
  checkCsrfWithoutForm,
  checkFormToken,
  checkInputRules,
  checkResourceRules,
  checkRulesEarly,
  checkWrittenFields,
  claimBodyWith,
  describeChanges,
  endIfTakenOver,
  hideQueryToken,
  identifyCaller,
  loadResource,
  middlewareOf,
  requireUser,
  respellQueryWith,
  type GuardStep,
} from './guard-steps.js'

// The path of a request, from top to bottom. A plan holds only the steps that its route needs.

/** A list for each of the guard's hooks, and for each run of hooks that can become one. */
export interface GuardSteps {
  /** The plan that they were chosen for. */
  readonly plan: Plan
  readonly onRequest: readonly GuardStep[]
  readonly preParsing: readonly GuardStep[]
  /** For a request that `preParsing` has allowed. */
  readonly preHandlerIfAllowed: readonly GuardStep[]
  /** For one whose decision waits for the input, the record or a form's CSRF token. */
  readonly preHandlerIfUndecided: readonly GuardStep[]
  /** For a route that has had its preParsing hooks taken off. */
  readonly onRequestToPreParsing: readonly GuardStep[]
  /** For a route that has had its preHandler hook taken off. Such a route has no body. */
  readonly preParsingToPreHandler: readonly GuardStep[]
  /** For a route that has had both taken off. */
  readonly onRequestToPreHandler: readonly GuardStep[]
}

/** Chooses a plan's steps at its first request. */
export function stepsOf(plan: Plan): GuardSteps {
  const known = plan.steps as GuardSteps | undefined
  // A changed copy of a plan must not go by the steps of the original.
  return known?.plan === plan ? known : chooseSteps(plan)
}

function chooseSteps(plan: Plan): GuardSteps {
  const onRequest = onArrival(plan)
  const preParsing = [
    ...onCaller(plan),
    checkCsrf,
    ...onlyIf(!plan.late, allowUnlessFormTokenIsDue),
  ]
  const claimBody = ifGiven(plan.definition.endpoint?.claimBody, claimBodyWith)
  const preParsingToPreHandler = withoutBody(plan)
  const steps = {
    plan,
    onRequest,
    preParsing,
    preHandlerIfAllowed: [...afterParsing(plan), ...stage(plan, 'PreHandler')],
    preHandlerIfUndecided: [
      checkFormToken,
      ...afterParsing(plan),
      allow,
      ...stage(plan, 'PreHandler'),
    ],
    onRequestToPreParsing: [...onRequest, ...preParsing, ...claimBody],
    preParsingToPreHandler,
    onRequestToPreHandler: [...onRequest, ...preParsingToPreHandler],
  }
  plan.steps = steps
  return steps
}

/**
 * The steps from preParsing on, for a route with no body. It has nothing to claim, and no form whose token could delay
 * `allow`. Where no step follows `allow`, Fastify itself checks whether the reply has been taken over.
 */
function withoutBody(plan: Plan): GuardStep[] {
  const preHandler = [
    ...afterParsing(plan),
    ...onlyIf(plan.late, allow),
    ...stage(plan, 'PreHandler'),
  ]
  return [
    ...onCaller(plan),
    checkCsrfWithoutForm,
    ...onlyIf(!plan.late, allow),
    ...onlyIf(preHandler.length > 0, endIfTakenOver),
    ...preHandler,
  ]
}

function onArrival(plan: Plan): GuardStep[] {
  return [
    ...onlyIf(plan.queryToken, hideQueryToken),
    ...stage(plan, 'Infrastructure'),
    ...ifGiven(plan.definition.endpoint?.respellQuery, respellQueryWith),
    ...stage(plan, 'Routing'),
  ]
}

function onCaller(plan: Plan): GuardStep[] {
  return [
    ...stage(plan, 'PreAuthorization'),
    ...onlyIf(plan.authenticators.length > 0, identifyCaller),
    ...stage(plan, 'Authorization'),
    ...onlyIf(plan.requiresUser, requireUser),
    ...onlyIf(plan.rules.length > 0, checkRulesEarly),
  ]
}

function afterParsing(plan: Plan): GuardStep[] {
  const { endpoint, load } = plan.definition
  return [
    ...ifGiven(endpoint?.bind, bindInputWith),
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

function ifGiven<Part>(part: Part | undefined, stepFor: (part: Part) => GuardStep): GuardStep[] {
  return part === undefined ? [] : [stepFor(part)]
}
