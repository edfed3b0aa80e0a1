import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { dropAdjacentHooks, runsPreHandler, runsPreParsing } from '../compat/route-context.js'
import type { Plan } from '../plan/plan.js'
import type { RouteTable } from '../plan/route-table.js'
import type { Runtime } from '../plan/runtime.js'
import { withAmbientUser } from './ambient-user.js'
import { expectDecision } from './decision-event.js'
import { Exchange } from './exchange.js'
import { stepsOf } from './guard-order.js'
import type { GuardStep } from './guard-steps.js'
import { contextOf, type RequestContext } from './request-context.js'
import { endWithError } from './response/failure.js'
import { isAmbient } from './step.js'

// Each hook runs its list of steps from guard-order.ts, and Fastify goes on only when every one of them has passed.
// The hooks take callbacks: an async hook that replies can still let the handler run.
//
// Where nothing at all lies between two of the hooks, the second is taken off the route, and the first runs both lists.

/** The callback of the Fastify hook that is running. */
type Done = () => void

/** What follows once a list of steps has passed. */
type Next = (ctx: RequestContext, done: Done) => void

const NO_STEPS: readonly GuardStep[] = []

/** Hooks of the scope itself reach every route in it, whenever that was declared. */
export function installGuard(scope: FastifyInstance, runtime: Runtime, table: RouteTable): void {
  function onRequest(request: FastifyRequest, reply: FastifyReply, done: Done): void {
    const plan = planOrFail(request, reply)
    if (plan === undefined) return
    const ctx = new Exchange(runtime, plan, request, reply)
    expectDecision(ctx)
    if (passes(ctx, stepsOf(plan).onRequest, afterOnRequest, done)) afterOnRequest(ctx, done)
  }
  // No other hook has this name, even in minified code.
  Object.defineProperty(onRequest, 'name', { value: 'fastify-gatehouse' })

  function planOrFail(request: FastifyRequest, reply: FastifyReply): Plan | undefined {
    try {
      return table.planFor(request, onFirstRequest)
    } catch (error) {
      endWithError(new Exchange(runtime, table.routeless, request, reply), error)
      return undefined
    }
  }

  function onFirstRequest(request: FastifyRequest): void {
    dropAdjacentHooks(request, onRequest)
  }

  scope.decorateRequest('gatehouse', null as never)
  scope.addHook('onRequest', onRequest)
  scope.addHook('preParsing', (request, _reply, _payload, done) => {
    const ctx = contextOf(request)!
    preParsing(ctx, stepsOf(ctx.plan).preParsing, done)
  })
  if (runtime.ambientUser) {
    scope.addHook('preValidation', (request, _reply, done) => {
      if (passes(contextOf(request)!, NO_STEPS, proceed, done)) done()
    })
  }
  scope.addHook('preHandler', (request, _reply, done) => {
    // `reply.callNotFound()` comes through here again, on its way to the 404 handler.
    if (request.is404) done()
    else preHandler(contextOf(request)!, done)
  })
}

/** Only middleware can have taken the reply over by here, and then its `next` does not go on. */
function afterOnRequest(ctx: RequestContext, done: Done): void {
  if (runsPreParsing(ctx.request)) done()
  else preParsing(ctx, stepsOf(ctx.plan).inPlaceOfPreParsing, done)
}

function preParsing(ctx: RequestContext, steps: readonly GuardStep[], done: Done): void {
  if (passes(ctx, steps, afterPreParsing, done)) afterPreParsing(ctx, done)
}

function afterPreParsing(ctx: RequestContext, done: Done): void {
  if (runsPreHandler(ctx.request)) done()
  // As Fastify does before a hook. A scheme or a policy may have hijacked the reply.
  else if (!ctx.response.reply.sent) preHandler(ctx, done)
}

function preHandler(ctx: RequestContext, done: Done): void {
  const { preHandlerIfAllowed, preHandlerIfUndecided } = stepsOf(ctx.plan)
  if (passes(ctx, ctx.allowed ? preHandlerIfAllowed : preHandlerIfUndecided, proceed, done)) done()
}

function proceed(_ctx: RequestContext, done: Done): void {
  done()
}

/**
 * Runs the steps, and is true if they have all passed and the caller is to go on. Otherwise the request has been
 * answered, or `next` is called in the caller's place once they have passed.
 */
function passes(ctx: RequestContext, steps: readonly GuardStep[], next: Next, done: Done): boolean {
  if (ctx.response.replied) return false
  if (!isAmbient(ctx)) return steps.length === 0 || passesFrom(0, ctx, steps, next, done)
  withAmbientUser(ctx, restOf(0, ctx, steps, next, done))
  return false
}

function passesFrom(
  first: number,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  next: Next,
  done: Done,
): boolean {
  for (let index = first; index < steps.length; index++) {
    let outcome
    try {
      outcome = steps[index]!(ctx)
    } catch (error) {
      endWithError(ctx, error)
      return false
    }
    if (outcome !== 'passed') {
      if (outcome !== 'ended') outcome(restOf(index + 1, ctx, steps, next, done))
      return false
    }
    if (ctx.response.replied) return false
  }
  return true
}

/** Makes the function that runs the steps from `first` on, and then `next`. */
function restOf(
  first: number,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  next: Next,
  done: Done,
): () => void {
  return () => {
    if (passesFrom(first, ctx, steps, next, done)) next(ctx, done)
  }
}
