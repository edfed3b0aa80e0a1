import type { FastifyReply, FastifyRequest } from 'fastify'
import { MisuseError } from '../errors/misuse.js'
import { checkOptions, expectOption, expectTypes } from '../options/checks.js'
import { editDistance } from '../options/suggestion.js'
import type { Handler } from '../policy/index.js'
import { stageUseOption, type StagedMiddleware, type UseOption } from './middleware.js'
import type { Binder } from '../binding/input/binder.js'
import type { OutputFilter, OutputSerializer, OutputOptions } from '../binding/output/output.js'
import { holdsPolicy, parseRule, type ErrorWording, type ParsedRule, type Rule } from './rule.js'
import { Stage } from './stage.js'

/** What any route can say about its guard: an endpoint in its options, a plain route in its `config`. */
export interface GuardOptions {
  /** Who may call the route. */
  readonly authorize?: Rule
  /** Marks the route as public, and lifts the rules further out. */
  readonly anonymous?: boolean
  /** Answers a refusal on the loaded resource with the 404 of a missing one. */
  readonly conceal?: boolean
  /** The `message` and `errorCode` of the 404 that `load` and `conceal` give. */
  readonly notFound?: ErrorWording
  /** Middleware, in the PostAuthorization stage unless it names another. */
  readonly use?: UseOption
  /** `false` turns the CSRF check off. `'token'` insists on the token, wherever the request came from. */
  readonly antiforgery?: boolean | 'token'
  /** Lets a WebSocket upgrade or an EventSource carry its bearer token in the `access_token` query parameter. */
  readonly queryToken?: boolean
}

/** @internal One place that can hold rules or the anonymous mark: a pattern, a controller or the route. */
export interface Layer {
  readonly source: string
  readonly rules: readonly ParsedRule[]
  readonly anonymous: boolean
  readonly handlers: readonly Handler[]
}

/** @internal What makes a route an endpoint. */
export interface EndpointParts {
  readonly raw: boolean
  readonly status: number | undefined
  /** The function or method as the application wrote it. */
  readonly handler: (...args: never[]) => unknown
  /** The handler is an async generator, and `output` describes each of its items. */
  readonly streams: boolean
  readonly respellQuery?: (request: FastifyRequest) => void
  /** Gives the body to our parsers, where Fastify runs no preParsing hook to do so. */
  readonly claimBody?: (request: FastifyRequest, reply: FastifyReply) => void
  /** Gives the input, or a promise of it. */
  readonly bind?: (request: FastifyRequest) => unknown
  readonly filterOutput?: OutputFilter
  readonly serializeOutput?: OutputSerializer
  /** What OpenAPI describes the endpoint from. */
  readonly schemas?: { readonly binder: Binder; readonly outputOptions: OutputOptions }
}

/** @internal The one form that decorators, `app.endpoint` and plain routes all end in. */
export interface RouteDefinition {
  /** Such as `Orders.update`. */
  readonly name?: string
  /** Outermost first. The last is the route's own. */
  readonly layers: readonly Layer[]
  readonly middleware: readonly StagedMiddleware[]
  readonly load?: (request: FastifyRequest) => unknown
  /** Gives the fields that the handler will set, or a promise of them. */
  readonly changes?: (request: FastifyRequest) => unknown
  readonly conceal: boolean
  readonly notFound?: ErrorWording
  readonly antiforgery: boolean | 'token'
  readonly queryToken: boolean
  readonly endpoint?: EndpointParts
  /** Set on the second spelling of a controller's `/`, the one with the slash. */
  readonly twin?: boolean
}

/** @internal */
export type RouteConfig = Readonly<Record<string | symbol, unknown>>

/**
 * @internal The key of an endpoint's definition in its route's `config`. The route's options have
 * it too, which shows when a hook has replaced the `config`.
 */
export const DEFINITION = Symbol('gatehouse.definition')

/** @internal */
export const GUARD_OPTIONS = [
  'authorize',
  'anonymous',
  'load',
  'conceal',
  'use',
  'antiforgery',
  'queryToken',
] as const

/** @internal */
export function placeOf(method: string, url: string, name?: string): string {
  return `${method} ${url}${name === undefined ? '' : ` (${name})`}`
}

/** @internal Reads `authorize` and `anonymous`. An explicit `undefined` is refused: it is what a failed import gives. */
export function readLayer(options: object, source: string, place: string): Layer {
  expectTypes(place, options, { anonymous: 'boolean' })
  const rules = 'authorize' in options ? parseRule(options.authorize, place) : []
  return checkLayer(
    { source, rules, anonymous: (options as GuardOptions).anonymous === true, handlers: [] },
    place,
  )
}

/** @internal Joins what two declarations say about one place. */
export function joinLayers(first: Layer, second: Layer, place: string): Layer {
  const rules = [...first.rules, ...second.rules]
  const handlers = [...first.handlers, ...second.handlers]
  return checkLayer(
    { source: first.source, rules, handlers, anonymous: first.anonymous || second.anonymous },
    place,
  )
}

function checkLayer(layer: Layer, place: string): Layer {
  if (!layer.anonymous || layer.rules.length === 0) return layer
  throw new MisuseError(
    'CONFLICTING_RULES',
    `${place} has both a rule and the anonymous mark. Remove one of them.`,
  )
}

/** @internal Reads all of `GuardOptions`. The caller gives `load` its arguments. */
export function readGuardOptions(options: GuardOptions, place: string): RouteDefinition {
  expectTypes(place, options, { load: 'function', conceal: 'boolean', queryToken: 'boolean' })
  const { conceal = false, antiforgery = true, queryToken = false } = options
  expectOption(
    [true, false, 'token'].includes(antiforgery),
    place,
    'antiforgery',
    "true, false or 'token'",
  )
  const middleware =
    'use' in options ? stageUseOption(options.use, Stage.PostAuthorization, place) : []
  return {
    layers: [readLayer(options, 'route', place)],
    middleware,
    conceal,
    notFound: readNotFound(options, place),
    antiforgery,
    queryToken,
  }
}

function readNotFound(options: GuardOptions, place: string): ErrorWording | undefined {
  const { notFound } = options
  // With no `load`, a plain route's `config.notFound` is the application's own.
  if (notFound === undefined || !('load' in options)) return undefined
  const owner = `"notFound" of ${place}`
  checkOptions(owner, notFound, ['message', 'errorCode'])
  expectTypes(owner, notFound, { message: 'string', errorCode: 'string' })
  return notFound
}

/** @internal Whether the route itself has a rule or the anonymous mark. */
export function hasOwnRule(config: RouteConfig): boolean {
  if ('authorize' in config || 'anonymous' in config) return true
  const own = (config[DEFINITION] as RouteDefinition | undefined)?.layers.at(-1)
  return own !== undefined && (own.anonymous || own.rules.length > 0)
}

/** @internal */
export function definitionOf(config: RouteConfig, method: string, url: string): RouteDefinition {
  const endpoint = config[DEFINITION] as RouteDefinition | undefined
  const place = placeOf(method, url, endpoint?.name)
  // Beside a rule or a mark, a policy under another name is the application's own to use.
  const isLostPolicy = (key: string): boolean => !hasOwnRule(config) && holdsPolicy(config[key])
  const typo = Object.keys(config).find(
    (key) => key !== 'authorize' && (resemblesAuthorize(key) || isLostPolicy(key)),
  )
  if (typo !== undefined) {
    throw new MisuseError(
      'UNKNOWN_OPTION',
      `${place} has "${typo}" in its config. Did you mean "authorize"?`,
    )
  }
  if (endpoint === undefined) {
    const load = config.load as ((request: FastifyRequest) => unknown) | undefined
    return Object.assign(readGuardOptions(config, place), { load })
  }
  // An `onRoute` hook may put a rule in the config of every route of its scope, endpoints included.
  const stray = GUARD_OPTIONS.find(
    (key) => key in config && key !== 'authorize' && key !== 'anonymous',
  )
  if (stray !== undefined) {
    throw new MisuseError(
      'MISPLACED_RULE',
      `${place} has "${stray}" in its config. Move it to the endpoint's options.`,
    )
  }
  if (!('authorize' in config) && !('anonymous' in config)) return endpoint
  const own = joinLayers(endpoint.layers.at(-1)!, readLayer(config, 'route', place), place)
  return { ...endpoint, layers: [...endpoint.layers.slice(0, -1), own] }
}

/** Every route has much the same keys, such as `handler` and `routePath`. */
const resemblances = new Map<string, boolean>()

/** @internal */
export function resemblesAuthorize(key: string): boolean {
  if (Math.abs(key.length - 'authorize'.length) > 2) return false
  if (!resemblances.has(key))
    resemblances.set(key, editDistance(key.toLowerCase(), 'authorize') <= 2)
  return resemblances.get(key)!
}
