import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import type { Naming } from '../binding/schema/naming.js'
import { expectNoMore, expectOption, isRecord } from '../options/checks.js'
import {
  DEFINITION,
  joinLayers,
  placeOf,
  readGuardOptions,
  type EndpointParts,
  type Layer,
  type RouteDefinition,
} from '../plan/definition.js'
import { runHandler } from '../pipeline/handler.js'
import type { StagedMiddleware } from '../plan/middleware.js'
import { contextOf, type RequestContext } from '../pipeline/request-context.js'
import { whenSettled, type Awaitable } from '../async/awaitable.js'
import { listOf } from '../policy/model/values.js'
import { compileEndpoint } from './endpoint-binding.js'
import { checkEndpoint, fastifyOptions } from './endpoint-options.js'
import type { AnyEndpoint, DeclareEndpoint, Endpoint } from './endpoint-types.js'
import { joinPaths, routerUrl, type UrlNames } from './url.js'

/** @internal What the plugin's options say about every endpoint. */
export interface EndpointSettings {
  readonly naming: Naming | undefined
  errorHandlerFor(scope: FastifyInstance): RouteOptions['errorHandler']
}

/** @internal What a controller adds to one of its endpoints. */
export interface Surroundings extends UrlNames {
  readonly path: string
  /** The controller's rules. */
  readonly outer?: Layer
  /** The rules of the method's decorators, which stand in one place with those of its options. */
  readonly own?: Layer
  readonly middleware: readonly StagedMiddleware[]
  /** The controller's method, where `handler` only calls it. */
  readonly written?: EndpointParts['handler']
  /** Gives the `this` of the handler and of `load`. */
  readonly instance?: (ctx: RequestContext) => Awaitable<object>
}

const ALONE: Surroundings = { path: '', middleware: [] }

/**
 * Checks the types of an endpoint, for a controller's `endpoints` or for `app.endpoint`.
 *
 * @example
 * const find = defineEndpoint({
 *   method: 'GET',
 *   url: '/:orderId',
 *   input: Type.Object({ orderId: Type.Integer() }),
 *   handler: ({ orderId }) => db.find(orderId),
 * })
 */
export const defineEndpoint: DeclareEndpoint<Endpoint> = (
  options: unknown,
  ...extra: unknown[]
) => {
  expectNoMore('defineEndpoint()', extra, 'A rule goes in its "authorize" option.')
  return options as Endpoint
}

/** @internal */
export function addEndpoint(
  scope: FastifyInstance,
  options: AnyEndpoint,
  settings: EndpointSettings,
  around: Surroundings = ALONE,
): void {
  expectOption(
    isRecord(options) && typeof options.url === 'string',
    'an endpoint',
    'url',
    'a path such as "/orders"',
  )
  const methods = listOf(options.method).map((method) => String(method).toUpperCase())
  const name = around.action && `${around.controller || 'a controller'}.${around.action}`
  const written =
    around === ALONE && /^\*?$/.test(options.url)
      ? options.url
      : joinPaths(around.path, options.url)
  const url = routerUrl(written, around, placeOf(methods.join(), written, name))
  const fullUrl = joinPaths(scope.prefix, url)
  const place = placeOf(methods.join(), fullUrl, name)
  checkEndpoint(options, place)

  const { endpoint, routeOptions } = compileEndpoint(scope, options, {
    methods,
    fullUrl,
    place,
    naming: options.naming ?? settings.naming,
    handler: around.written ?? options.handler,
  })
  // In Node 20, adding to a spread's copy is several times slower, and so is each later use of it.
  const definition = Object.assign(define(options, around, place), { name, endpoint })
  const route = {
    errorHandler: settings.errorHandlerFor(scope),
    ...fastifyOptions(options),
    ...routeOptions,
    method: methods.length === 1 ? methods[0] : methods,
    config: Object.assign({}, options.config, { [DEFINITION]: definition }),
    [DEFINITION]: true,
    handler: routeHandler(scope, options, around),
  } as Omit<RouteOptions, 'url'>

  const isControllerRoot = url !== '/' && (options.url === '' || options.url === '/')
  for (const [index, spelling] of (isControllerRoot
    ? rootSpellings(scope, url, options)
    : [url]
  ).entries()) {
    const spelled: RouteOptions = Object.assign({}, route, { url: spelling })
    if (index > 0) {
      spelled.schema = Object.assign({}, route.schema, { hide: true })
      spelled.config = Object.assign({}, route.config, {
        [DEFINITION]: { ...definition, twin: true },
      })
    }
    scope.route(spelled)
  }
}

/** As under one of Fastify's prefixes, a controller's `/` answers with and without the slash. */
function rootSpellings(
  { initialConfig }: FastifyInstance,
  url: string,
  options: AnyEndpoint,
): string[] {
  const bare = url.replace(/\/$/, '')
  const { ignoreTrailingSlash, routerOptions } = initialConfig
  if (options.prefixTrailingSlash === 'slash') return [`${bare}/`]
  const single =
    options.prefixTrailingSlash === 'no-slash' ||
    ignoreTrailingSlash ||
    routerOptions?.ignoreTrailingSlash
  return url === '' || single || /[*?]$/.test(bare) ? [bare] : [bare, `${bare}/`]
}

function define(
  options: AnyEndpoint,
  { outer, own, middleware, instance }: Surroundings,
  place: string,
): RouteDefinition {
  const declared = readGuardOptions(options, place)
  const layer = own ? joinLayers(own, declared.layers[0]!, place) : declared.layers[0]!
  const withInput = (call: AnyEndpoint['load']): RouteDefinition['load'] =>
    call &&
    ((request) => {
      const ctx = contextOf(request)!
      return whenSettled(instance?.(ctx), (self) =>
        ctx.response.answered ? undefined : call.call(self, ctx.input, ctx),
      )
    })
  return Object.assign(declared, {
    layers: outer
      ? [outer, { ...layer, handlers: [...outer.handlers, ...layer.handlers] }]
      : [layer],
    middleware: [...middleware, ...declared.middleware],
    load: withInput(options.load),
    changes: withInput(options.changes),
  })
}

function routeHandler(
  scope: FastifyInstance,
  { handler, raw }: AnyEndpoint,
  { instance, action }: Surroundings,
): RouteOptions['handler'] {
  const callOn = (self: object | undefined, ctx: RequestContext): unknown =>
    raw ? handler.call(self ?? scope, ctx.request, ctx.reply) : handler.call(self, ctx.input, ctx)
  // `createController` may have replied, or outlasted `handlerTimeout`.
  const isStillWanted = (ctx: RequestContext): boolean =>
    ctx.response.phase === 'handler' && !ctx.response.answered
  const call = instance
    ? (ctx: RequestContext) =>
        whenSettled(instance(ctx), (self) => (isStillWanted(ctx) ? callOn(self, ctx) : undefined))
    : (ctx: RequestContext) => callOn(undefined, ctx)

  function endpoint(request: FastifyRequest, reply: FastifyReply): unknown {
    const ctx = contextOf(request)
    if (ctx !== undefined) return runHandler(ctx, call)
    // @fastify/websocket calls the handler of an accepted upgrade with (socket, request).
    const upgrade = contextOf(reply as unknown as FastifyRequest)!
    return whenSettled(instance?.(upgrade), (self) =>
      handler.call(self ?? scope, request, upgrade.request),
    )
  }
  // Tracing and route-listing plugins show the handler's name.
  return Object.defineProperty(endpoint, 'name', { value: action ?? (handler.name || 'endpoint') })
}
