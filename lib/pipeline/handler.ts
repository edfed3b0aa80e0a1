import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod } from 'fastify'
import { unwrap } from '../errors/expected.js'
import { endWithError } from './response/failure.js'
import { reportDecision } from './decision-event.js'
import { contextOf, type RequestContext } from './request-context.js'
import { releaseAfterResponse } from './response/result-stream.js'
import { sendResult, sendValue } from './response/send-result.js'
import { runStage } from './run-stage.js'
import { enter, isAmbient } from './step.js'
import { isThenable } from '../async/awaitable.js'

// The Handler and PostHandler stages: from calling the handler to sending what it gave.

/** Stands before a plain route's handler. It does nothing unless PostHandler middleware or `ambientUser` needs it. */
export function watchPlainHandler(handler: RouteHandlerMethod): RouteHandlerMethod {
  function watched(this: FastifyInstance, request: FastifyRequest, reply: FastifyReply): unknown {
    // There is no context outside the plugin's scope, nor on the socket that a WebSocket handler gets first.
    const ctx = contextOf(request)
    if (ctx === undefined) return handler.call(this, request, reply)
    if (ctx.plan.stages.PostHandler.length > 0)
      return runHandler(ctx, () => handler.call(this, request, ctx.reply))
    if (ctx.response.replied) return undefined
    ctx.response.handlerEnded()
    if (!isAmbient(ctx)) return handler.call(this, request, reply)
    return enter(ctx, () => handler.call(this, request, reply))
  }
  // Tracing and route-listing plugins show the handler's name.
  return Object.defineProperty(watched, 'name', { value: handler.name })
}

/** Gives what the route's handler returns to Fastify: a promise for an asynchronous one, so that tracing sees its end. */
export function runHandler(
  ctx: RequestContext,
  handler: (ctx: RequestContext) => unknown,
): unknown {
  if (ctx.response.replied) return undefined
  const { endpoint } = ctx.plan.definition
  ctx.response.handlerStarted()
  if (endpoint?.status !== undefined) ctx.response.reply.code(endpoint.status)
  let result
  try {
    result = enter(ctx, handler)
  } catch (error) {
    return threw(ctx, error)
  }
  if (result === ctx.response.reply) return undefined
  if (isThenable(result)) return awaitHandler(ctx, result)
  // As in Fastify, a synchronous (request, reply) handler that returns nothing will call `send` later.
  if (result === undefined && endpoint?.raw !== false) return undefined
  returned(ctx, result)
  return pendingReply(ctx)
}

async function awaitHandler(ctx: RequestContext, pending: PromiseLike<unknown>): Promise<unknown> {
  let result
  try {
    result = await pending
  } catch (error) {
    threw(ctx, error)
  }
  returned(ctx, result)
  return pendingReply(ctx)
}

/**
 * Fastify sends again if a handler's promise settles before the response has ended, and a reply is
 * a promise of that end. But a response that is written by hand, as @fastify/sse does, may be waiting
 * for the handler to finish.
 */
function pendingReply({ response }: RequestContext): FastifyReply | undefined {
  const { reply } = response
  if (reply.sent) return undefined
  const isWrittenByHand = reply.raw.headersSent && !response.replied
  return isWrittenByHand ? undefined : reply
}

function threw(ctx: RequestContext, error: unknown): undefined {
  if (ctx.plan.definition.endpoint) return void endWithError(ctx, error)
  // What a plain route's own handler throws is the application's to answer.
  ctx.response.handlerEnded()
  throw error
}

function returned(ctx: RequestContext, result: unknown): void {
  if (ctx.response.phase !== 'handler' || ctx.response.answered) {
    if (result !== undefined)
      ctx.request.log.warn('The handler returned a result after a reply. It was not sent.')
    return releaseAfterResponse(ctx, result)
  }
  const value = unwrap(result)
  if (value instanceof Error) return sendError(ctx, value)
  ctx.result = value
  ctx.response.handlerReturned()
  if (ctx.plan.stages.PostHandler.length === 0) sendValue(ctx, value)
  else postHandler(ctx)
}

/** Someone called `reply.send` on a reply that the pipeline watches. */
export function interceptedSend(ctx: RequestContext, payload: unknown): void {
  const { response } = ctx
  if (response.phase === 'handler') return handlerSent(ctx, payload)
  if (response.phase === 'sending') return handlerSentAgain(ctx, payload)
  // An error still counts: it is how `handlerTimeout` answers.
  if (response.phase === 'preparing' && !(payload instanceof Error))
    return handlerSentAgain(ctx, payload)
  const mistake = response.replied || payload instanceof Error ? undefined : ctx.missingAwait
  if (mistake !== undefined) {
    releaseAfterResponse(ctx, payload)
    return endWithError(ctx, mistake)
  }
  response.replyStarted()
  reportDecision(ctx, 'undecided')
  response.sendIntercepted(payload)
}

/** The handler called `reply.send` itself. */
function handlerSent(ctx: RequestContext, payload: unknown): void {
  if (payload instanceof Error) return sendError(ctx, payload)
  ctx.result = payload
  if (ctx.plan.stages.PostHandler.length === 0) return postHandler(ctx)
  // Until the handler yields, a second `send` is its own, after a forgotten `return`, and not a middleware's reply.
  ctx.response.handlerCalledSend()
  queueMicrotask(() => {
    if (ctx.response.phase === 'sending') postHandler(ctx)
  })
}

/** The handler called `reply.send` again, while its first reply was still on its way. */
function handlerSentAgain(ctx: RequestContext, payload: unknown): void {
  ctx.request.log.warn('The handler replied twice. The first reply stands.')
  releaseAfterResponse(ctx, payload)
}

function sendError(ctx: RequestContext, error: Error): void {
  ctx.response.handlerEnded()
  if (ctx.plan.definition.endpoint) endWithError(ctx, error)
  else ctx.response.reply.send(error)
}

function postHandler(ctx: RequestContext): void {
  ctx.response.handlerEnded()
  const { PostHandler } = ctx.plan.stages
  if (PostHandler.length === 0) sendResult(ctx)
  else enter(ctx, () => runStage(ctx, PostHandler, sendResult))
}
