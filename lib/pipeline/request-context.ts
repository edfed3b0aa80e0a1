import type { FastifyRequest } from 'fastify'
import {
  isSchemeRequest,
  type Credential,
  type CsrfProtection,
  type Rejection,
  type SchemeRequest,
} from '../authentication/scheme.js'
import type { Context, RouteDecision } from '../context/context.js'
import type { StagedMiddleware } from '../plan/middleware.js'
import type { Plan } from '../plan/plan.js'
import type { Runtime } from '../plan/runtime.js'
import type { Evaluation } from '../policy/evaluate/evaluation.js'
import type { Principal } from '../policy/principal/principal.js'
import type { ResponseState } from './response/response-state.js'

/**
 * A request as the pipeline sees it. Applications see only `Context`, and schemes only
 * `SchemeRequest`. Each field that can be assigned names the one file that does so.
 */
export interface RequestContext extends Context, SchemeRequest {
  readonly runtime: Runtime
  readonly plan: Plan
  readonly response: ResponseState
  /** The state of the route's own decision. */
  readonly evaluation: Evaluation
  /** The mistake, if the application has gone on without awaiting one of our calls. */
  readonly missingAwait: Error | undefined

  /** guard-steps.ts: set while the CSRF check waits for a form's token. */
  awaitedCsrfCheck: CsrfProtection | undefined
  /** guard-steps.ts: the whole decision has allowed the request. */
  allowed: boolean
  /** verdict.ts: the last refusal, by the route's rule or by `ctx.authorize`. */
  refusal: RouteDecision | undefined
  /** decision-event.ts: `onDecision` has yet to hear of this request. */
  owesEvent: boolean
  /** run-stage.ts: the middleware that the request is waiting for. */
  middleware: StagedMiddleware | undefined
  /** routing/controller.ts: the controller that was built for this request. */
  controller: object | undefined

  /** A scheme accepted a credential. */
  admit(credential: Credential, user: Principal): void
  /** A scheme, or `transformClaims`, did not accept one. */
  reject(rejection: Rejection): void
  setInput(input: unknown): void
  setResource(resource: unknown): void
  /** Puts the pipeline in front of this one reply's `send`. Most requests never need it. */
  watchReply(): void
}

/** Nothing where the plugin does not guard the request, or its first hook has not run. */
export function contextOf(request: FastifyRequest): RequestContext | undefined {
  const ctx: unknown = request.gatehouse
  return isSchemeRequest(ctx) ? (ctx as RequestContext) : undefined
}
