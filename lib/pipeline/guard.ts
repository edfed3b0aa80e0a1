import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { RouteTable } from '../plan/route-table.js'
import type { Runtime } from '../plan/runtime.js'
import { withAmbientUser } from './ambient-user.js'
import { expectDecision } from './decision-event.js'
import { Exchange } from './exchange.js'
import { stepsOf } from './guard-order.js'
import type { GuardStep, Wait } from './guard-steps.js'
import { contextOf, type RequestContext } from './request-context.js'
import { endWithError } from './response/failure.js'
import { isAmbient } from './step.js'

// Each hook runs its list of steps from guard-order.ts, and Fastify goes on only when every one of them has passed.
// The hooks take callbacks: an async hook that replies can still let the handler run.

const NO_STEPS: readonly GuardStep[] = []

/** Hooks of the scope itself reach every route in it, whenever that was declared. */
export function installGuard(scope: FastifyInstance, runtime: Runtime, table: RouteTable): void {
  const open = (request: FastifyRequest, reply: FastifyReply): RequestContext => {
    let plan
    try {
      plan = table.planFor(request)
    } catch (error) {
      const failed = new Exchange(runtime, table.routeless, request, reply)
      endWithError(failed, error)
      return failed
    }
    const ctx = new Exchange(runtime, plan, request, reply)
    expectDecision(ctx)
    return ctx
  }

  scope.decorateRequest('gatehouse', null as never)
  scope.addHook('onRequest', (request, reply, done) => {
    const ctx = open(request, reply)
    run(ctx, stepsOf(ctx.plan).onRequest, done)
  })
  scope.addHook('preParsing', (request, _reply, _payload, done) => {
    const ctx = contextOf(request)!
    run(ctx, stepsOf(ctx.plan).preParsing, done)
  })
  if (runtime.ambientUser) {
    scope.addHook('preValidation', (request, _reply, done) =>
      run(contextOf(request)!, NO_STEPS, done),
    )
  }
  scope.addHook('preHandler', (request, _reply, done) => {
    // `reply.callNotFound()` comes through here again, on its way to the 404 handler.
    if (request.is404) return done()
    const ctx = contextOf(request)!
    const steps = stepsOf(ctx.plan)
    run(ctx, ctx.allowed ? steps.preHandlerIfAllowed : steps.preHandlerIfUndecided, done)
  })
}

function run(ctx: RequestContext, steps: readonly GuardStep[], done: () => void): void {
  if (ctx.response.replied) return
  if (isAmbient(ctx)) runAsUser(ctx, steps, done)
  else if (steps.length === 0 || passesFrom(0, ctx, steps, done)) done()
}

function runAsUser(ctx: RequestContext, steps: readonly GuardStep[], done: () => void): void {
  withAmbientUser(ctx, () => {
    if (passesFrom(0, ctx, steps, done)) done()
  })
}

/** Whether the steps from `first` on have all passed. Where one must wait, it is false, and `done` may come later. */
function passesFrom(
  first: number,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  done: () => void,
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
      if (outcome !== 'ended') resumeAt(index + 1, outcome, ctx, steps, done)
      return false
    }
    if (ctx.response.replied) return false
  }
  return true
}

function resumeAt(
  index: number,
  wait: Wait,
  ctx: RequestContext,
  steps: readonly GuardStep[],
  done: () => void,
): void {
  wait(() => {
    if (passesFrom(index, ctx, steps, done)) done()
  })
}
