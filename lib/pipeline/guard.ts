import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { dropAdjacentHooks, runsPreHandler, runsPreParsing } from '../compat/route-context.js'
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

// Each hook runs a list of steps from guard-order.ts, and Fastify goes on only when every one of them has passed.
// The hooks take callbacks: an async hook that replies can still let the handler run.
//
// Where nothing at all lies between two of the hooks, the second is taken off the route. The first then runs a list
// that has the steps of both.

/** The callback of the Fastify hook that is running. */
type Done = () => void

const NO_STEPS: readonly GuardStep[] = []

/** Hooks of the scope itself reach every route in it, whenever that was declared. */
export function installGuard(scope: FastifyInstance, runtime: Runtime, table: RouteTable): void {
  function onRequest(request: FastifyRequest, reply: FastifyReply, done: Done): void {
    const ctx = contextOrFail(request, reply)
    if (ctx !== undefined) run(ctx, onRequestSteps(ctx), done)
  }
  // No other hook has this name, even in minified code.
  Object.defineProperty(onRequest, 'name', { value: 'fastify-gatehouse' })

  function contextOrFail(request: FastifyRequest, reply: FastifyReply): RequestContext | undefined {
    let plan
    try {
      plan = table.planFor(request, onFirstRequest)
    } catch (error) {
      endWithError(new Exchange(runtime, table.routeless, request, reply), error)
      return undefined
    }
    const ctx = new Exchange(runtime, plan, request, reply)
    expectDecision(ctx)
    return ctx
  }

  function onFirstRequest(request: FastifyRequest): void {
    dropAdjacentHooks(request, onRequest)
  }

  scope.decorateRequest('gatehouse', null as never)
  scope.addHook('onRequest', onRequest)
  scope.addHook('preParsing', (request, _reply, _payload, done) => {
    const ctx = contextOf(request)!
    run(ctx, preParsingSteps(ctx), done)
  })
  if (runtime.ambientUser) {
    scope.addHook('preValidation', (request, _reply, done) => {
      run(contextOf(request)!, NO_STEPS, done)
    })
  }
  scope.addHook('preHandler', (request, _reply, done) => {
    // `reply.callNotFound()` comes through here again, on its way to the 404 handler.
    if (request.is404) return done()
    const ctx = contextOf(request)!
    run(ctx, preHandlerSteps(ctx), done)
  })
}

function onRequestSteps({ plan, request }: RequestContext): readonly GuardStep[] {
  const steps = stepsOf(plan)
  if (runsPreParsing(request)) return steps.onRequest
  return runsPreHandler(request) ? steps.onRequestToPreParsing : steps.onRequestToPreHandler
}

function preParsingSteps({ plan, request }: RequestContext): readonly GuardStep[] {
  const steps = stepsOf(plan)
  return runsPreHandler(request) ? steps.preParsing : steps.preParsingToPreHandler
}

function preHandlerSteps({ plan, allowed }: RequestContext): readonly GuardStep[] {
  const steps = stepsOf(plan)
  return allowed ? steps.preHandlerIfAllowed : steps.preHandlerIfUndecided
}

/** Calls `done` once every step has passed. Otherwise the request has been answered. */
function run(ctx: RequestContext, steps: readonly GuardStep[], done: Done): void {
  if (isAmbient(ctx)) withAmbientUser(ctx, restOf(0, ctx, steps, done))
  else if (passesFrom(0, ctx, steps, done)) done()
}

/** True if the steps have all passed at once. Where one has to wait, `done` is called later if they all pass. */
function passesFrom(
  first: number,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  done: Done,
): boolean {
  const { response } = ctx
  for (let index = first; index < steps.length; index++) {
    if (response.replied) return false
    let outcome
    try {
      outcome = steps[index]!(ctx)
    } catch (error) {
      endWithError(ctx, error)
      return false
    }
    if (outcome !== 'passed') {
      if (outcome !== 'ended') outcome(restOf(index + 1, ctx, steps, done))
      return false
    }
  }
  return !response.replied
}

/** Makes the function that runs the steps from `first` on, and then `done`. */
function restOf(
  first: number,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  done: Done,
): () => void {
  return () => {
    if (passesFrom(first, ctx, steps, done)) done()
  }
}
