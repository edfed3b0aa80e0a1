import { isAmbientUserInUse, withAmbientUser } from './ambient-user.js'
import { endWithError } from './response/failure.js'
import type { RequestContext } from './request-context.js'
import { isThenable, type Awaitable } from '../async/awaitable.js'

/**
 * Runs `action`, and then `next` with its value, unless it threw or replied. An action that is synchronous makes no
 * promise.
 */
export function step<T>(
  ctx: RequestContext,
  action: (ctx: RequestContext) => Awaitable<T>,
  next: (ctx: RequestContext, value: T) => void,
): void {
  let value
  try {
    value = action(ctx)
  } catch (error) {
    return endWithError(ctx, error)
  }
  if (isThenable(value)) resume(ctx, value, next)
  else if (!ctx.response.replied) next(ctx, value)
}

export function isAmbient(ctx: RequestContext): boolean {
  return ctx.runtime.ambientUser || isAmbientUserInUse()
}

/** Runs `run` with the request's user as the ambient one, where that option is on. */
export function enter<T>(ctx: RequestContext, run: (ctx: RequestContext) => T): T {
  return isAmbient(ctx) ? withAmbientUser(ctx, run) : run(ctx)
}

/** Runs `next` with a promise's value, unless the request has been answered by then. */
export function resume<T>(
  ctx: RequestContext,
  pending: PromiseLike<T>,
  next: (ctx: RequestContext, value: T) => void,
): void {
  // `handlerTimeout` may reply meanwhile, and `reply.sent` would not tell.
  ctx.watchReply()
  Promise.resolve(pending)
    .then((value) => {
      if (!ctx.response.answered) next(ctx, value)
    })
    .catch((error: unknown) => endWithError(ctx, error))
}
