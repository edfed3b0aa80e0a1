import { byText } from '../format/order.js'
import { requirementOfAccess, textOf } from '../format/requirement.js'
import type { Access, Route, Snapshot } from '../format/schema.js'
import { addressOf } from '../format/wording.js'
import { AccessComparison } from './access-changes.js'
import { VERDICTS, type Finding, type Verdict } from './finding.js'
import { Release, type ServedRoute } from './release.js'
import { RouteComparison } from './route-comparison.js'

/** All that changed about one route. */
export interface Change extends Pick<Route, 'method' | 'url' | 'constraints'> {
  /** The gravest of the findings. */
  readonly verdict: Verdict
  readonly before?: string
  readonly after?: string
  readonly findings: readonly Finding[]
}

export interface DiffOptions {
  /** Counts a new route as a gain even where it needs a signed-in user. */
  readonly failOnNew?: boolean
}

const NOBODY: Access = {
  rule: 'nobody',
  rules: [{ source: '', requires: { any: [] } }],
  schemes: [],
}
const SIGNED_IN: Access = {
  rule: '',
  rules: [{ source: '', requires: { kind: 'authenticated' } }],
  schemes: [],
}

/** Gives the routes whose access differs from the saved snapshot's, the gravest first. */
export type DiffFromSaved = (current: Snapshot, options: DiffOptions) => Change[]

/** Does the work that needs only the saved snapshot, which is there long before the current one. */
export function diffFrom(saved: Snapshot): DiffFromSaved {
  const before = new Release(saved)
  // Both remember their answers, and nearly every route is asked.
  for (const route of saved.routes) textOf(requirementOfAccess(route))
  return (current, options) => new Diff(before, new Release(current), options).changes()
}

class Diff {
  readonly #access = new AccessComparison()
  readonly #routes: RouteComparison
  readonly #changes: Change[] = []
  /** For each entry of a snapshot, what was already said of it or of its twins. */
  readonly #reported = new Map<Route, Set<string>>()

  constructor(
    private readonly before: Release,
    private readonly after: Release,
    private readonly options: DiffOptions,
  ) {
    this.#routes = new RouteComparison(before, after, this.#access)
  }

  changes(): Change[] {
    const removed = [...this.before.byKey.values()].filter(({ key }) => !this.after.byKey.has(key))
    const refinesRemoved = (route: ServedRoute): boolean =>
      route.mayRefine && removed.some((old) => !isTwin(old) && route.refines(old))

    const refinements: ServedRoute[] = []
    for (const later of this.after.byKey.values()) {
      const earlier = this.before.byKey.get(later.key)
      if (earlier !== undefined) {
        this.#report(later, this.#routes.kept(earlier, later), earlier.route, later.route)
        continue
      }
      if (isTwin(later)) continue
      if (refinesRemoved(later)) refinements.push(later)
      else this.#report(later, this.#added(later), undefined, later.route)
    }
    for (const earlier of removed) {
      this.#report(earlier, this.#removed(earlier, refinements), earlier.route)
    }

    const gravity = ({ verdict }: Change): number => VERDICTS.indexOf(verdict)
    return this.#changes.sort((a, b) => gravity(a) - gravity(b) || byText(a.url, b.url))
  }

  /** A twin comes after its route, and is mentioned only for what was not already said of that. */
  #report(served: ServedRoute, found: readonly Finding[], before?: Route, after?: Route): void {
    const said = this.#reported.get(served.entry) ?? new Set()
    this.#reported.set(served.entry, said)
    const findings: Finding[] = []
    for (const finding of found) {
      const forAnyTwin = finding.message.replaceAll('HEAD /', 'GET /').replace(/\/(?= |$)/g, '')
      if (!said.has(forAnyTwin)) findings.push(finding)
      said.add(forAnyTwin)
    }

    const verdict = VERDICTS.find((one) => findings.some((finding) => finding.verdict === one))
    if (verdict === undefined) return
    const { method, url, constraints } = served.route
    const rules = { before: before?.rule, after: after?.rule }
    this.#changes.push({ verdict, method, url, constraints, ...rules, findings })
  }

  #removed(earlier: ServedRoute, refinements: readonly ServedRoute[]): Finding[] {
    // A path that only lost its closing slash is nobody's gain.
    if (earlier.route.url !== earlier.entry.url) return []
    const moved = this.#routes.moved(earlier, 'removed')
    if (moved.length > 0 || isTwin(earlier)) return moved
    const refined = refinements.find((later) => later.refines(earlier))
    if (refined === undefined) return [{ verdict: 'removed', message: 'the route is gone' }]
    const message = `only ${addressOf(refined.route)} is left of the route`
    return [{ verdict: 'narrower', message }]
  }

  #added(later: ServedRoute): Finding[] {
    const { route, guard } = later
    if (route.public) return [{ verdict: 'wider', message: newPublicRoute(route) }]

    const { failOnNew } = this.options
    // To excuse signed-in callers, the comparison is with a route that admitted them all.
    const baseline = failOnNew ? NOBODY : SIGNED_IN
    const gains = [route, ...(route.cases ?? [])].flatMap((access) => {
      const before = { ...guard, access: { ...baseline, schemes: access.schemes } }
      const address = 'path' in access ? access.path : addressOf(route)
      return this.#access.gains(before, { ...guard, access }, `${route.method} ${address}`)
    })
    const taken = failOnNew ? [] : this.#routes.moved(later, 'added')
    return [...gains, ...taken, { verdict: 'added', message: 'the route is new' }]
  }
}

function newPublicRoute(route: Route): string {
  const sentence = `the new route ${route.method} ${addressOf(route)} is public`
  if (route.registration === null) return `${sentence}, outside the scope that the plugin guards`
  const publicCase = route.cases?.find(({ rules }) => rules.length === 0)
  return route.rules.length > 0 && publicCase ? `${sentence} at ${publicCase.path}` : sentence
}

function isTwin({ route, entry }: ServedRoute): boolean {
  return route.method !== entry.method || route.url !== entry.url
}
