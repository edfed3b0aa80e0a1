import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { lineageOf } from './scopes.js'

// Fastify keeps a route's hooks and serializers under private symbols, which are found here by their descriptions.
// Where one is missing, each function gives the answer that is slower and always right.

type Keyed = Record<symbol, unknown>

/** `null` where the route has none. */
type Hooks = readonly { readonly name: string }[] | null

interface RouteContext extends Keyed {
  readonly config?: { readonly url?: string; readonly method?: string | readonly string[] }
  readonly schema?: Readonly<Record<string, unknown>>
  /** The limit is `null` where the route has none of its own. */
  readonly _parserOptions?: { readonly limit?: number | null }
  readonly onRequest?: Hooks
  preParsing?: Hooks
  readonly preValidation?: Hooks
  preHandler?: Hooks
  readonly preSerialization?: Hooks
}

/** The name of an endpoint's last preParsing hook. No other has it, even in minified code. */
export const BODY_HOOK_NAME = 'fastify-gatehouse-body'

const VALIDATED_PARTS = ['params', 'querystring', 'query', 'headers', 'body']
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
  return keyed[contextKey] ?? findRouteContext(request)
}

/** For the first request, and for one that comes from another copy of Fastify. */
function findRouteContext(request: FastifyRequest): RouteContext | undefined {
  contextKey = keyOf(request, 'fastify.context')
  return (request as unknown as Keyed)[contextKey] as RouteContext | undefined
}

/** The key under which a request holds its route, and that route. */
export function routeContextEntry(request: FastifyRequest): [symbol, unknown] {
  const context = routeContextOf(request)
  return [contextKey, context]
}

/** `request.routeOptions.config`, without the object that `routeOptions` builds on each call. */
export function routeConfigOf(request: FastifyRequest): FastifyRequest['routeOptions']['config'] {
  const config = routeContextOf(request)?.config ?? request.routeOptions.config
  return config as FastifyRequest['routeOptions']['config']
}

/** `request.routeOptions.bodyLimit` in the same way, or 0 where it cannot be found. */
export function bodyLimitOf(request: FastifyRequest): number {
  const limit = routeContextOf(request)?._parserOptions?.limit
  return limit === null ? request.server.initialConfig.bodyLimit! : (limit ?? 0)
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

/**
 * Takes the guard's `preParsing` or `preHandler` hook off a route where it would run straight after the guard's hook
 * before it. Then Fastify need not run any hook of that kind. The guard must ask `runsPreParsing` and `runsPreHandler`
 * on each request, and do the work of a missing hook itself. That includes an endpoint's body hook, which goes with the
 * guard's `preParsing` hook.
 *
 * It is for the guard's `onRequest` hook to call. The guard's hooks are on every route of its scope, so a route's only
 * hook of a kind is the guard's.
 */
export function dropAdjacentHooks(request: FastifyRequest, onRequestHook: { name: string }): void {
  const context = routeContextOf(request)
  if (context?.config?.url === undefined || !context.preParsing) return
  const bodyHooks = endsWith(context.preParsing, BODY_HOOK_NAME) ? 1 : 0
  if (context.preParsing.length !== 1 + bodyHooks) return
  if (context.preHandler?.length === 1 && isIdleAfterPreParsing(context, request.server))
    context.preHandler = null
  if (endsWith(context.onRequest, onRequestHook.name)) context.preParsing = null
}

/** Fastify binds each hook, so only its name is left to know it by. */
function endsWith(hooks: Hooks | undefined, name: string): boolean {
  return hooks?.at(-1)?.name === `bound ${name}`
}

/** The methods whose body Fastify never parses. The set is live: `addHttpMethod` changes it. */
export function bodilessMethodsOf(scope: FastifyInstance): ReadonlySet<unknown> | undefined {
  const root = lineageOf(scope).at(-1)!
  const known = (root as unknown as Keyed)[keyOf(root, 'fastify.acceptedHTTPMethods')]
  return (known as { bodyless?: ReadonlySet<unknown> } | undefined)?.bodyless
}

/** Whether Fastify has no body to parse, no `preValidation` hook to run and no schema to validate. */
function isIdleAfterPreParsing(context: RouteContext, scope: FastifyInstance): boolean {
  const bodiless = bodilessMethodsOf(scope)
  return (
    [context.config?.method].flat().every((method) => bodiless?.has(method) === true) &&
    context.preValidation === null &&
    VALIDATED_PARTS.every((part) => context.schema?.[part] === undefined)
  )
}

export function runsPreParsing(request: FastifyRequest): boolean {
  return routeContextOf(request)?.preParsing !== null
}

export function runsPreHandler(request: FastifyRequest): boolean {
  return routeContextOf(request)?.preHandler !== null
}
