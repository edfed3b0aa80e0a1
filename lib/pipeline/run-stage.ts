import { unwrap } from '../errors/expected.js'
import { MisuseError } from '../errors/misuse.js'
import { endWithError } from './response/failure.js'
import type { Middleware, MiddlewareFunction, StagedMiddleware } from '../plan/middleware.js'
import type { RequestContext } from './request-context.js'
import { enter, step } from './step.js'
import { isThenable } from '../async/awaitable.js'

/** Runs one stage's middleware in order, and `done` only if every one of them called `next`. */
export function runStage(
  ctx: RequestContext,
  stage: readonly StagedMiddleware[],
  done: (ctx: RequestContext) => void,
): void {
  if (stage.length === 0) return done(ctx)
  ctx.watchReply()
  runFrom(0, ctx, stage, done)
}

function runFrom(
  index: number,
  ctx: RequestContext,
  stage: readonly StagedMiddleware[],
  done: (ctx: RequestContext) => void,
): void {
  const middleware = stage[index]
  if (middleware === undefined) return done(ctx)
  const goOn = (): void => runFrom(index + 1, ctx, stage, done)
  const { Class } = middleware
  const { createInstance } = ctx.runtime
  if (Class === undefined || createInstance === undefined) {
    return runMiddleware(ctx, middleware, middleware.invoke, goOn)
  }
  step(
    ctx,
    () => createInstance(Class, ctx),
    (_ctx, instance) => {
      const invoke: MiddlewareFunction = (_same, next) => (instance as Middleware).invoke(ctx, next)
      runMiddleware(ctx, middleware, invoke, goOn)
    },
  )
}

/** Calls `goOn` at most once, and only if the middleware calls `next` before any reply. */
function runMiddleware(
  ctx: RequestContext,
  middleware: StagedMiddleware,
  invoke: MiddlewareFunction,
  goOn: () => void,
): void {
  let passed = false
  ctx.middleware = middleware
  const hadRoute = !ctx.request.is404

  // `reply.callNotFound()` is an answer too, though the 404 handler may take its time.
  const isAnswered = (): boolean => ctx.response.answered || (hadRoute && ctx.request.is404)

  const next = (error?: unknown): void => {
    if (passed || isAnswered()) {
      const when = passed ? 'twice' : 'after a reply'
      return ctx.request.log.warn(
        `The middleware ${middleware.name} called next() ${when}. Nothing more was run.`,
      )
    }
    passed = true
    ctx.middleware = undefined
    // In Express and in Fastify's hooks an argument means "refuse", so it must not mean "go on" here.
    const failure = error || ctx.missingAwait
    if (failure) return endWithError(ctx, failure)
    try {
      enter(ctx, goOn)
    } catch (thrown) {
      endWithError(ctx, thrown)
    }
  }

  const threw = (error: unknown): void => {
    // Once the handler has begun, an error answer would hide work that was done.
    if (passed && ctx.response.phase !== 'guard')
      ctx.request.log.error({ err: error }, 'Middleware threw after next().')
    else endWithError(ctx, error)
  }

  const ended = (result: unknown): void => {
    if (passed || isAnswered()) return
    const value = unwrap(result)
    if (value instanceof Error) return endWithError(ctx, value)
    const fault = `The middleware ${middleware.name} of ${ctx.plan.place} ended without calling next() or replying.`
    endWithError(
      ctx,
      new MisuseError('INVALID_MIDDLEWARE', `${fault} To refuse, throw or return an error.`),
    )
  }

  try {
    const result = invoke(ctx, next)
    if (isThenable(result)) result.then(ended, threw)
    // Any other synchronous middleware may call `next` later, from a callback.
    else if (result === false || unwrap(result) instanceof Error) ended(result)
  } catch (error) {
    threw(error)
  }
}
