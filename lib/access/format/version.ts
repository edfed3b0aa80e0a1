import { isOfUser, sourceOf } from './operands.js'
import { OPERATOR_VERSIONS } from './operator-versions.js'
import type { Test } from './requirement-schema.js'
import { testsOf } from './requirement.js'
import type { Registration, Route, Snapshot } from './schema.js'

export const NEWEST_VERSION = 2

/**
 * The lowest version that can hold a snapshot. An application that uses nothing new keeps its bytes
 * after an upgrade, and an older command can still read it.
 */
export function versionFor(content: Pick<Snapshot, 'registrations' | 'routes'>): 1 | 2 {
  const fitsVersion1 =
    content.registrations.every(isRegistrationOfVersion1) && content.routes.every(isRouteOfVersion1)
  return fitsVersion1 ? 1 : 2
}

function isRegistrationOfVersion1({ wildcards, database, schemes }: Registration): boolean {
  return !wildcards && !database && schemes.every(({ claims }) => claims.memberships === undefined)
}

function isRouteOfVersion1(route: Route): boolean {
  if (route.changes ?? route.uncheckedWrites ?? route.fields ?? route.properties) return false
  return [route, ...(route.cases ?? [])].every(({ rules }) =>
    rules.every(({ requires }) => testsOf(requires).every(isTestOfVersion1)),
  )
}

function isTestOfVersion1(test: Test): boolean {
  if ('requires' in test) return false
  if (test.kind === 'outranks') return !test.orEqual
  if (test.kind !== 'where') return true
  return (
    test.column === undefined &&
    OPERATOR_VERSIONS[test.operator] === 1 &&
    test.values.every((operand) => sourceOf(operand) === 'constant' || isOfUser(operand))
  )
}
