import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyReply, FastifyRequest } from 'fastify'

// Fastify keeps a route's hooks and serializers under private symbols, which are found here by their descriptions.
// Where one is missing, each function gives the answer that is slower and always right.

type Keyed = Record<symbol, unknown>

interface RouteContext extends Keyed {
  readonly config?: object
  readonly schema?: { readonly response?: unknown }
  readonly preSerialization?: unknown
}

const NOT_FOUND = Symbol('not found')
let contextKey: symbol = NOT_FOUND
let replySerializerKey: symbol = NOT_FOUND
let scopeSerializerKey: symbol = NOT_FOUND
let replyHeadersKey: symbol = NOT_FOUND

function keyOf(holder: object, description: string): symbol {
  const keys = Object.getOwnPropertySymbols(holder)
  return keys.find((key) => key.description === description) ?? NOT_FOUND
}

function routeContextOf(request: FastifyRequest): RouteContext | undefined {
  const keyed = request as unknown as Record<symbol, RouteContext | undefined>
  const context = keyed[contextKey]
  if (context !== undefined) return context
  // This is the first request, or it comes from another copy of Fastify.
  contextKey = keyOf(request, 'fastify.context')
  return keyed[contextKey]
}

/** `request.routeOptions.config`, without the object that `routeOptions` builds on each call. */
export function routeConfigOf(request: FastifyRequest): FastifyRequest['routeOptions']['config'] {
  const config = routeContextOf(request)?.config ?? request.routeOptions.config
  return config as FastifyRequest['routeOptions']['config']
}

/**
 * Whether all that Fastify would do with an object is to call JSON.stringify: there is no `preSerialization` hook, no
 * serializer of the application's, no `schema.response` and no content type.
 */
export function wouldOnlyStringify(reply: FastifyReply): boolean {
  const context = routeContextOf(reply.request)
  if (context?.preSerialization !== null || context.schema?.response !== undefined) return false
  const keyed = reply as unknown as Keyed
  if (keyed[replySerializerKey] === undefined) {
    replySerializerKey = keyOf(reply, 'fastify.reply.serializer')
    scopeSerializerKey = keyOf(context, 'fastify.replySerializerDefault')
    replyHeadersKey = keyOf(reply, 'fastify.reply.headers')
  }
  return (
    keyed[replySerializerKey] === null &&
    context[scopeSerializerKey] === null &&
    !hasContentType(reply)
  )
}

/** `reply.hasHeader`, without the cost of putting the name in lower case. */
function hasContentType(reply: FastifyReply): boolean {
  const headers = (reply as unknown as Keyed)[replyHeadersKey] as OutgoingHttpHeaders | undefined
  if (headers === undefined) return reply.hasHeader('content-type')
  return headers['content-type'] !== undefined || reply.raw.hasHeader('content-type')
}
