import { NO_REGISTRATION, RoleModel } from '../format/role-model.js'
import { RegionTree } from '../router/region-tree.js'
import { byMethod, RouteModel } from '../router/route-model.js'
import type { Route, Snapshot } from '../format/schema.js'
import { matchingPatterns, regionOfPattern, type Region } from '../router/url-space.js'
import type { Guard } from './access-changes.js'

/** One method at one URL. The twins that a snapshot folds away are routes of their own here. */
export class ServedRoute extends RouteModel<Route> {
  readonly patterns: readonly Region[]

  constructor(
    route: Route,
    readonly roles: RoleModel,
    /** The snapshot's entry. For a twin, that is the route which it was folded into. */
    readonly entry: Route,
  ) {
    super(route)
    this.patterns = (route.patterns ?? []).map(regionOfPattern)
  }

  get guard(): Guard {
    return { route: this.route, access: this.route, roles: this.roles }
  }

  /** The usual guard, and those of the paths that a pattern covers. */
  get guards(): Guard[] {
    return [this.route, ...(this.route.cases ?? [])].map((access) => ({ ...this.guard, access }))
  }

  /** Nothing where the snapshot has no case for the path. */
  guardAt(path: readonly string[], respelled: boolean): Guard | undefined {
    const { url, patterns = [], cases } = this.route
    const matches = matchingPatterns(url, patterns, path, respelled).join()
    const access =
      matches === '' ? this.route : cases?.find((one) => one.matches.join() === matches)
    return access && { ...this.guard, access }
  }
}

/** A snapshot, arranged for finding routes. */
export class Release {
  readonly byKey = new Map<string, ServedRoute>()
  readonly #byMethod: Map<string, ServedRoute[]>
  readonly #trees = new Map<string, RegionTree<ServedRoute>>()

  constructor({ registrations, routes }: Snapshot) {
    const models = registrations.map((registration) => new RoleModel(registration))
    const unguarded = new RoleModel(NO_REGISTRATION)
    for (const entry of routes) {
      const roles = entry.registration === null ? unguarded : models[entry.registration]!
      for (const method of entry.head ? [entry.method, 'HEAD'] : [entry.method]) {
        for (const url of entry.slash ? [entry.url, `${entry.url}/`] : [entry.url]) {
          const served = new ServedRoute({ ...entry, method, url }, roles, entry)
          this.byKey.set(served.key, served)
        }
      }
    }
    this.#byMethod = byMethod(this.byKey.values())
  }

  serving(method: string): readonly ServedRoute[] {
    return this.#byMethod.get(method) ?? []
  }

  /** The routes that could get a request of this route, which may be of another release. */
  overlapping(served: ServedRoute): ServedRoute[] {
    const { method } = served.route
    if (!this.#trees.has(method)) this.#trees.set(method, new RegionTree(this.serving(method)))
    const intersecting = this.#trees.get(method)!.intersecting(served.regions)
    if (!served.slash) return intersecting

    // A path with a closing slash also fits a route with one more placeholder, which is then empty.
    const known = new Set(intersecting)
    const requests = served.regions.map(({ segments }) => served.request(segments))
    return this.serving(method).filter(
      (rival) => known.has(rival) || requests.some((request) => rival.fit(request) !== 'no'),
    )
  }
}
