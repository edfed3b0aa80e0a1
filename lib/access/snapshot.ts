import { types } from 'node:util'
import { MisuseError } from '../errors/misuse.js'
import type { ObservedRoute } from '../compat/route-observer.js'
import type { RoutePlans } from '../plan/route-plans.js'
import type { RouteTable } from '../plan/route-table.js'
import type { Runtime } from '../plan/runtime.js'
import { fieldRulesOf } from './capture/field-rules.js'
import { accessOf, casesOf, middlewareOf } from './capture/plan-access.js'
import { registrationOf } from './capture/registration.js'
import { foldTwins } from './capture/twins.js'
import { byText, sortedSet } from './format/order.js'
import type { Registration, Route, Snapshot } from './format/schema.js'
import { versionFor } from './format/version.js'
import { addressOf } from './format/wording.js'
import { byMethod, RouteModel, type Address } from './router/route-model.js'

/** The order of a table. Any other method comes after these. */
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']

/** @internal */
export interface SnapshotOptions {
  /** Lists the properties of every endpoint, even if no endpoint restricts one. */
  readonly allProperties?: boolean
}

/** @internal Who can call what, as plain JSON: one registration's routes, and those that no registration guards. */
export function accessSnapshot(
  runtime: Runtime,
  table: RouteTable,
  options: SnapshotOptions = {},
): Snapshot {
  if (!table.started) {
    throw new MisuseError(
      'NOT_READY',
      'The routes are not known before the start. Call await app.ready() first.',
    )
  }
  const guarded = table.entries.flatMap(({ observed, plans }) =>
    addressesOf(observed, plans.route.method).map((address) => ({ address, plans })),
  )
  const outside = table
    .outside()
    .flatMap((observed) =>
      [observed.options.method].flat().flatMap((method) => addressesOf(observed, method)),
    )
  // Only a route that a pattern covers in part has to know of the others.
  const hasCases = guarded.some(({ plans }) => plans.conditional.length > 0)
  const addresses = hasCases ? [...guarded.map(({ address }) => address), ...outside] : []
  const rivals = byMethod(addresses.map((address) => new RouteModel(address)))
  // By these the diff tells a route whose last restricted field is gone from one that lost its rule.
  const listsProperties =
    options.allProperties === true || guarded.some(({ plans }) => plans.base.fieldRules.length > 0)
  const routes = [
    ...guarded.map(({ address, plans }) =>
      Object.assign(
        guardedRoute(plans, address, rivals.get(address.method) ?? []),
        fieldRulesOf(plans.base, listsProperties),
      ),
    ),
    ...outside.map(outsideRoute),
  ]
  const snapshot = snapshotOf([registrationOf(runtime)], foldTwins(routes))
  // Drops the keys whose value is undefined, which are there to fix the order of the others.
  return JSON.parse(JSON.stringify(snapshot)) as Snapshot
}

/** @internal The snapshots of all of an application's registrations, as one. */
export function mergeSnapshots(snapshots: readonly Snapshot[]): Snapshot {
  const own = ({ routes }: Snapshot): Route[] =>
    routes.filter(({ registration }) => registration !== null)
  // By content, so that the order in which plugins load changes nothing.
  const keyOf = (snapshot: Snapshot): string =>
    JSON.stringify([own(snapshot)[0] ?? null, snapshot.registrations])
  const sorted = [...snapshots].sort((a, b) => byText(keyOf(a), keyOf(b)))
  const routes = [
    ...sorted.flatMap((snapshot, registration) =>
      own(snapshot).map((route) => ({ ...route, registration })),
    ),
    ...sorted[0]!.routes.filter(({ registration }) => registration === null),
  ]
  const registrations = sorted.flatMap((snapshot) => snapshot.registrations)
  return snapshotOf(registrations, routes)
}

function snapshotOf(registrations: Registration[], routes: Route[]): Snapshot {
  const content = { registrations, routes: routes.toSorted(byAddress) }
  return { format: 'fastify-gatehouse/access', version: versionFor(content), ...content }
}

function byAddress(a: Route, b: Route): number {
  const place = ({ method }: Route): number =>
    METHODS.includes(method) ? METHODS.indexOf(method) : METHODS.length
  return (
    byText(a.url, b.url) ||
    place(a) - place(b) ||
    byText(a.method, b.method) ||
    byText(addressOf(a), addressOf(b))
  )
}

function addressesOf({ options, url }: ObservedRoute, method: string): Address[] {
  const pairs = Object.entries(options.constraints ?? {})
    .map(([name, value]): [string, string] => [name, constraintText(value)])
    .sort(([a], [b]) => byText(a, b))
  const constraints = pairs.length > 0 ? Object.fromEntries(pairs) : undefined
  // A prefixed '/' is added twice through one options object, the second time with its slash.
  const urls = options.url === `${url}/` ? [url, options.url] : [options.url]
  return urls.map((url) => ({ method, url, constraints }))
}

function constraintText(value: unknown): string {
  if (typeof value === 'function') return '[function]'
  if (typeof value === 'string' || types.isRegExp(value)) return String(value)
  return JSON.stringify(value) ?? ''
}

function guardedRoute(plans: RoutePlans, address: Address, rivals: readonly RouteModel[]): Route {
  const { name, antiforgery, conceal, queryToken, changes } = plans.route.definition
  const { uncheckedWrites } = plans.base
  const access = accessOf(plans.base)
  const { patterns, cases } = casesOf(plans, address, rivals)
  return {
    method: address.method,
    url: address.url,
    constraints: address.constraints,
    name,
    head: undefined,
    slash: undefined,
    registration: 0,
    public: [access, ...(cases ?? [])].some(({ rules }) => rules.length === 0),
    ...access,
    patterns,
    cases,
    middleware: middlewareOf(plans),
    antiforgery: antiforgery === true ? undefined : antiforgery,
    conceal: conceal || undefined,
    queryToken: queryToken || undefined,
    changes: changes === undefined ? undefined : true,
    uncheckedWrites: uncheckedWrites.length > 0 ? sortedSet(uncheckedWrites) : undefined,
  }
}

function outsideRoute(address: Address): Route {
  const access = { rule: 'public', rules: [], schemes: [] }
  return {
    ...address,
    head: undefined,
    slash: undefined,
    registration: null,
    public: true,
    ...access,
    middleware: [],
  }
}
