import type { FastifyInstance, FastifyRequest } from 'fastify'
import { MisuseError } from '../errors/misuse.js'
import { DEFINITION, GUARD_OPTIONS, definitionOf, type RouteConfig } from './definition.js'
import { mightMatch } from '../patterns/pattern-values.js'
import { coversMethod } from '../patterns/pattern.js'
import { routelessPlan, type Plan } from './plan.js'
import { isCorsPreflight } from '../compat/cors-preflight.js'
import type { Application, ObservedRoute } from '../compat/route-observer.js'
import { routeConfigOf } from '../compat/route-context.js'
import { isWithin } from '../compat/scopes.js'
import { listOf } from '../policy/model/values.js'
import { RoutePlans } from './route-plans.js'
import { routeShape } from '../patterns/route-shape.js'
import type { Runtime } from './runtime.js'
import { checkRuleIsInPlace, checkUnguardedRoute } from './lost-rules.js'
import { checkOpenings, checkPatternsCoverRoutes } from './start-checks.js'
import { StartWarnings } from './start-warnings.js'
import { warnOfFirstMistakes } from './first-mistakes.js'
import { Stage } from './stage.js'

export interface TableEntry {
  readonly observed: ObservedRoute
  readonly config: RouteConfig
  readonly plans: RoutePlans
}

const ANY_PATH = routeShape('/*')

/** Compiles every route's plan at the start, and finds the plan of each request. */
export class RouteTable {
  /** The routes that the start saw, a method each. */
  readonly entries: TableEntry[] = []
  readonly routeless = routelessPlan([])
  readonly #byAddress = new Map<string, TableEntry[]>()
  /** By the `config` object that Fastify keeps for a route, and then by method. `null` is CORS's preflight route. */
  readonly #found = new WeakMap<object, Record<string, RoutePlans | null | undefined>>()
  /** The start has run, and found no mistake. */
  started = false

  constructor(
    private readonly runtime: Runtime,
    private readonly scope: FastifyInstance,
    private readonly application: Application,
  ) {}

  /** The routes of the guarded scope. */
  observed(): ObservedRoute[] {
    return [...this.application.routes.values()].filter((route) =>
      isWithin(route.scope, this.scope),
    )
  }

  /** The application's routes that no registration of the plugin guards. */
  outside(): ObservedRoute[] {
    const { routes, guarded } = this.application
    return [...routes.values()].filter(
      (route) => !guarded.some((scope) => isWithin(route.scope, scope)),
    )
  }

  start(): void {
    for (const route of this.outside()) checkUnguardedRoute(route)
    if (this.runtime.strict && this.application.hasUnknownRoutes) {
      throw new MisuseError(
        'UNMARKED_ROUTE',
        '"strict" cannot check the routes that were declared before fastify-gatehouse was ' +
          'imported. Import it before calling Fastify(), or register it before those routes.',
      )
    }
    const warnings = new StartWarnings()
    for (const route of this.observed()) {
      checkRuleIsInPlace(route, warnings)
      this.#add(route)
    }
    for (const { plans } of this.entries) warnOfFirstMistakes(plans, warnings)
    checkOpenings(this.entries, warnings)
    warnings.log(this.scope.log)
    checkPatternsCoverRoutes(this.runtime.paths.all, this.entries, this.scope)
  }

  /** `onFirstRequest` is called once for each method of each route. */
  planFor(request: FastifyRequest, onFirstRequest: (request: FastifyRequest) => void): Plan {
    const config = routeConfigOf(request)
    if (config.url === undefined) return this.#planWithoutRoute(request)
    const method = typeof config.method === 'string' ? config.method : request.method
    let plans = this.#found.get(config)?.[method]
    if (plans === undefined) {
      plans = this.#find(request, method)
      this.#found.set(config, { ...this.#found.get(config), [method]: plans })
      onFirstRequest(request)
    }
    return plans === null ? this.#planWithoutRoute(request) : plans.select(request.params)
  }

  #add(observed: ObservedRoute): void {
    const { options, scope } = observed
    // A prefixed '/' is added twice through one options object, the second time with its slash.
    const url = options.url === `${observed.url}/` ? observed.url : options.url
    const config = (options.config ?? {}) as RouteConfig
    for (const method of listOf(options.method) as readonly string[]) {
      if (
        isCorsPreflight(scope, { method: options.method, url, schema: options.schema }) &&
        !declaresRule(config)
      )
        continue
      const plans = new RoutePlans(this.runtime, {
        method,
        url,
        definition: definitionOf(config, method, url),
      })
      const entry = { observed, config: { ...config }, plans }
      this.entries.push(entry)
      this.#byAddress.set(address(method, url), [
        ...(this.#byAddress.get(address(method, url)) ?? []),
        entry,
      ])
    }
  }

  /** The `config` that the router holds is the truth. The start's plan is used only if it was made from the same. */
  #find({ routeOptions, server }: FastifyRequest, method: string): RoutePlans | null {
    // Only `listen` insists on a good start. A serverless adapter or `inject` can get here without one.
    if (!this.started) {
      throw new MisuseError(
        'NOT_READY',
        'The start failed or has not ended. Await app.ready(), and mend its error.',
      )
    }
    // By name, because a spread misses `schema` in early releases of Fastify 5.
    const { url = '', schema } = routeOptions
    const config = routeOptions.config as unknown as RouteConfig
    const route = { method: routeOptions.method, url, schema }
    if (isCorsPreflight(server, route) && !declaresRule(config)) return null
    const seen = this.#byAddress.get(address(method, url))
    const sameAs = (entry: TableEntry): boolean =>
      [DEFINITION, 'notFound', ...GUARD_OPTIONS].every(
        (key) => entry.config[key] === config[key] && key in entry.config === key in config,
      )
    const plans =
      seen?.find(sameAs)?.plans ??
      new RoutePlans(this.runtime, { method, url, definition: definitionOf(config, method, url) })
    if (seen?.every(({ observed }) => observed.foundLate) ?? true) checkUnseenRoute(plans)
    return plans
  }

  #planWithoutRoute(request: FastifyRequest): Plan {
    const withoutOrigin = request.url.replace(/^https?:\/\/[^/]*/i, '')
    const [path = ''] = withoutOrigin.split(/[?#]/, 1)
    const params = { '*': path.slice(1) }
    const paths = this.runtime.paths.all.filter(
      ({ middleware, pattern }) =>
        middleware?.stage === Stage.Infrastructure &&
        coversMethod(pattern, request.method) &&
        mightMatch(pattern, ANY_PATH, params),
    )
    return paths.length === 0 ? this.routeless : routelessPlan(paths)
  }
}

function address(method: string, url: string): string {
  return `${method} ${url.endsWith('/') ? url.slice(0, -1) : url}`
}

function declaresRule(config: RouteConfig): boolean {
  return 'authorize' in config || DEFINITION in config
}

/** Two features change a route as it is declared, which cannot be done for one that was never observed. */
function checkUnseenRoute({ base, paths }: RoutePlans): void {
  const middleware = [
    ...base.definition.middleware,
    ...paths.flatMap((path) => path.middleware ?? []),
  ]
  if (!base.definition.queryToken && !middleware.some(({ stage }) => stage === Stage.PostHandler))
    return
  throw new MisuseError(
    'INVALID_ROUTE',
    `${base.place} needs PostHandler middleware or "queryToken", but was declared before the plugin could see it. ` +
      'Import fastify-gatehouse before calling Fastify(), or declare the route after `await app.register(gatehouse)`.',
  )
}
