import { MisuseError } from '../errors/misuse.js'
import type { PathRule } from './path-rules.js'
import { mightMatch, mightMatchIndex, surelyMatches } from '../patterns/pattern-values.js'
import { contains, coversMethod, overlap } from '../patterns/pattern.js'
import { compilePlan, type Plan, type PlannedRoute } from './plan.js'
import { routeShape, type RouteSegment } from '../patterns/route-shape.js'
import type { Runtime } from './runtime.js'

const MAX_VARIANTS = 256

/** The plan of one method of one route, and its variants where patterns overlap its placeholders. */
export class RoutePlans {
  readonly shape: readonly RouteSegment[]
  /** The path rules that cover some or all of the route's requests. */
  readonly paths: PathRule[] = []
  /** Those of `paths` that depend on a request's values. */
  readonly conditional: PathRule[] = []
  /** The plan where none of `conditional` matches. */
  readonly base: Plan
  /** Most routes have none. */
  #variants: Map<string, Plan> | undefined

  constructor(
    private readonly runtime: Runtime,
    readonly route: PlannedRoute,
  ) {
    this.shape = routeShape(route.url)
    for (const path of runtime.paths.all) {
      if (!coversMethod(path.pattern, route.method)) continue
      const covers = overlap(path.pattern, this.shape, runtime.caseSensitive)
      if (covers !== 'never') this.paths.push(path)
      if (covers === 'depends') this.conditional.push(path)
    }
    this.base = this.#compile([])
    if (runtime.strict && this.base.rules.length === 0 && this.base.markedBy === undefined) {
      throw new MisuseError(
        'UNMARKED_ROUTE',
        `${this.base.place} is public without saying so, and "strict" is on. Give it a rule, or mark it with ` +
          'anonymous: true, @AllowAnonymous() or app.gatehouse.allowAnonymous(pattern).',
      )
    }
    // Compiled now, so that their mistakes stop the start too.
    for (const path of this.conditional) {
      this.variant([path])
      this.variant(
        this.conditional.filter((other) => other === path || contains(other.pattern, path.pattern)),
      )
    }
  }

  select(params: unknown): Plan {
    if (this.conditional.length === 0) return this.base
    const matching = this.conditional.filter((path) =>
      this.#matches(path, params as Record<string, string>),
    )
    try {
      return this.variant(matching)
    } catch (error) {
      if (!(error instanceof MisuseError) || error.code !== 'GATEHOUSE_NO_COMMON_SCHEME')
        throw error
      // A doubtful path, such as one with `..`, falls under patterns that never meet otherwise. Nobody can satisfy both.
      const guarded = this.variant([matching.findLast(({ layer }) => layer?.anonymous === false)!])
      return { ...guarded, requiresUser: true, schemes: [], authenticators: [] }
    }
  }

  /** The plan where just these of `conditional` match. */
  variant(matching: readonly PathRule[]): Plan {
    if (matching.length === 0) return this.base
    this.#variants ??= new Map()
    const key = matching.map((path) => this.conditional.indexOf(path)).join()
    let plan = this.#variants.get(key)
    if (plan === undefined) {
      plan = this.#compile(matching)
      if (this.#variants.size < MAX_VARIANTS + this.conditional.length)
        this.#variants.set(key, plan)
    }
    return plan
  }

  #compile(matching: readonly PathRule[]): Plan {
    const paths = this.paths.filter(
      (path) => matching.includes(path) || !this.conditional.includes(path),
    )
    return compilePlan(this.runtime, this.route, paths)
  }

  #matches({ pattern, layer }: PathRule, params: Record<string, string>): boolean {
    if (layer?.anonymous) return surelyMatches(pattern, this.shape, params)
    return (
      mightMatch(pattern, this.shape, params) ||
      (layer !== undefined && mightMatchIndex(pattern, this.shape, params))
    )
  }
}
