import type { FastifyReply, FastifyRequest } from 'fastify'
import { MustAwait } from '../async/must-await.js'
import { returnUrlFor } from '../authentication/return-url.js'
import {
  OWN_CONTEXT,
  type Credential,
  type CsrfProtection,
  type Rejection,
  type RouteAuthentication,
  type SchemeDirectory,
  type SignInOptions,
} from '../authentication/scheme.js'
import { antiforgeryToken, signIn, signOut, updateClaims } from '../authentication/sign-in.js'
import type { Context, RouteDecision, RouteInfo } from '../context/context.js'
import { warnOfEarlyUser, type StagedMiddleware } from '../plan/middleware.js'
import type { Plan } from '../plan/plan.js'
import type { Runtime } from '../plan/runtime.js'
import { Evaluation } from '../policy/evaluate/evaluation.js'
import type { Decision, Filter } from '../policy/index.js'
import type { PolicyRef } from '../policy/model/policy.js'
import { anonymous, type Claims, type Principal } from '../policy/principal/principal.js'
import { interceptedSend } from './handler.js'
import type { RequestContext } from './request-context.js'
import { endWithError } from './response/failure.js'
import { ResponseState } from './response/response-state.js'
import { afterResponse, releaseAfterResponse } from './response/result-stream.js'
import { decisionOf, refusalOfPolicy, requireUserId } from './verdict.js'
import { canAccess } from './fields.js'

/** One request and its response: the object behind `ctx` and `request.gatehouse`. */
export class Exchange implements RequestContext {
  readonly response: ResponseState
  input: unknown = undefined
  resource: unknown = undefined
  credential: Credential | undefined = undefined
  rejection: Rejection | undefined = undefined
  awaitedCsrfCheck: CsrfProtection | undefined = undefined
  allowed = false
  refusal: RouteDecision | undefined = undefined
  owesEvent = false
  middleware: StagedMiddleware | undefined = undefined
  controller: object | undefined = undefined

  #user = anonymous
  #result: unknown = undefined
  #items: Record<string, unknown> | undefined = undefined
  #evaluation: Evaluation | undefined = undefined
  #signal: AbortSignal | undefined = undefined
  #calls: MustAwait[] | undefined = undefined

  constructor(
    readonly runtime: Runtime,
    readonly plan: Plan,
    readonly request: FastifyRequest,
    reply: FastifyReply,
  ) {
    this.response = new ResponseState(reply)
    const decorated: { gatehouse: Context } = request
    decorated.gatehouse = this
  }

  get [OWN_CONTEXT](): boolean {
    return true
  }

  get user(): Principal {
    if (this.middleware !== undefined && !this.response.replied)
      warnOfEarlyUser(this.middleware, this.request.log, this.plan.place)
    return this.#user
  }

  get userId(): string {
    return requireUserId(this)
  }

  get decision(): RouteDecision | undefined {
    return decisionOf(this)
  }

  get signal(): AbortSignal {
    if (this.#signal === undefined) {
      const controller = new AbortController()
      afterResponse(this.response.reply, () => controller.abort())
      this.#signal = controller.signal
    }
    return this.#signal
  }

  get result(): unknown {
    return this.#result
  }

  set result(result: unknown) {
    if (this.plan.stages.PostHandler.length > 0 && result !== this.#result)
      releaseAfterResponse(this, result)
    this.#result = result
  }

  get reply(): FastifyReply {
    this.watchReply()
    return this.response.reply
  }

  get items(): Record<string, unknown> {
    this.#items ??= {}
    return this.#items
  }

  get route(): RouteInfo {
    const { method, params, routeOptions } = this.request
    return { method, url: routeOptions.url ?? '', params: params as Record<string, string> }
  }

  get schemes(): SchemeDirectory {
    return this.runtime.schemes
  }

  get authentication(): RouteAuthentication {
    return this.plan
  }

  get missingAwait(): Error | undefined {
    return MustAwait.forgotten(this.#calls, this.plan.place)
  }

  get evaluation(): Evaluation {
    this.#evaluation ??= new Evaluation(this.#user, this.request)
    return this.#evaluation
  }

  admit(credential: Credential, user: Principal): void {
    this.credential = credential
    // A cached credential may be older than the last `setRoles`.
    this.#user = this.runtime.policies.upToDate(user)
  }

  dismiss(): void {
    this.credential = undefined
    this.#user = anonymous
  }

  reject(rejection: Rejection): void {
    this.rejection = rejection
  }

  replaceCredential(credential: Credential | undefined): void {
    this.credential = credential
  }

  setInput(input: unknown): void {
    this.input = input
    if (this.plan.late) this.evaluation.input = input
  }

  setResource(resource: unknown): void {
    this.resource = resource
    this.evaluation.resource = resource
  }

  watchReply(): void {
    if (this.response.isIntercepted) return
    this.response.intercept((payload) => interceptedSend(this, payload))
  }

  endWithError(error: unknown): void {
    endWithError(this, error)
  }

  can(policy: PolicyRef, resource?: unknown): boolean {
    return this.runtime.policies.can(this.#evaluate(resource), policy)
  }

  canRead(schema: unknown, name: string, record?: unknown): boolean {
    return canAccess(this, 'read', { schema, name, record })
  }

  canWrite(schema: unknown, name: string, record?: unknown): boolean {
    return canAccess(this, 'write', { schema, name, record })
  }

  decide(policy: PolicyRef, resource?: unknown): Promise<Decision> {
    return this.runtime.policies.decide(this.#evaluate(resource), policy)
  }

  filter(policy: PolicyRef): Promise<Filter> {
    return this.runtime.policies.filter(this.#evaluate(undefined), policy)
  }

  authorize(policy: PolicyRef, resource?: unknown): void {
    const evaluation = this.#evaluate(resource)
    if (!this.runtime.policies.can(evaluation, policy))
      throw refusalOfPolicy(this, policy, evaluation)
  }

  authorizeAsync(policy: PolicyRef, resource?: unknown): Promise<void> {
    const evaluation = this.#evaluate(resource)
    const decided = this.runtime.policies.decide(evaluation, policy).then(({ allowed }) => {
      if (!allowed) throw refusalOfPolicy(this, policy, evaluation)
    })
    return this.#mustAwait('ctx.authorizeAsync()', decided)
  }

  signIn(claims: Claims, options: SignInOptions = {}): Promise<void> {
    return this.#mustAwait('ctx.signIn()', signIn(this, claims, options))
  }

  signOut(options: Pick<SignInOptions, 'scheme'> = {}): Promise<void> {
    return this.#mustAwait('ctx.signOut()', signOut(this, options))
  }

  updateClaims(claims: Claims): Promise<void> {
    return this.#mustAwait('ctx.updateClaims()', updateClaims(this, claims))
  }

  returnUrl(): string {
    return returnUrlFor(this)
  }

  antiforgeryToken(): string {
    return antiforgeryToken(this)
  }

  /** What a logger sees: the context holds the request, and with it every credential. */
  toJSON(): object {
    return { route: this.route, user: this.#user.id }
  }

  #evaluate(resource: unknown): Evaluation {
    const evaluation = new Evaluation(this.user, this.request)
    evaluation.input = this.input
    evaluation.resource = resource
    return evaluation
  }

  #mustAwait(call: string, pending: Promise<void>): Promise<void> {
    // On a WebSocket there is no response left to fail, and a rejection must stay loud.
    if (this.response.answered && !this.plan.definition.endpoint?.streams) return pending
    this.watchReply()
    const promise = MustAwait.of(call, pending)
    this.#calls ??= []
    this.#calls.push(promise)
    return promise
  }
}
