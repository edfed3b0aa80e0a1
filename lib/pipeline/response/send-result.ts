import { isThenable, whenSettled } from '../../async/awaitable.js'
import { wouldOnlyStringify } from '../../compat/route-context.js'
import { unwrap } from '../../errors/expected.js'
import type { RequestContext } from '../request-context.js'
import { endWithError } from './failure.js'
import { isAsyncGenerator, openItemStream } from './item-stream.js'
import { isStream, releaseAfterResponse } from './result-stream.js'
import { filterResult, refuseSerializedJson } from '../fields.js'

const JSON_TYPE = 'application/json; charset=utf-8'

/** Sends `ctx.result`, through the endpoint's `output`. */
export function sendResult(ctx: RequestContext): void {
  const result = unwrap(ctx.result)
  if (result instanceof Error) endWithError(ctx, result)
  else sendValue(ctx, result)
}

/** The same for a result that has been unwrapped, and is no error. */
export function sendValue(ctx: RequestContext, result: unknown): void {
  try {
    if (ctx.plan.definition.endpoint?.raw !== false) return void ctx.response.reply.send(result)
    const payload = payloadOf(ctx, result)
    if (isThenable(payload)) sendWhenReady(ctx, payload)
    else ctx.response.reply.send(payload)
  } catch (error) {
    endWithError(ctx, error)
  }
}

function sendWhenReady(ctx: RequestContext, pending: PromiseLike<unknown>): void {
  const { response } = ctx
  response.resultPending()
  ctx.watchReply()
  Promise.resolve(pending)
    .then((payload) => {
      response.handlerEnded()
      if (response.answered) releaseAfterResponse(ctx, payload)
      else response.reply.send(payload)
    })
    .catch((error: unknown) => endWithError(ctx, error))
}

/** What Fastify is given for an endpoint's result, or a promise of that. */
function payloadOf(ctx: RequestContext, result: unknown): unknown {
  const { filterOutput, status } = ctx.plan.definition.endpoint!
  const { reply, resultWasReturned } = ctx.response
  if (result === undefined) {
    if (resultWasReturned && reply.statusCode === 200 && status === undefined) reply.code(204)
    return undefined
  }
  const isText =
    typeof result === 'string' && (!resultWasReturned || reply.hasHeader('content-type'))
  if (isText || ArrayBuffer.isView(result) || isStream(result)) {
    refuseSerializedJson(ctx, result)
    return result
  }
  if (isAsyncGenerator(result)) return openItemStream(ctx, result)

  const text = serializeAtOnce(ctx, result)
  if (text !== undefined) {
    reply.type(JSON_TYPE)
    return text
  }
  if (filterOutput === undefined) return asJson(ctx, result)
  const filtered = filterResult(ctx, result, resultWasReturned)
  if (!isThenable(filtered)) return asJson(ctx, filtered)
  return whenSettled(filtered, (payload) => asJson(ctx, payload))
}

/** The text of a result, unless someone is waiting to see the filtered object. */
function serializeAtOnce({ plan, response }: RequestContext, result: unknown): string | undefined {
  const { serializeOutput } = plan.definition.endpoint!
  const { reply } = response
  if (serializeOutput === undefined || response.isSendWrapped || !wouldOnlyStringify(reply))
    return undefined
  return serializeOutput(result, reply.statusCode, response.resultWasReturned)
}

/** Fastify would send a string as plain text. */
function asJson(ctx: RequestContext, payload: unknown): unknown {
  if (typeof payload !== 'string') return payload
  ctx.response.reply.type(JSON_TYPE)
  return JSON.stringify(payload)
}
