import { attempt, isThenable, type Awaitable } from '../async/awaitable.js'
import { isUnsafe, mayCarryToken, passesCsrfCheck } from '../authentication/csrf.js'
import { takeQueryToken } from '../authentication/query-token.js'
import { isUpgrade } from '../authentication/upgrade.js'
import { unwrap } from '../errors/expected.js'
import type { EndpointParts } from '../plan/definition.js'
import type { StagedMiddleware } from '../plan/middleware.js'
import type { PlannedRule } from '../plan/plan.js'
import { authenticate } from './authenticate.js'
import { reportDecision } from './decision-event.js'
import { changedRecord, forbiddenFields } from './fields.js'
import type { RequestContext } from './request-context.js'
import { asError, endWithError } from './response/failure.js'
import { runStage } from './run-stage.js'
import { resume } from './step.js'
import {
  firstUnmet,
  refuseAnonymous,
  refuseCsrf,
  refuseFields,
  refuseMissing,
  refuseRule,
} from './verdict.js'
import { closeAtExpiry } from './websocket.js'

// What each step of the guard does. guard-order.ts says which of them a route has, and in what order.

/** `ended` means that the request has been answered. */
type Verdict = 'passed' | 'ended'

/** The rest of a step that cannot tell at once. It calls `onPassed` if the step passes. */
export type Wait = (onPassed: () => void) => void

type Outcome = Verdict | Wait

/** An error that it throws ends the request. */
export type GuardStep = (ctx: RequestContext) => Outcome

type Part<Name extends keyof EndpointParts> = NonNullable<EndpointParts[Name]>

type Conclude<T> = (ctx: RequestContext, value: T) => Verdict

/** Concludes from a value, or waits for it if it is a promise. Nothing is concluded after a reply. */
function after<T>(ctx: RequestContext, value: Awaitable<T>, conclude: Conclude<T>): Outcome {
  if (isThenable(value)) return waitFor(ctx, value, conclude)
  return ctx.response.replied ? 'ended' : conclude(ctx, value)
}

function waitFor<T>(ctx: RequestContext, pending: PromiseLike<T>, conclude: Conclude<T>): Wait {
  return (onPassed) =>
    resume(ctx, pending, (_ctx, value) => {
      if (conclude(ctx, value) === 'passed') onPassed()
    })
}

export function middlewareOf(stage: readonly StagedMiddleware[]): GuardStep {
  return (ctx) => waitForStage(ctx, stage)
}

function waitForStage(ctx: RequestContext, stage: readonly StagedMiddleware[]): Wait {
  return (onPassed) => runStage(ctx, stage, onPassed)
}

// onRequest

export function hideQueryToken(ctx: RequestContext): Verdict {
  takeQueryToken(ctx.request)
  return 'passed'
}

export function respellQueryWith(respell: Part<'respellQuery'>): GuardStep {
  return (ctx) => {
    respell(ctx.request)
    return 'passed'
  }
}

// preParsing

/** An anonymous caller passes this step. */
export function identifyCaller(ctx: RequestContext): Outcome {
  const pending = authenticate(ctx)
  return pending === undefined ? 'passed' : after(ctx, pending, () => 'passed')
}

export function requireUser(ctx: RequestContext): Verdict {
  if (ctx.user.isAuthenticated) return 'passed'
  refuseAnonymous(ctx)
  return 'ended'
}

export function checkRulesEarly(ctx: RequestContext): Outcome {
  const unmet = firstUnmet(ctx, ctx.plan.rules, true)
  return unmet === undefined ? 'passed' : after(ctx, unmet, refuseIfUnmet)
}

function refuseIfUnmet(ctx: RequestContext, unmet: PlannedRule | undefined): Verdict {
  if (unmet === undefined) return 'passed'
  refuseRule(ctx, unmet)
  return 'ended'
}

/** A form that may hold its token passes for the time being, and meets `checkFormToken` once it is parsed. */
export function checkCsrf(ctx: RequestContext): Verdict {
  const { credential, request } = ctx
  if (credential === undefined) return 'passed'
  const upgrade = isUpgrade(request)
  if (upgrade) closeAtExpiry(ctx)

  const csrf = credential.antiforgery
  const needsCheck = csrf !== undefined && (upgrade || isUnsafe(request.method))
  if (!needsCheck || passesCsrfCheck(ctx, csrf)) return 'passed'
  if (upgrade || !mayCarryToken(request)) {
    refuseCsrf(ctx)
    return 'ended'
  }
  ctx.awaitedCsrfCheck = csrf
  return 'passed'
}

/** For a route with no body, where no form's token can follow. */
export function checkCsrfWithoutForm(ctx: RequestContext): Verdict {
  return checkCsrf(ctx) === 'passed' ? checkFormToken(ctx) : 'ended'
}

export function allowUnlessFormTokenIsDue(ctx: RequestContext): Outcome {
  return ctx.awaitedCsrfCheck === undefined ? allow(ctx) : 'passed'
}

export function allow(ctx: RequestContext): Outcome {
  ctx.allowed = true
  reportDecision(ctx, 'allowed')
  const { PostAuthorization } = ctx.plan.stages
  return PostAuthorization.length === 0 ? 'passed' : waitForStage(ctx, PostAuthorization)
}

export function claimBodyWith(claim: Part<'claimBody'>): GuardStep {
  return (ctx) => {
    claim(ctx.request, ctx.response.reply)
    return 'passed'
  }
}

/** A scheme or a policy may have hijacked the reply, or passed the request to the 404 handler. */
export function endIfTakenOver({ request, response }: RequestContext): Verdict {
  return response.reply.sent || request.is404 ? 'ended' : 'passed'
}

// preHandler

export function checkFormToken(ctx: RequestContext): Verdict {
  const csrf = ctx.awaitedCsrfCheck
  if (csrf === undefined || passesCsrfCheck(ctx, csrf)) return 'passed'
  refuseCsrf(ctx)
  return 'ended'
}

export function bindInputWith(bind: Part<'bind'>): GuardStep {
  return (ctx) => {
    const input = bind(ctx.request)
    return isThenable(input) ? waitFor(ctx, input, keepInput) : keepInput(ctx, input)
  }
}

function keepInput(ctx: RequestContext, input: unknown): Verdict {
  ctx.setInput(input)
  return 'passed'
}

export function checkInputRules(ctx: RequestContext): Outcome {
  return after(ctx, firstUnmet(ctx, ctx.plan.inputRules, false), refuseIfUnmet)
}

export function loadResource(ctx: RequestContext): Outcome {
  const loaded = attempt(() => ctx.plan.definition.load!(ctx.request), asError)
  return after(ctx, loaded, keepResource)
}

function keepResource(ctx: RequestContext, loaded: unknown): Verdict {
  const resource = unwrap(loaded)
  if (resource === undefined || resource === null || resource === false) {
    refuseMissing(ctx)
    return 'ended'
  }
  if (resource instanceof Error) {
    // If this 404 kept its own message, a client could tell an absent record from a concealed one.
    if (ctx.plan.definition.conceal && isNotFound(resource)) refuseMissing(ctx)
    else endWithError(ctx, resource)
    return 'ended'
  }
  ctx.setResource(resource)
  return 'passed'
}

function isNotFound(error: Error): boolean {
  return 'statusCode' in error && error.statusCode === 404
}

export function checkResourceRules(ctx: RequestContext): Outcome {
  return after(ctx, firstUnmet(ctx, ctx.plan.resourceRules, false), refuseOrConcealIfUnmet)
}

function refuseOrConcealIfUnmet(ctx: RequestContext, unmet: PlannedRule | undefined): Verdict {
  if (unmet === undefined) return 'passed'
  refuseRule(ctx, unmet, ctx.plan.definition.conceal)
  return 'ended'
}

export function checkWrittenFields(ctx: RequestContext): Outcome {
  return after(ctx, forbiddenFields(ctx), refuseIfForbidden)
}

function refuseIfForbidden(ctx: RequestContext, forbidden: readonly string[]): Verdict {
  if (forbidden.length === 0) return 'passed'
  refuseFields(ctx, forbidden)
  return 'ended'
}

/** From here on, the rules judge the record as the request would leave it. */
export function describeChanges(ctx: RequestContext): Outcome {
  return after(ctx, changedRecord(ctx), keepChangedRecord)
}

function keepChangedRecord(ctx: RequestContext, { record }: { record: object }): Verdict {
  ctx.evaluation.resource = record
  return 'passed'
}

/** The caller may see the record as it is, so there is nothing to conceal. */
export function checkChanges(ctx: RequestContext): Outcome {
  return after(ctx, firstUnmet(ctx, ctx.plan.resourceRules, false), refuseIfUnmet)
}
