import { isShadowed, candidatesFor, type Request } from '../router/route-model.js'
import { OTHER, readingsOf, samplesOf, type Region } from '../router/url-space.js'
import { addressOf } from '../format/wording.js'
import type { AccessComparison, Guard } from './access-changes.js'
import { FieldComparison } from './field-changes.js'
import { failsDiff, type Finding } from './finding.js'
import type { Release, ServedRoute } from './release.js'
import { weakenings } from './weakenings.js'

const NO_CASE: Finding = {
  verdict: 'possibly wider',
  message: 'the patterns over this route could not be compared',
}

/** Finds what guarded each request before and what guards it now, and compares the two. */
export class RouteComparison {
  constructor(
    private readonly before: Release,
    private readonly after: Release,
    private readonly comparison: AccessComparison,
  ) {}

  /** Compares a route that both releases have: who may call it, and who may use its fields. */
  kept(earlier: ServedRoute, later: ServedRoute): Finding[] {
    const action = `${later.route.method} ${addressOf(later.route)}`
    const ofFields = later.guards.flatMap((guard) =>
      new FieldComparison(earlier.guard, guard, this.comparison, action).findings(),
    )
    return [...this.#compareAtEachPath(earlier, later, action), ...ofFields]
  }

  #compareAtEachPath(earlier: ServedRoute, later: ServedRoute, action: string): Finding[] {
    const { method } = later.route
    const patterns = [...earlier.patterns, ...later.patterns]
    if (patterns.length === 0) return this.#compare(earlier.guard, later.guard, action)

    const isTaken = (sample: Region): boolean =>
      isShadowed(earlier, this.before.serving(method), sample) ||
      isShadowed(later, this.after.serving(method), sample)
    const seen = new Set<string>()
    return readingsOf(samplesOf(later.regions, patterns), isTaken).flatMap(
      ({ sample: { segments }, respelled }) => {
        const before = earlier.guardAt(segments, respelled)
        const after = later.guardAt(segments, respelled)
        if (!before || !after) return [NO_CASE]
        if (!isFirst(seen, before, after)) return []
        const request = later.request(segments)
        const general = segments.join() === later.regions[0]!.segments.join()
        const findings = this.#compare(
          before,
          after,
          general ? action : `${method} ${urlOf(request)}`,
        )
        if (!respelled && later.fit(request) !== 'no') return findings
        return findings
          .filter(failsDiff)
          .map(({ message }) => conditional('the route takes some spelling of the path', message))
      },
    )
  }

  /** Follows the requests of a route that only one release has to the routes that serve them in the other. */
  moved(served: ServedRoute, change: 'removed' | 'added'): Finding[] {
    const [home, other] =
      change === 'removed' ? [this.before, this.after] : [this.after, this.before]
    const { method } = served.route
    const overlapping = other.overlapping(served)
    // One that comes first in both releases keeps its requests. Only its length matters, so that samples go past it.
    const near = overlapping.filter(({ key, rank }) => !home.byKey.has(key) || rank >= served.rank)
    if (near.length === 0) return []
    const length = overlapping.reduce(
      (most, { regions }) => Math.max(most, regions[0]!.segments.length),
      0,
    )
    const samples = samplesOf(served.regions, [
      ...served.patterns,
      ...near.flatMap(({ regions, patterns }) => [...regions, ...patterns]),
      { segments: Array<string>(length).fill(OTHER), open: false },
    ])
    const isTaken = (sample: Region): boolean =>
      served.fit(served.request(sample.segments)) === 'no' ||
      isShadowed(served, home.serving(method), sample)

    const seen = new Set<string>()
    return readingsOf(samples, isTaken).flatMap(({ sample: { segments }, respelled }) => {
      if (respelled && served.patterns.length === 0) return []
      const request = served.request(segments)
      const candidates = candidatesFor(near, request)
      return candidates.flatMap(({ model, sure }) => {
        const [earlier, later] = change === 'removed' ? [served, model] : [model, served]
        const before = earlier.guardAt(segments, respelled)
        const after = later.guardAt(segments, respelled)
        if (!before || !after) return [NO_CASE]
        if (!isFirst(seen, before, after)) return []
        const moves = `requests to ${addressOf(earlier.route)} now go to ${addressOf(later.route)}`
        const real = !respelled && (segments.includes(OTHER) || served.fit(request) === 'yes')
        const certain = real && ((sure && candidates.length === 1) || later.refines(earlier))
        const action = `${method} ${urlOf(request)}`
        // A route with an expression or a constraint added is still the same endpoint.
        const ofFields = later.refines(earlier)
          ? new FieldComparison(before, after, this.comparison, action).findings()
          : []
        return [...this.#compare(before, after, action), ...ofFields]
          .filter(failsDiff)
          .map((found) =>
            certain
              ? { ...found, message: `${moves}, so ${found.message}` }
              : conditional(moves, found.message),
          )
      })
    })
  }

  #compare(before: Guard, after: Guard, action: string): Finding[] {
    const findings = [...this.comparison.gains(before, after, action), ...weakenings(before, after)]
    return findings.length > 0 ? findings : this.comparison.losses(before, after, action)
  }
}

/** Whether this pair of guards is new. It is remembered in `seen`. */
function isFirst(seen: Set<string>, ...guards: Guard[]): boolean {
  const key = JSON.stringify(
    guards.map(({ route, access }) => [addressOf(route), access.rules, access.schemes]),
  )
  if (seen.has(key)) return false
  seen.add(key)
  return true
}

function urlOf({ path, slash }: Request): string {
  return `/${path.join('/')}${slash && path.length > 0 ? '/' : ''}`
}

function conditional(condition: string, message: string): Finding {
  return { verdict: 'possibly wider', message: `if ${condition}, ${message}` }
}
